"""The watch list: the cheapest sets that a search found, with bounds on the costs of all sets."""

import math

import numpy as np

from mmlp._compiled.decorators import inlined
from mmlp._compiled.rng.scalar import derive_key, uniform
from mmlp._compiled.simd.lanes import (
    broadcast,
    lane_minimum,
    lanes_below,
    load,
    lowest_bit,
    maximum,
    store,
)
from mmlp._compiled.simd.width import ALL_LANES, LANES, WORD_BITS, padded
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet, copy_path
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._oracles.path_listing.ties import tie_limit


class WatchList(Struct):
    """A fixed number of entries, of which the first ``filled[0]`` hold distinct sets that fit.

    These invariants hold under the current CDFs:

    - ``lower_bound[i]`` is at most the cost of ``sets[i]``.
    - Every set that is not on the list costs at least ``unwatched_bound - unwatched_fall``.
    - The incumbent costs at most ``upper_bound``.

    Attributes
    ----------
    sets : (entries, k) ints
        Each set's paths, in ascending order.
    filled : (1,) ints
        The number of entries in use.
    lower_bound : (entries,) floats, padded to whole vectors
        It is infinite where there is no set, so a scan of whole vectors finds only filled entries.
    costed_at : (entries,) ints
        If this is the current ``PathSurvivals.version``, the entry's lower bound is its cost.
    traversals : (edges, entries) floats, both padded to whole vectors
        How often each set traverses each edge, as of the last ``count_traversals``.
    incumbent : (1,) ints
        The entry that was last drawn from among the minimisers.
    upper_bound : (1,) floats
        The bound on the incumbent's cost.
    unwatched_bound : (1,) floats
        A lower bound on the cost of every other set, at the time when the list was built.
    unwatched_fall : (1,) floats
        How far any set's cost can have fallen since.
    found_entries : (entries,) ints
        The result of the last ``find_entries_under``.
    """

    sets: Ints
    filled: Ints
    lower_bound: Floats
    costed_at: Ints
    traversals: Floats
    incumbent: Ints
    upper_bound: Floats
    unwatched_bound: Floats
    unwatched_fall: Floats
    found_entries: Ints


def new_watch_list(entries: int, k: int, edges: int) -> WatchList:
    """Return an empty list. Its invariants hold, as no cost is negative or infinite."""
    lower_bound = float_zeros(padded(entries))
    lower_bound[:] = math.inf
    return WatchList(
        sets=int_zeros(entries, k),
        filled=int_zeros(1),
        lower_bound=lower_bound,
        costed_at=int_zeros(entries),
        traversals=float_zeros(padded(edges), padded(entries)),
        incumbent=int_zeros(1),
        upper_bound=np.full(1, math.inf),
        unwatched_bound=float_zeros(1),
        unwatched_fall=float_zeros(1),
        found_entries=int_zeros(entries),
    )


@inlined
def clear(watch: WatchList) -> None:
    """Empty the list, and reset its bounds to ones that hold under any CDFs."""
    for entry in range(len(watch.sets)):
        watch.lower_bound[entry] = math.inf
    watch.filled[0] = 0
    watch.incumbent[0] = 0
    watch.upper_bound[0] = math.inf
    watch.unwatched_bound[0] = 0.0


@inlined
def is_full(watch: WatchList) -> bool:
    return watch.filled[0] == len(watch.sets)


@inlined
def find_entries_under(watch: WatchList, limit: float) -> int:
    """List in ``found_entries`` those whose lower bound is under ``limit``, and count them."""
    count = 0
    for first in range(0, len(watch.lower_bound), WORD_BITS):
        mask = 0  # One mask serves 64 entries, as each loop over one ends in a mispredicted branch.
        for start in range(first, min(first + WORD_BITS, len(watch.lower_bound)), LANES):
            mask |= lanes_below(load(watch.lower_bound, start), limit) << (start - first)
        while mask:
            watch.found_entries[count] = first + lowest_bit(mask)
            count += 1
            mask &= mask - 1
    return count


@inlined
def unwatched_may_tie(watch: WatchList, cost: float) -> bool:
    """Return whether the bounds allow a set off the list to tie with ``cost``, or to beat it."""
    return watch.unwatched_bound[0] - watch.unwatched_fall[0] < tie_limit(cost)


@inlined
def write_entry(watch: WatchList, entry: int, picks: Ints) -> None:
    """Store a set's paths in an entry, by insertion sort.

    In one fixed order, a set's rounded cost and its draw in a tie do not depend on how it was
    found.
    """
    row = watch.sets[entry]
    for count, path in enumerate(picks):
        hole = count
        while hole and row[hole - 1] > path:
            row[hole] = row[hole - 1]
            hole -= 1
        row[hole] = path


@inlined
def costliest_entry(watch: WatchList) -> int:
    """Return the first entry with the highest lower bound. The list must be full."""
    bounds = watch.lower_bound
    entries = len(watch.sets)
    if entries % LANES:  # A scan of whole vectors would find the infinite padding.
        costliest = 0
        for entry in range(1, entries):
            costliest = entry if bounds[entry] > bounds[costliest] else costliest
        return costliest
    highest_by_lane = broadcast(0.0)
    for start in range(0, entries, LANES):
        highest_by_lane = maximum(highest_by_lane, load(bounds, start))
    highest = -lane_minimum(0.0 - highest_by_lane)  # This is the maximum over the lanes.
    # Find the first vector, and then its first lane, whose bound is not below the highest.
    first = 0
    while first + LANES < entries and lanes_below(load(bounds, first), highest) == ALL_LANES:
        first += LANES
    lane = lowest_bit(~lanes_below(load(bounds, first), highest))
    return first + min(lane, LANES - 1)


@inlined
def count_traversals(watch: WatchList, paths: PathSet) -> None:
    """Fill ``traversals`` for the sets that are now on the list."""
    for cell in range(0, watch.traversals.size, LANES):
        store(watch.traversals, cell, broadcast(0.0))
    for entry in range(watch.filled[0]):
        for path in watch.sets[entry]:
            for hop in range(paths.hops[path]):
                watch.traversals[paths.edges[path, hop], entry] += 1


@inlined
def draw_incumbent(watch: WatchList, least_cost: float, key: int) -> int:
    """Make a random one of the list's minimisers the incumbent, and return how many there are.

    Every lower bound that ties with ``least_cost`` must be exact. A set's draw is a hash of the key
    and its paths, so the winner does not depend on the order of the list.
    """
    minimisers = find_entries_under(watch, tie_limit(least_cost))
    least_draw = math.inf
    for entry in watch.found_entries[:minimisers]:
        set_key = key
        for path in watch.sets[entry]:
            set_key = derive_key(set_key, path)
        draw = uniform(set_key, 0) if minimisers > 1 else 0.0
        if draw < least_draw:
            least_draw = draw
            watch.incumbent[0] = entry
    return minimisers


@inlined
def write_incumbent(watch: WatchList, paths: PathSet, chosen: PathSet) -> None:
    """Copy the incumbent's paths from the table's ``paths`` to ``chosen``."""
    for j, path in enumerate(watch.sets[watch.incumbent[0]]):
        copy_path(paths, path, chosen, j)
