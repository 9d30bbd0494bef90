"""Picking the oracle for a criterion and a graph, and allocating its arrays."""

import enum
import math
from typing import NamedTuple

from mmlp._graphs.graph import Graph
from mmlp._graphs.path_set import new_path_set
from mmlp._graphs.problem import Problem
from mmlp._heuristics.local_search import METHODS
from mmlp._model.errors import LimitError
from mmlp._model.validation import one_of
from mmlp._oracles.approximate import ApproximateOracle, new_approximate_oracle
from mmlp._oracles.cheapest_sets.path_survival import survival_width
from mmlp._oracles.estimates import MAX_CELLS, Estimates
from mmlp._oracles.exact.bottleneck import BottleneckOracle, new_bottleneck_oracle
from mmlp._oracles.exact.from_scratch import FromScratchOracle, new_from_scratch_oracle
from mmlp._oracles.exact.incremental import IncrementalOracle, new_incremental_oracle
from mmlp._oracles.least_total import LeastTotalOracle, new_least_total_oracle
from mmlp._oracles.path_listing.path_table import PathTable, list_paths
from mmlp._oracles.translated import TranslatedOracle, widen
from mmlp._scoring.many_sets.cdf_table import CdfTable

MAX_LEARNING_K = 64
"""The most paths in a set that a policy or an ``Oracle`` accepts."""

Workspace = (
    IncrementalOracle
    | FromScratchOracle
    | BottleneckOracle
    | ApproximateOracle
    | LeastTotalOracle
    | TranslatedOracle
)


class Criterion(enum.Enum):
    """What a policy asks its oracle to minimise.

    Attributes
    ----------
    EXPECTED_LONGEST
        The cost, under CDFs that move little from round to round.
    EXPECTED_LONGEST_RESAMPLED
        The cost, under CDFs that are drawn anew in each round.
    LONGEST
        The length of the longest path.
    LONGEST_THEN_NEXT
        The same, with ties broken by the second longest path, and so on. The approximate oracle
        treats it as ``LONGEST``.
    TOTAL
        The sum of the paths' lengths.
    TOTAL_BY_EDGE_ORDER
        The same, with ties broken as ``least_total_paths`` breaks them, and not at random.
    """

    EXPECTED_LONGEST = enum.auto()
    EXPECTED_LONGEST_RESAMPLED = enum.auto()
    LONGEST = enum.auto()
    LONGEST_THEN_NEXT = enum.auto()
    TOTAL = enum.auto()
    TOTAL_BY_EDGE_ORDER = enum.auto()


class _SizeLimits(NamedTuple):
    """The largest problem that is given to an exact oracle."""

    paths: int
    sets: float  # Of k paths, whether or not they fit.
    work: float  # The multiplications that it takes to convolve every path once.


# For k = 2, this admits the 7 x 7 grid (924 paths) and not the 8 x 8 one (3,432 paths, 5.9 million
# sets), on which an early round was measured at 20 ms. These limits decide which oracle plays, so
# seeded results depend on them.
_AUTO_LIMITS = _SizeLimits(paths=4_000, sets=2e6, work=5e7)

# A user who asks for the exact oracle accepts slow rounds, and is refused only beyond these.
_EXACT_LIMITS = _SizeLimits(paths=20_000, sets=2e8, work=2e9)


def new_workspace(
    problem: Problem, estimates: Estimates, steps: int, criterion: Criterion, method: str
) -> Workspace:
    """Pick an oracle, and allocate all that it needs.

    Parameters
    ----------
    problem : Problem
        The graph and k.
    estimates : Estimates
        What ``choose_set`` will be given. The oracle keeps references to its arrays, so it must be
        that very object.
    steps : int
        The steps that a typical edge takes, from which the work of convolving is estimated.
    criterion : Criterion
        What is minimised.
    method : {"auto", "exact", "approx"}
        Whether to use an exact oracle where it is quick, always, or never. It has no effect on
        ``Criterion.TOTAL``, which a flow solves exactly on any graph.

    Returns
    -------
    Workspace

    Raises
    ------
    InputError
        If the method is unknown.
    LimitError
        If the method is ``"exact"`` and the problem is too large for it.
    """
    one_of("oracle", method, METHODS)
    graph, k = problem.graph, problem.k
    if not len(problem.chains):
        return _new_search(graph, k, estimates.cdf_table, steps, criterion, method)
    wide = widen(estimates, len(graph.tail))
    return TranslatedOracle(
        inner=_new_search(graph, k, wide.cdf_table, steps, criterion, method),
        estimates=wide,
        chosen=new_path_set(k, graph.max_hops),
        chains=problem.chains,
    )


def _new_search(
    graph: Graph, k: int, cdf_table: CdfTable, steps: int, criterion: Criterion, method: str
) -> Workspace:
    if criterion in (Criterion.TOTAL, Criterion.TOTAL_BY_EDGE_ORDER):
        return new_least_total_oracle(graph, random_ties=criterion is Criterion.TOTAL)
    reads_lengths = criterion in (Criterion.LONGEST, Criterion.LONGEST_THEN_NEXT)
    table = table_for_exact_oracle(graph, k, cdf_table, 0 if reads_lengths else steps, method)
    if table is None:
        if method == "exact":
            raise LimitError(
                f"the exact oracle lists every path, and is limited to {_EXACT_LIMITS.paths:,} "
                f"paths and {_EXACT_LIMITS.sets:,.0f} sets of k on a coarse lattice; use "
                "oracle=approx or oracle=auto"
            )
        return new_approximate_oracle(graph, k, cdf_table, reads_lengths)
    if criterion is Criterion.EXPECTED_LONGEST:
        return new_incremental_oracle(table, k, cdf_table)
    if criterion is Criterion.EXPECTED_LONGEST_RESAMPLED:
        return new_from_scratch_oracle(table, k, cdf_table)
    return new_bottleneck_oracle(table, k, lexicographic=criterion is Criterion.LONGEST_THEN_NEXT)


def table_for_exact_oracle(
    graph: Graph, k: int, cdf_table: CdfTable, steps: int, method: str
) -> PathTable | None:
    """List the graph's paths if ``method`` allows an exact oracle at this size, or return None.

    ``steps`` and ``method`` are as in ``new_workspace``. ``steps`` is 0 if nothing is convolved.
    """
    if method == "approx":
        return None
    limits = _EXACT_LIMITS if method == "exact" else _AUTO_LIMITS
    table = list_paths(graph, limits.paths)
    if table is None:
        return None
    hops = table.paths.hops
    if math.comb(len(hops) + k - 1, k) > limits.sets:
        return None
    if steps and len(hops) * survival_width(cdf_table, int(hops.max())) > MAX_CELLS:
        return None
    # A path's h-th edge multiplies each of its ``steps`` atoms by a law of h * steps points.
    work = (hops**2).sum() * steps**2 / 2
    return table if work <= limits.work else None


def method_of(workspace: Workspace) -> str:
    """Return ``"exact"`` or ``"approx"``, for the oracle that was picked."""
    if isinstance(workspace, TranslatedOracle):
        workspace = workspace.inner
    return "approx" if isinstance(workspace, ApproximateOracle) else "exact"
