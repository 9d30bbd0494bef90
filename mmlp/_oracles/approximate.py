"""The oracle for graphs with too many paths to list: one step of local search a round.

It starts from the better of the set played last and the min-cost flow on the means, and tries each
move of ``mmlp._heuristics.local_search`` once. While the estimates change slowly, the gains add up
over the rounds.

Lengths are treated as times that never vary, under which a set's cost is its longest length.
"""

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.structs import Struct
from mmlp._graphs.graph import Graph
from mmlp._graphs.path_set import PathSet
from mmlp._heuristics.local_search import start_search, try_moves
from mmlp._heuristics.search_state import LocalSearch, new_local_search, update_edge_moments
from mmlp._lattice.axis import new_axis
from mmlp._lattice.edge_pmfs import EdgePmfs
from mmlp._model.arrays import Floats
from mmlp._oracles.estimates import Estimates
from mmlp._scoring.many_sets.cdf_table import CdfTable, new_cdf_table, table_moments
from mmlp._scoring.many_sets.lazy_pmfs import mark_stale, new_lazy_pmfs, table_buffer_size
from mmlp._scoring.many_sets.objective_weights import new_objective_weights
from mmlp._scoring.many_sets.scorer import new_scorer

# A length is rounded to a whole number of points, of which this many make a step. A fixed time is
# one atom wherever it lies, so a fine resolution costs nothing. Lengths tie within about 10^-6.
_POINTS_PER_STEP = 2.0**20


class ApproximateOracle(Struct):
    """The workspace of the approximate oracle.

    Attributes
    ----------
    search : LocalSearch
        Its scorer reads the policy's table of CDFs, or else holds one fixed time for each edge.
    reads_lengths : bool
        Whether it is the latter.
    """

    search: LocalSearch
    reads_lengths: bool


def new_approximate_oracle(
    graph: Graph, k: int, cdf_table: CdfTable, reads_lengths: bool
) -> ApproximateOracle:
    """Allocate the oracle. If it reads lengths, ``cdf_table`` and its objective are not used."""
    edges = len(graph.tail)
    if reads_lengths:
        cdf_table = new_cdf_table(edges, 1, new_axis(), new_objective_weights())
    laws = new_lazy_pmfs(cdf_table, edges)
    scorer = new_scorer(laws, cdf_table.weights, table_buffer_size(laws, graph.max_hops), k)
    return ApproximateOracle(search=new_local_search(graph, k, scorer), reads_lengths=reads_lengths)


@helper
def _set_fixed_times(pmfs: EdgePmfs, lengths: Floats) -> None:
    """Move each edge's only atom to its length."""
    for edge in range(len(pmfs.low)):
        pmfs.low[edge] = round(lengths[edge] * _POINTS_PER_STEP)


@inlined
def choose_approximately(
    oracle: ApproximateOracle, estimates: Estimates, key: int, chosen: PathSet
) -> None:
    """Replace ``chosen``, which may be empty, by a set that costs no more."""
    search = oracle.search
    if oracle.reads_lengths:
        _set_fixed_times(search.scorer.laws.pmfs, estimates.lengths)
        update_edge_moments(search)
    else:
        mark_stale(search.scorer.laws)
        table_moments(estimates.cdf_table, search.mean, search.variance)
    cost = start_search(search, chosen, key)
    try_moves(search, chosen, cost, ~key)  # The complement serves as a second key.
