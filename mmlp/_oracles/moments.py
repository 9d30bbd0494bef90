"""A bound below every listed path's score, from its cumulants alone.

Without a spare, a path's score is at least the expected longer of two copies: its mean, plus half
of E|D|, where D is the copies' difference. By Hölder's inequality, E|D| is at least
E[D^2]^1.5 / E[D^4]^0.5. Cumulants add up along a path, so this takes no convolution.
"""

import math

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.simd.lanes import LANES, broadcast, lanes_of, load, padded, store
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats, float_zeros
from mmlp._oracles.path_table import PathTable
from mmlp._scoring.cdf_table import CdfTable

_SAFETY = 1 - 1e-7  # Far more than rounding.


class Cumulants(Struct):
    """The first, second and fourth."""

    of_edges: Floats  # (3, edges)
    of_prefixes: Floats  # (entries of the table's tree, LANES) in the first three lanes.


def new_cumulants(table: PathTable) -> Cumulants:
    return Cumulants(
        float_zeros(3, padded(len(table.capacity))), float_zeros(len(table.parent), LANES)
    )


@inlined
def _measure_edges(rows: CdfTable, out: Floats) -> None:
    for edge in range(0, out.shape[1], LANES):
        mean = second = fourth = below = broadcast(0.0)
        for x in range(len(rows.cdf)):
            mean += (load(rows.cdf[x], edge) - below) * load(rows.times[x], edge)
            below = load(rows.cdf[x], edge)
        below = broadcast(0.0)
        for x in range(len(rows.cdf)):
            offset = load(rows.times[x], edge) - mean
            square = (load(rows.cdf[x], edge) - below) * (offset * offset)
            second, fourth = second + square, fourth + square * (offset * offset)
            below = load(rows.cdf[x], edge)
        store(out[0], edge, mean)
        store(out[1], edge, second)
        store(out[2], edge, fourth - 3.0 * second * second)


@helper
def bound_scores(own: Cumulants, table: PathTable, rows: CdfTable, k: int, bounds: Floats) -> None:
    _measure_edges(rows, own.of_edges)
    sums = own.of_prefixes
    for entry in range(1, len(table.parent)):
        edge, each = table.last_edge[entry], own.of_edges
        added = lanes_of((each[0, edge], each[1, edge], each[2, edge], 0.0, 0.0, 0.0, 0.0, 0.0))
        store(sums[entry], 0, load(sums[table.parent[entry]], 0) + added)
    for path, leaf in enumerate(table.leaf):
        second = 2 * sums[leaf, 1] * (k > 1)
        fourth = 2 * sums[leaf, 2] + 3 * second * second
        apart = second * math.sqrt(second / fourth) if fourth > 0 else 0.0
        bounds[path] = (sums[leaf, 0] + apart / 2) * _SAFETY
