"""What the two stages of the branch and bound keep while they walk."""

import numpy as np

from mmlp._compiled.decorators import inlined
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet, edges_on, path_fits, path_totals
from mmlp._lattice.axis import TimeAxis
from mmlp._model.arrays import Bools, Floats, Ints, float_zeros, int_zeros
from mmlp._scoring.convolution import RaggedRows

PAUSED, FINISHED, OUT_OF_ROOM, SET_FOUND = range(4)
_MOST_LISTS, _MOST_CONTESTED = 32, 63


class Trail(Struct):
    """The prefix being extended. Entry d describes its first d edges."""

    edges: Ints
    cursor: Ints  # The next of the node's out-edges to try.
    prefix_pmfs: RaggedRows
    mean: Floats
    price: Floats
    score: Floats
    visited: Bools
    depth: Ints  # (1,)


class ListedPaths(Struct):
    """The first ``filled[0]`` rows are in use, and lie in ``cdfs.values`` one after the other."""

    paths: PathSet
    axis: TimeAxis
    cdfs: RaggedRows  # A vector of ones follows each row.
    score: Floats
    price: Floats
    filled: Ints  # (1,)
    work: Floats  # (1,)


def paths_among(listed: ListedPaths, which: Ints | None = None) -> PathSet:
    """By default, all."""
    rows = slice(listed.filled[0]) if which is None else which
    return PathSet(listed.paths.edges[rows], listed.paths.hops[rows])


class Levels(Struct):
    """The stack of the second stage. Level d, from 1 to k, holds the candidates for pick number d.

    Level 0 holds all listed paths, the most promising first. Every later level is drawn from
    the one before, up to and with its pick, so each set is met once. A level's candidates fit into
    ``room``, which is the capacity less the picks before it.
    """

    members: Ints  # Level d's are at ``start[d] <= i < start[d + 1]``.
    values: Floats  # In step with ``members``. At the last level, each is its set's cost.
    start: Ints
    cursor: Ints  # Where the level's pick is.
    room: Ints
    contested: Ints  # The edges that are likeliest to fill up.
    uses: Ints  # Per listed path, a bit for each of those that it uses.
    others_fill: bool  # Whether any other edge can.
    kinds: Ints  # Per listed path; see ``Standing.kinds_of``.
    level: Ints  # (1,) where a paused search goes on; 0 before it starts.


def new_levels(listed: ListedPaths, kinds: Ints, k: int, capacity: Ints) -> Levels:
    count = int(listed.filled[0])
    cells = count * min(k + 1, max(_MOST_LISTS, 2**22 // count))
    paths = paths_among(listed)
    demand = np.bincount(edges_on(paths), minlength=len(capacity)) * (capacity < k)
    order = np.argsort(-demand / np.maximum(capacity, 1), kind="stable")
    contested = order[: min(np.count_nonzero(demand), _MOST_CONTESTED)]
    bits = int_zeros(len(capacity))
    bits[contested] = 1 << np.arange(len(contested))
    levels = Levels(
        members=int_zeros(cells),
        values=float_zeros(cells),
        start=int_zeros(k + 2),
        cursor=int_zeros(k + 1),
        room=capacity.copy(),
        contested=contested,
        others_fill=bool(demand[order[len(contested) :]].any()),
        uses=path_totals(paths, bits),
        kinds=kinds,
        level=int_zeros(1),
    )
    levels.members[:count] = np.argsort((listed.score - listed.price)[:count], kind="stable")
    levels.start[1], levels.cursor[0] = count, count - 1
    return levels


@inlined
def full_edges(levels: Levels) -> int:
    """Those of the contested edges, as bits."""
    full = 0
    for bit, edge in enumerate(levels.contested):
        full |= (levels.room[edge] == 0) << bit
    return full


@inlined
def fits_elsewhere(levels: Levels, listed: ListedPaths, path: int) -> bool:
    """Whether a path that uses none of ``full_edges`` has room on the other edges too."""
    return not levels.others_fill or path_fits(levels.room, listed.paths, path)
