"""Oracles that are asked again every round, behind one compiled call: ``choose_set``."""

import enum
import math
from typing import Any, NamedTuple

from mmlp._compiled.decorators import dispatch_on_first, helper, kernel
from mmlp._compiled.rng.scalar import uniform
from mmlp._compiled.simd.lanes import padded
from mmlp._compiled.structs import Struct
from mmlp._graphs.flow import Flow, decompose_flow, min_cost_flow, new_flow
from mmlp._graphs.graph import Graph
from mmlp._graphs.path_set import PathSet
from mmlp._heuristics.local_search import (
    METHODS,
    LocalSearch,
    new_local_search,
    start_search,
    try_moves,
    update_edge_moments,
)
from mmlp._lattice.axis import TimeAxis, has_geometric_tail, new_axis
from mmlp._lattice.edge_pmfs import EdgePmfs
from mmlp._model.arrays import Floats, float_zeros
from mmlp._model.errors import LimitError, one_of
from mmlp._model.objective import Objective
from mmlp._oracles.afresh import Afresh, choose_afresh, new_afresh
from mmlp._oracles.bottleneck import Bottleneck, choose_least_longest, new_bottleneck
from mmlp._oracles.least_expected import LeastExpected, choose_least_expected, new_least_expected
from mmlp._oracles.path_laws import survival_width
from mmlp._oracles.path_table import PathTable, list_paths
from mmlp._scoring.cdf_table import (
    CdfTable,
    mark_stale,
    new_cdf_table,
    new_lazy_pmfs,
    table_buffer_size,
    table_moments,
)
from mmlp._scoring.convolution import new_scorer
from mmlp._scoring.objective_weights import deadline_point, new_objective_weights

MAX_LEARNING_K = 64
MAX_CELLS = 2**25  # Edges times lattice points.
_LENGTH_RESOLUTION = 2.0**20
# Under a deadline, a typical time weighs as much as 10^-8 of chance: enough to break a tie.
_MISS_WEIGHT, _TIE_BREAK = 1e3, 1e-5


class Criterion(enum.Enum):
    """What an oracle minimises. The first two read CDFs, and the others lengths."""

    EXPECTED_LONGEST = enum.auto()
    EXPECTED_LONGEST_RESAMPLED = enum.auto()  # Under CDFs that jump from round to round.
    LONGEST = enum.auto()
    LONGEST_THEN_NEXT = enum.auto()
    TOTAL = enum.auto()


class Reach(NamedTuple):
    paths: int
    sets: float
    work: float  # Multiplications to score every path once.


_AUTO_REACH, _EXACT_REACH = Reach(4_000, 2e6, 5e7), Reach(20_000, 2e8, 2e9)


class Estimates(Struct):
    """What a policy hands to an oracle, in lattice steps. Edges are padded to whole vectors."""

    cdf_table: CdfTable
    lengths: Floats


class Approximate(Struct):
    search: LocalSearch
    reads_lengths: bool


class LeastTotal(Struct):
    graph: Graph
    flow: Flow


Workspace = LeastExpected | Afresh | Bottleneck | Approximate | LeastTotal


def method_of(workspace: Workspace) -> str:
    return "approx" if isinstance(workspace, Approximate) else "exact"


def new_estimates(
    edges: int, rows: int, axis: TimeAxis, objective: Objective, step: float
) -> Estimates:
    """``step`` is the length of one step, in the unit of the deadline."""
    if edges * rows > MAX_CELLS:
        raise LimitError(
            f"learning is limited to {MAX_CELLS:,} edges times lattice points, got {edges:,} x "
            f"{rows:,}; use a smaller lattice_size"
        )
    weights = new_objective_weights(objective.spare)
    if objective.deadline is not None:
        point = deadline_point(axis, objective.deadline, step)
        scale = axis.knee if has_geometric_tail(axis) else min(point + 1, 8 * rows)
        weights = new_objective_weights(objective.spare, point, _MISS_WEIGHT, _TIE_BREAK / scale)
    return Estimates(new_cdf_table(edges, rows, axis, weights), float_zeros(padded(edges)))


