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

import math

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.simd.lanes import broadcast, lanes_of, load, store
from mmlp._compiled.simd.width import LANES, padded
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats, float_zeros
from mmlp._oracles.path_listing.path_table import PathTable
from mmlp._scoring.many_sets.cdf_table import CdfTable

# Each bound is shrunk by this factor, which takes off far more than rounding can have added.
_ROUNDING_FACTOR = 1 - 1e-7

# Where each cumulant is held: its row for edges, and its lane for prefixes.
_MEAN = 0
_SECOND = 1
_FOURTH = 2


class Cumulants(Struct):
    """The first, second and fourth cumulants of times.

    Attributes
    ----------
    of_edges : (3, edges) floats, with the edges padded to whole vectors
        Those of each edge's time.
    of_prefixes : (prefixes, LANES) floats
        Those of each prefix's total, in the first three lanes of a vector.
    """

    of_edges: Floats
    of_prefixes: Floats


def new_cumulants(table: PathTable) -> Cumulants:
    return Cumulants(
        of_edges=float_zeros(3, padded(len(table.capacity))),
        of_prefixes=float_zeros(len(table.parent), LANES),
    )


@inlined
def _write_edge_cumulants(cdf_table: CdfTable, of_edges: Floats) -> None:
    cdf, times = cdf_table.cdf, cdf_table.times
    for edge in range(0, of_edges.shape[1], LANES):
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
        store(of_edges[_MEAN], edge, mean)
        store(of_edges[_SECOND], edge, variance)
        store(of_edges[_FOURTH], edge, fourth_moment - 3.0 * variance * variance)


@helper
def bound_scores(
    cumulants: Cumulants, table: PathTable, cdf_table: CdfTable, k: int, score_bounds: Floats
) -> None:
    """Write a lower bound on each path's score. The objective must be the expected longest time."""
    of_edges, of_prefixes = cumulants.of_edges, cumulants.of_prefixes
    _write_edge_cumulants(cdf_table, of_edges)
    for prefix in range(1, len(table.parent)):
        edge = table.last_edge[prefix]
        mean, c2, c4 = of_edges[_MEAN, edge], of_edges[_SECOND, edge], of_edges[_FOURTH, edge]
        added = lanes_of((mean, c2, c4, 0.0, 0.0, 0.0, 0.0, 0.0))
        store(of_prefixes[prefix], 0, load(of_prefixes[table.parent[prefix]], 0) + added)
    for path, leaf in enumerate(table.leaf):
        # These are the moments of D. A single copy's score is just its mean.
        moment2 = 2 * of_prefixes[leaf, _SECOND] if k > 1 else 0.0
        moment4 = 2 * of_prefixes[leaf, _FOURTH] + 3 * moment2 * moment2
        least_abs_mean = moment2 * math.sqrt(moment2 / moment4) if moment4 > 0 else 0.0
        score_bounds[path] = (of_prefixes[leaf, _MEAN] + least_abs_mean / 2) * _ROUNDING_FACTOR
