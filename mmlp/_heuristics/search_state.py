"""The arrays that local search works on, and the edges' moments that guide it."""

from mmlp._compiled.decorators import helper
from mmlp._compiled.simd.width import padded
from mmlp._compiled.structs import Struct
from mmlp._graphs.flow import Flow, new_flow
from mmlp._graphs.graph import Graph, is_acyclic
from mmlp._graphs.path_set import PathSet, new_path_set
from mmlp._lattice.axis import time_at
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._scoring.many_sets.objective_weights import truncation_time
from mmlp._scoring.many_sets.scorer import Scorer


class LocalSearch(Struct):
    """All that local search needs, except for the incumbent, which its caller holds.

    Attributes
    ----------
    graph : Graph
        The graph that is searched.
    acyclic : bool
        Whether the faster flow for acyclic graphs applies.
    flow : Flow
        The edges' weights and limits for the current move, and the flow under them.
    scorer : Scorer
        Holds the laws and the objective, and costs sets.
    mean, variance : (edges,) floats, padded to whole vectors
        The moments of each edge's time, in steps. They must be renewed when the laws change.
    trial : PathSet
        The k paths that the current move proposes.
    exchanged : PathSet
        For ``balancing``: two paths while they are put together from segments.
    prefix_weights : (2, max_hops + 1) floats
        For ``balancing``: the weight of the first h hops of each of two paths.
    meetings : (2, max_hops + 1) ints
        For ``balancing``: after how many hops each of the two is at their m-th common node.
        Meeting 0 is the source.
    differences : (max_hops + 1,) floats
        For ``balancing``: the first path's weight less the second's, up to each meeting.
    """

    graph: Graph
    acyclic: bool
    flow: Flow
    scorer: Scorer
    mean: Floats
    variance: Floats
    trial: PathSet
    exchanged: PathSet
    prefix_weights: Floats
    meetings: Ints
    differences: Floats


def new_local_search(graph: Graph, k: int, scorer: Scorer) -> LocalSearch:
    """Allocate a search for k paths. That many must fit, and ``scorer`` must be for sets of k."""
    edges = len(graph.tail)
    return LocalSearch(
        graph=graph,
        acyclic=is_acyclic(graph),
        flow=new_flow(graph),
        scorer=scorer,
        mean=float_zeros(padded(edges)),
        variance=float_zeros(padded(edges)),
        trial=new_path_set(k, graph.max_hops),
        exchanged=new_path_set(2, graph.max_hops),
        prefix_weights=float_zeros(2, graph.max_hops + 1),
        meetings=int_zeros(2, graph.max_hops + 1),
        differences=float_zeros(graph.max_hops + 1),
    )


@helper
def update_edge_moments(search: LocalSearch) -> None:
    """Compute ``mean`` and ``variance`` from the scorer's PMFs, none of which may be stale.

    Times are cut off at the objective's truncation time. They are measured from each edge's least
    time, so that the variance of a long, steady edge is not lost in rounding.
    """
    pmfs = search.scorer.laws.pmfs
    cutoff = truncation_time(search.scorer.weights, pmfs.axis)
    for edge in search.graph.out_edges:
        least_time = min(time_at(pmfs.axis, pmfs.low[edge]), cutoff)
        first_moment = 0.0
        second_moment = 0.0
        for atom in range(pmfs.start[edge], pmfs.stop[edge]):
            time = min(time_at(pmfs.axis, pmfs.low[edge] + pmfs.offset[atom]), cutoff)
            excess = time - least_time
            first_moment += pmfs.prob[atom] * excess
            second_moment += pmfs.prob[atom] * (excess * excess)
        search.mean[edge] = least_time + first_moment
        search.variance[edge] = max(second_moment - first_moment * first_moment, 0.0)
