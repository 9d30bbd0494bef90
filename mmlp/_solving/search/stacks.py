"""The arrays that the two phases of the branch and bound work on.

Compiled code neither allocates nor recurses. So each phase keeps its stack in a struct, and can be
paused and called again.
"""

import numpy as np

from mmlp._compiled.decorators import inlined
from mmlp._compiled.structs import Struct
from mmlp._graphs.graph import Graph, node_count
from mmlp._graphs.path_set import PathSet, edges_on, new_path_set, path_fits, path_totals
from mmlp._lattice.axis import TimeAxis
from mmlp._model.arrays import Bools, Floats, Ints, float_zeros, int_zeros
from mmlp._scoring.many_sets.ragged_rows import RaggedRows, new_ragged_rows

# What a call of either phase returns.
PAUSED = 0  # The slice's work is done. Another call goes on.
FINISHED = 1
OUT_OF_MEMORY = 2  # One of the arrays is full.
SET_FOUND = 3  # The second phase has a set for its caller. Another call goes on.

# The words of memory allowed for a listed path beside its edges and its CDF: its number of hops,
# its score and price, the place of its CDF, and so on.
_EXTRA_WORDS_PER_PATH = 9
# At worst, each of the k + 1 levels holds every listed path. Levels shrink quickly, so for a large
# k the stack has room for only this many full levels, or this many entries if that is more. A
# search whose stack overflows ends without a proof.
_MAX_FULL_LEVELS = 32
_MIN_STACK_ENTRIES = 2**22
# One bit for each, in a signed 64-bit integer.
_MAX_CONTESTED_EDGES = 63


class PartialPath(Struct):
    """The stack of the first phase: a path from the source that is being extended.

    The arrays have ``max_hops + 1`` entries, unless stated. Entry d describes the *prefix* that is
    made of the path's first d edges.

    Attributes
    ----------
    edges : ndarray of int
        The edge that follows each prefix.
    next_slot : ndarray of int
        The place in ``graph.out_edges`` of the next edge to try after each prefix.
    pmfs : RaggedRows
        The PMF of each prefix's total. The rows lie one after the other.
    mean, price, score : ndarray of float
        Those of each prefix, as far as the bounds in use need them. They are 0 otherwise.
    visited : ndarray of bool, shape (nodes,)
        The nodes on the path, but for the source, which no edge enters.
    depth : ndarray of int, shape (1,)
        The number of edges on the path.
    """

    edges: Ints
    next_slot: Ints
    pmfs: RaggedRows
    mean: Floats
    price: Floats
    score: Floats
    visited: Bools
    depth: Ints


def new_partial_path(graph: Graph, cells: int) -> PartialPath:
    """Return a path without edges, whose prefixes' PMFs share ``cells`` values."""
    prefixes = graph.max_hops + 1
    pmfs = new_ragged_rows(prefixes, cells)
    pmfs.size[0] = 1  # The empty prefix takes no time, for sure.
    pmfs.values[0] = 1.0
    return PartialPath(
        edges=int_zeros(prefixes),
        next_slot=int_zeros(prefixes),
        pmfs=pmfs,
        mean=float_zeros(prefixes),
        price=float_zeros(prefixes),
        score=float_zeros(prefixes),
        visited=np.zeros(node_count(graph), bool),
        depth=int_zeros(1),
    )


class ListedPaths(Struct):
    """The paths that the first phase hands to the second. Each is known by its row.

    Attributes
    ----------
    paths : PathSet
    axis : TimeAxis
    cdfs : RaggedRows
        The CDF of each path's total. The rows lie one after the other, and each is followed by
        LANES ones, so that a vector can be loaded from anywhere up to a row's end.
    score, price : ndarray of shape (rows,)
        Each path's score, and the part of that which is its price.
    count : ndarray of int, shape (1,)
        How many rows are in use.
    work : ndarray of shape (1,)
        The work of the current slice, in either phase.
    """

    paths: PathSet
    axis: TimeAxis
    cdfs: RaggedRows
    score: Floats
    price: Floats
    count: Ints
    work: Floats


