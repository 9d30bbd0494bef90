"""A lower bound on every path's score that takes no convolution.

For the expected longest time, a path's score is the expected longest of k independent copies of it.
If k > 1, that is at least the expected longer of two copies, which is the path's mean plus half of
E|D|, where D is the difference of the two. Hölder's inequality gives
E[D^2] <= E[|D|]^(2/3) E[D^4]^(1/3), and so

    E|D| >= E[D^2]^1.5 / E[D^4]^0.5.

Both moments follow from the path's second and fourth cumulants, c2 and c4:

    E[D^2] = 2 c2,    E[D^4] = 2 c4 + 3 E[D^2]^2.

Cumulants of independent times add up. So all bounds together take two passes over the table of
CDFs, and one addition of vectors for each prefix in the table of paths.
"""

import numpy as np

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.simd.lanes import (
    broadcast,
    gather,
    if_positive,
    lanes_of,
    load,
    square_root,
    store,
)
from mmlp._compiled.simd.width import LANES, padded
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats, Ints, float_zeros
from mmlp._oracles.path_listing.path_table import PathTable
from mmlp._scoring.many_sets.cdf_table import CdfTable

# Each bound is shrunk by this factor, which takes off far more than rounding can have added.
_ROUNDING_FACTOR = 1 - 1e-7

# Where each cumulant is held: its row, or its lane.
_MEAN = 0
_SECOND = 1
_FOURTH = 2


class Cumulants(Struct):
    """The first, second and fourth cumulants of times.

    Attributes
    ----------
    rows : (3, edges) floats, with the edges padded to whole vectors
        Those of each edge's time.
    of_edges, of_prefixes : (edges, LANES) and (prefixes, LANES) floats
        Those of each edge's time and of each prefix's total, in the first three lanes of a vector.
    leaf : (paths,) ints, padded to whole vectors
        The prefix that is the whole of each path, as in the table.
    """

    rows: Floats
    of_edges: Floats
    of_prefixes: Floats
    leaf: Ints


def new_cumulants(table: PathTable) -> Cumulants:
    edges = len(table.capacity)
    return Cumulants(
        rows=float_zeros(3, padded(edges)),
        of_edges=float_zeros(edges, LANES),
        of_prefixes=float_zeros(len(table.parent), LANES),
        leaf=np.resize(table.leaf, padded(len(table.leaf))),
    )


@inlined
def _write_edge_cumulants(cumulants: Cumulants, cdf_table: CdfTable) -> None:
    rows = cumulants.rows
    cdf, times = cdf_table.cdf, cdf_table.times
    for edge in range(0, rows.shape[1], LANES):
        mean = cdf_before = broadcast(0.0)
        for x in range(len(cdf)):
            mean += (load(cdf[x], edge) - cdf_before) * load(times[x], edge)
            cdf_before = load(cdf[x], edge)
        variance = fourth_moment = cdf_before = broadcast(0.0)
        for x in range(len(cdf)):
            deviation = load(times[x], edge) - mean
            weighted_square = (load(cdf[x], edge) - cdf_before) * (deviation * deviation)
            variance += weighted_square
            fourth_moment += weighted_square * (deviation * deviation)
            cdf_before = load(cdf[x], edge)
        store(rows[_MEAN], edge, mean)
        store(rows[_SECOND], edge, variance)
        store(rows[_FOURTH], edge, fourth_moment - 3.0 * variance * variance)
    for edge in range(len(cumulants.of_edges)):
        c1, c2, c4 = rows[_MEAN, edge], rows[_SECOND, edge], rows[_FOURTH, edge]
        store(cumulants.of_edges[edge], 0, lanes_of((c1, c2, c4, 0.0, 0.0, 0.0, 0.0, 0.0)))


@helper
def bound_scores(
    cumulants: Cumulants, table: PathTable, cdf_table: CdfTable, k: int, score_bounds: Floats
) -> None:
    """Write a lower bound on each path's score to an array that is padded to whole vectors.

    The objective must be the expected longest time.
    """
    of_edges, of_prefixes = cumulants.of_edges, cumulants.of_prefixes
    _write_edge_cumulants(cumulants, cdf_table)
    for prefix in range(1, len(table.parent)):
        added = load(of_edges[table.last_edge[prefix]], 0)
        store(of_prefixes[prefix], 0, load(of_prefixes[table.parent[prefix]], 0) + added)
    spread_share = 0.5 if k > 1 else 0.0  # A single copy's score is just its mean.
    for path in range(0, len(cumulants.leaf), LANES):
        mean = gather(of_prefixes[:, _MEAN], cumulants.leaf, path)
        # These are the moments of D.
        moment2 = 2.0 * gather(of_prefixes[:, _SECOND], cumulants.leaf, path)
        moment4 = 2.0 * gather(of_prefixes[:, _FOURTH], cumulants.leaf, path)
        moment4 += 3.0 * moment2 * moment2
        spread = if_positive(moment4, moment2 * square_root(moment2 / moment4), broadcast(0.0))
        store(score_bounds, path, (mean + spread_share * spread) * _ROUNDING_FACTOR)