def table_for_exact_oracle(
    graph: Graph, k: int, rows: CdfTable, steps: int, method: str
) -> PathTable | None:
    """The table for an exact oracle, or None if the method does not reach that far."""
    reach = _EXACT_REACH if method == "exact" else _AUTO_REACH
    table = None if method == "approx" else list_paths(graph, reach.paths)
    if table is None or math.comb(len(table.leaf) + k - 1, k) > reach.sets:
        return None
    hops, paths = table.paths.hops, len(table.leaf)
    too_wide = steps and paths * survival_width(rows, int(hops.max())) > MAX_CELLS
    return None if too_wide or (hops**2).sum() * steps**2 / 2 > reach.work else table


def new_workspace(
    graph: Graph, k: int, rows: CdfTable, steps: int, goal: Criterion, method: str
) -> Workspace:
    """``steps`` is what a typical hop takes, and decides how far the exact oracle reaches."""
    one_of("oracle", method, METHODS)
    if goal is Criterion.TOTAL:
        return LeastTotal(graph, new_flow(graph))
    reads_lengths = goal in (Criterion.LONGEST, Criterion.LONGEST_THEN_NEXT)
    if reads_lengths:
        steps = 0
    table = table_for_exact_oracle(graph, k, rows, steps, method)
    if table is not None and reads_lengths:
        return new_bottleneck(table, k, goal is Criterion.LONGEST_THEN_NEXT)
    if table is not None:
        return (new_least_expected if goal is Criterion.EXPECTED_LONGEST else new_afresh)(
            table, k, rows
        )
    if method == "exact":
        raise LimitError(
            f"the exact oracle lists every path, and is limited to {_EXACT_REACH.paths:,} paths "
            f"and {_EXACT_REACH.sets:,.0f} sets of k on a coarse lattice; use oracle=approx or "
            "oracle=auto"
        )
    if reads_lengths:
        rows = new_cdf_table(len(graph.tail), 1, new_axis(), new_objective_weights())
    laws = new_lazy_pmfs(rows, len(graph.tail))
    scorer = new_scorer(laws, rows.weights, table_buffer_size(laws, graph.max_hops), k)
    return Approximate(new_local_search(graph, k, scorer), reads_lengths)


@helper
def _read_lengths(pmfs: EdgePmfs, lengths: Floats) -> None:
    for edge in range(len(pmfs.low)):
        pmfs.low[edge] = round(lengths[edge] * _LENGTH_RESOLUTION)


def _by_least_expected(workspace: Any, estimates: Any, key: Any, chosen: Any) -> None:
    choose_least_expected(workspace, estimates.cdf_table, key, chosen)


def _afresh(workspace: Any, estimates: Any, key: Any, chosen: Any) -> None:
    choose_afresh(workspace, estimates.cdf_table, key, chosen)


def _by_bottleneck(workspace: Any, estimates: Any, key: Any, chosen: Any) -> None:
    choose_least_longest(workspace, estimates.lengths, key, chosen)


def _by_local_search(workspace: Any, estimates: Any, key: Any, chosen: Any) -> None:
    search = workspace.search
    if workspace.reads_lengths:
        _read_lengths(search.scorer.laws.pmfs, estimates.lengths)
        update_edge_moments(search)
    else:
        mark_stale(search.scorer.laws)
        table_moments(estimates.cdf_table, search.mean, search.variance)
    try_moves(search, chosen, start_search(search, chosen, key), ~key)


def _by_flow(workspace: Any, estimates: Any, key: Any, chosen: Any) -> None:
    for edge in workspace.graph.out_edges:
        workspace.flow.weight[edge] = estimates.lengths[edge] + 1e-11 * uniform(key, edge)
    min_cost_flow(workspace.graph, workspace.flow, len(chosen.hops))
    decompose_flow(workspace.graph, workspace.flow, chosen)


@dispatch_on_first(
    {
        LeastExpected: _by_least_expected,
        Afresh: _afresh,
        Bottleneck: _by_bottleneck,
        Approximate: _by_local_search,
        LeastTotal: _by_flow,
    }
)
def _search(workspace: Workspace, estimates: Estimates, key: int, chosen: PathSet) -> None:
    raise NotImplementedError


@kernel
def choose_set(workspace: Workspace, estimates: Estimates, key: int, chosen: PathSet) -> None:
    """Replace ``chosen``, the set played last or an empty one, by the set to play now."""
    _search(workspace, estimates, key, chosen)