def new_listed_paths(axis: TimeAxis, cells: int, max_hops: int, work: Floats) -> ListedPaths:
    """Return an empty list with ``cells`` values for the CDFs, and half as many words for the rest.

    So the lower ``max_hops`` is, the more paths it can hold.
    """
    rows = max(cells // 2 // (max_hops + _EXTRA_WORDS_PER_PATH), 1)
    return ListedPaths(
        paths=new_path_set(rows, max_hops),
        axis=axis,
        cdfs=new_ragged_rows(rows, cells),
        score=float_zeros(rows),
        price=float_zeros(rows),
        count=int_zeros(1),
        work=work,
    )


def paths_of(listed: ListedPaths, rows: Ints | None = None) -> PathSet:
    """Return the paths in ``rows``, by default all that are listed."""
    chosen = slice(listed.count[0]) if rows is None else rows
    return PathSet(edges=listed.paths.edges[chosen], hops=listed.paths.hops[chosen])


class CandidateStack(Struct):
    """The stack of the second phase. Level d, from 1 to k, holds the candidates for the d-th pick.

    Level 0 holds all listed paths, the most promising first, and its pick is its last entry. Every
    later level is drawn from the entries of the one before, up to and including its pick. So a path
    can be picked again, and each set is met once.

    Attributes
    ----------
    candidates : ndarray of int, shape (entries,)
        Rows of the listed paths. Level d's are ``candidates[start[d] : start[d + 1]]``.
    values : ndarray of shape (entries,)
        A figure for each candidate, which the bounds define. At level k it is the cost of the set
        that the candidate completes.
    start : ndarray of int, shape (k + 2,)
    pick : ndarray of int, shape (k + 1,)
        The place in ``candidates`` of each level's current pick.
    capacity_left : ndarray of int, shape (edges,)
        What the picks before the current level leave. Each of its candidates fits into that.
    contested_edges : ndarray of int
        Up to 63 edges that are likeliest to fill up. A *mask* has bit i set for the i-th of them.
    masks : ndarray of int, shape (listed paths,)
        The contested edges that each path uses.
    other_edges_can_fill : bool
        Whether some listed path uses an edge that has a capacity under k and is not contested.
    path_classes : ndarray of int, shape (listed paths,)
        See `SolverState.path_classes`.
    level : ndarray of int, shape (1,)
        The level at which a paused phase goes on. It is 0 before the phase starts.
    """

    candidates: Ints
    values: Floats
    start: Ints
    pick: Ints
    capacity_left: Ints
    contested_edges: Ints
    masks: Ints
    other_edges_can_fill: bool
    path_classes: Ints
    level: Ints


def new_candidate_stack(
    listed: ListedPaths, path_classes: Ints, k: int, capacity: Ints
) -> CandidateStack:
    """Return a stack with only level 0 filled in. At least one path must be listed."""
    count = int(listed.count[0])
    entries = count * min(k + 1, max(_MAX_FULL_LEVELS, _MIN_STACK_ENTRIES // count))
    paths = paths_of(listed)
    fillable_edges = _fillable_edges(paths, k, capacity)
    contested_edges = fillable_edges[:_MAX_CONTESTED_EDGES]
    edge_masks = int_zeros(len(capacity))
    edge_masks[contested_edges] = 1 << np.arange(len(contested_edges))
    stack = CandidateStack(
        candidates=int_zeros(entries),
        values=float_zeros(entries),
        start=int_zeros(k + 2),
        pick=int_zeros(k + 1),
        capacity_left=capacity.copy(),
        contested_edges=contested_edges,
        masks=path_totals(paths, edge_masks),
        other_edges_can_fill=len(fillable_edges) > len(contested_edges),
        path_classes=path_classes,
        level=int_zeros(1),
    )
    stack.candidates[:count] = np.argsort((listed.score - listed.price)[:count], kind="stable")
    stack.start[1] = count
    stack.pick[0] = count - 1
    return stack


def _fillable_edges(paths: PathSet, k: int, capacity: Ints) -> Ints:
    """Return the used edges with a capacity under k, by falling number of users per capacity."""
    users = np.bincount(edges_on(paths), minlength=len(capacity))
    users[capacity >= k] = 0
    order = np.argsort(-users / np.maximum(capacity, 1), kind="stable")
    return order[: np.count_nonzero(users)]


@inlined
def picks_missing(stack: CandidateStack, level: int) -> int:
    """Return how many paths are still to be picked at a level, including its own pick."""
    return len(stack.pick) - level


@inlined
def mask_of_full_edges(stack: CandidateStack) -> int:
    """Return the mask of the contested edges that have no capacity left."""
    mask = 0
    for bit, edge in enumerate(stack.contested_edges):
        mask |= int(stack.capacity_left[edge] == 0) << bit  # A branch here is unpredictable.
    return mask


@inlined
def fits_other_edges(stack: CandidateStack, listed: ListedPaths, path: int) -> bool:
    """Return whether a path that uses no full contested edge fits on the other edges too."""
    return not stack.other_edges_can_fill or path_fits(stack.capacity_left, listed.paths, path)
