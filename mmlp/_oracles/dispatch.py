"""Oracles that are asked again every round, behind one compiled call: ``choose``."""

import enum
import math
from typing import Any, NamedTuple

from mmlp._compiled.decorators import by_type_of_first, helper, kernel
from mmlp._compiled.rng.scalar import uniform
from mmlp._compiled.simd.lanes import padded
from mmlp._compiled.structs import Struct
from mmlp._graphs.flow import Flow, least_total_flow, new_flow, take_paths
from mmlp._graphs.graph import Graph
from mmlp._graphs.path_set import PathSet
from mmlp._heuristics.local_search import (
    METHODS,
    LocalSearch,
    measure_atoms,
    new_local_search,
    start_search,
    try_moves,
)
from mmlp._lattice.axis import Axis, is_graded, new_axis
from mmlp._lattice.edge_pmfs import Atoms
from mmlp._model.arrays import Floats, floats
from mmlp._model.errors import LimitError, one_of
from mmlp._model.objective import Objective
from mmlp._oracles.afresh import Afresh, choose_afresh, new_afresh
from mmlp._oracles.bottleneck import Bottleneck, choose_least_longest, new_bottleneck
from mmlp._oracles.least_expected import LeastExpected, choose_least_expected, new_least_expected
from mmlp._oracles.path_laws import survival_width
from mmlp._oracles.path_table import PathTable, list_paths
from mmlp._scoring.cdf_table import (
    RowLaws,
    mark_stale,
    measure_rows,
    new_row_atoms,
    new_row_laws,
    room_for_rows,
)
from mmlp._scoring.objective_weights import deadline_point, new_weighing

MAX_LEARNING_K = 64
MAX_CELLS = 2**25  # Edges times lattice points.
_LENGTH_RESOLUTION = 2.0**20
# Under a deadline, a typical time weighs as much as 10^-8 of chance: enough to break a tie.
_MISS_WEIGHT, _TIE_BREAK = 1e3, 1e-5


class Goal(enum.Enum):
    """What an oracle minimises. The first two read CDFs, and the others lengths."""

    EXPECTED_LONGEST = enum.auto()
    EXPECTED_LONGEST_AFRESH = enum.auto()  # Under CDFs that jump from round to round.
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

    rows: RowLaws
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
    edges: int, rows: int, axis: Axis, objective: Objective, step: float
) -> Estimates:
    """``step`` is the length of one step, in the unit of the deadline."""
    if edges * rows > MAX_CELLS:
        raise LimitError(
            f"learning is limited to {MAX_CELLS:,} edges times lattice points, got {edges:,} x "
            f"{rows:,}; use a smaller lattice_size"
        )
    weighing = new_weighing(objective.spare)
    if objective.deadline is not None:
        point = deadline_point(axis, objective.deadline, step)
        scale = axis.knee if is_graded(axis) else min(point + 1, 8 * rows)
        weighing = new_weighing(objective.spare, point, _MISS_WEIGHT, _TIE_BREAK / scale)
    return Estimates(new_row_laws(edges, rows, axis, weighing), floats(padded(edges)))


def listed_paths(graph: Graph, k: int, rows: RowLaws, steps: int, method: str) -> PathTable | None:
    """The table for an exact oracle, or None if the method does not reach that far."""
    reach = _EXACT_REACH if method == "exact" else _AUTO_REACH
    table = None if method == "approx" else list_paths(graph, reach.paths)
    if table is None or math.comb(len(table.leaf) + k - 1, k) > reach.sets:
        return None
    hops, paths = table.paths.hops, len(table.leaf)
    too_wide = steps and paths * survival_width(rows, int(hops.max())) > MAX_CELLS
    return None if too_wide or (hops**2).sum() * steps**2 / 2 > reach.work else table


def new_workspace(
    graph: Graph, k: int, rows: RowLaws, steps: int, goal: Goal, method: str
) -> Workspace:
    """``steps`` is what a typical hop takes, and decides how far the exact oracle reaches."""
    one_of("oracle", method, METHODS)
    if goal is Goal.TOTAL:
        return LeastTotal(graph, new_flow(graph))
    reads_lengths = goal in (Goal.LONGEST, Goal.LONGEST_THEN_NEXT)
    if reads_lengths:
        steps = 0
    table = listed_paths(graph, k, rows, steps, method)
    if table is not None and reads_lengths:
        return new_bottleneck(table, k, goal is Goal.LONGEST_THEN_NEXT)
    if table is not None:
        return (new_least_expected if goal is Goal.EXPECTED_LONGEST else new_afresh)(table, k, rows)
    if method == "exact":
        raise LimitError(
            f"the exact oracle lists every path, and is limited to {_EXACT_REACH.paths:,} paths "
            f"and {_EXACT_REACH.sets:,.0f} sets of k on a coarse lattice; use oracle=approx or "
            "oracle=auto"
        )
    if reads_lengths:
        rows = new_row_laws(len(graph.tail), 1, new_axis(), new_weighing())
    laws = new_row_atoms(rows, len(graph.tail))
    search = new_local_search(graph, k, laws, rows.weighing, room_for_rows(laws, graph.max_hops))
    return Approximate(search, reads_lengths)


@helper
def _read_lengths(atoms: Atoms, lengths: Floats) -> None:
    for edge in range(len(atoms.low)):
        atoms.low[edge] = round(lengths[edge] * _LENGTH_RESOLUTION)


def _by_least_expected(workspace: Any, estimates: Any, key: Any, chosen: Any) -> None:
    choose_least_expected(workspace, estimates.rows, key, chosen)


def _afresh(workspace: Any, estimates: Any, key: Any, chosen: Any) -> None:
    choose_afresh(workspace, estimates.rows, key, chosen)


def _by_bottleneck(workspace: Any, estimates: Any, key: Any, chosen: Any) -> None:
    choose_least_longest(workspace, estimates.lengths, key, chosen)


def _by_local_search(workspace: Any, estimates: Any, key: Any, chosen: Any) -> None:
    search = workspace.search
    if workspace.reads_lengths:
        _read_lengths(search.scorer.laws.atoms, estimates.lengths)
        measure_atoms(search)
    else:
        mark_stale(search.scorer.laws)
        measure_rows(estimates.rows, search.mean, search.variance)
    try_moves(search, chosen, start_search(search, chosen, key), ~key)


def _by_flow(workspace: Any, estimates: Any, key: Any, chosen: Any) -> None:
    for edge in workspace.graph.out_edges:
        workspace.flow.weight[edge] = estimates.lengths[edge] + 1e-11 * uniform(key, edge)
    least_total_flow(workspace.graph, workspace.flow, len(chosen.hops))
    take_paths(workspace.graph, workspace.flow, chosen)


@by_type_of_first(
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
def choose(workspace: Workspace, estimates: Estimates, key: int, chosen: PathSet) -> None:
    """Replace ``chosen``, the set played last or an empty one, by the set to play now."""
    _search(workspace, estimates, key, chosen)
