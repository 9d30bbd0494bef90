"""The second stage of the branch and bound: the sets of listed paths that could be wanted.

Paths are picked the least promising first, and every pick thins out the candidates for the next.
"""

import enum

from mmlp._compiled.decorators import dispatch_on_first, inlined, kernel
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet, add_capacity, copy_path
from mmlp._model.arrays import Floats
from mmlp._solving.search.pruning.dominance import ThinnedLevels, open_thinned
from mmlp._solving.search.pruning.envelope_bound import EnvelopeLevels, open_enveloped
from mmlp._solving.search.pruning.lagrangian_bound import PriceLevels, open_priced
from mmlp._solving.search.stacks import (
    FINISHED,
    OUT_OF_ROOM,
    PAUSED,
    SET_FOUND,
    Levels,
    ListedPaths,
)

SetBounds = PriceLevels | ThinnedLevels | EnvelopeLevels


class Aim(enum.IntEnum):
    """What the search does with a set that costs less than its limit."""

    IMPROVE = 0  # Lower the limit to just under that set's cost, and go on.
    FIND_RIVALS = 1  # Hand it to the caller, unless it is of the incumbent's kind.


class Quarry(Struct):
    """The search wants sets that cost less than ``cost[0] - tolerance``."""

    aim: int
    cost: Floats  # (1,)
    tolerance: float
    found: PathSet  # The last such set.
    known_kind: int


@dispatch_on_first(
    {PriceLevels: open_priced, ThinnedLevels: open_thinned, EnvelopeLevels: open_enveloped}
)
def _thin_out(
    bounds: SetBounds,
    levels: Levels,
    listed: ListedPaths,
    level: int,
    limit: float,
) -> int:
    """Fill a level from the candidates of the one before, up to its pick. Returns its end.

    It may move the level's cursor past candidates that need not be picked.
    """
    raise NotImplementedError


@inlined
def _open_level(
    bounds: SetBounds,
    levels: Levels,
    listed: ListedPaths,
    level: int,
    limit: float,
) -> None:
    levels.cursor[level] = levels.start[level] - 1
    levels.start[level + 1] = _thin_out(bounds, levels, listed, level, limit)


@inlined
def _kind_of_picks(levels: Levels) -> int:
    kind = 0
    for pick in levels.cursor[1:]:
        kind += levels.kinds[levels.members[pick]]
    return kind


@kernel
def combine_paths(
    bounds: SetBounds,
    levels: Levels,
    listed: ListedPaths,
    quarry: Quarry,
    work: float,
) -> int:
    """Go through the sets that could be wanted, until ``work`` is done or one is handed over."""
    k, level = len(quarry.found.hops), levels.level[0]
    if level == 0:
        level = 1
        _open_level(bounds, levels, listed, level, quarry.cost[0] - quarry.tolerance)
    while listed.work[0] < work:
        levels.cursor[level] += 1
        pick, limit = levels.cursor[level], quarry.cost[0] - quarry.tolerance
        if pick == levels.start[level + 1]:
            level -= 1
            if level == 0:
                return FINISHED
            add_capacity(levels.room, listed.paths, levels.members[levels.cursor[level]], 1)
        elif level < k:
            if levels.start[level + 1] + pick - levels.start[level] >= len(levels.members):
                return OUT_OF_ROOM
            add_capacity(levels.room, listed.paths, levels.members[pick], -1)
            level += 1
            _open_level(bounds, levels, listed, level, limit)
        elif levels.values[pick] < limit:
            for j in range(k):
                copy_path(listed.paths, levels.members[levels.cursor[j + 1]], quarry.found, j)
            if quarry.aim == Aim.IMPROVE:
                quarry.cost[0] = levels.values[pick]
            elif _kind_of_picks(levels) != quarry.known_kind:
                levels.level[0] = level
                return SET_FOUND
    levels.level[0] = level
    return PAUSED
