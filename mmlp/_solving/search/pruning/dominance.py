"""The Lagrangian bound, sharpened for `RelaxedSearch`, where only enforced edges have a capacity.

Dominance
    Two prefixes that end at one node and use the same enforced edges can replace each other in any
    set. So a prefix is dropped if an earlier such one dominates it; see ``dominance_table``. If the
    replacement makes a path visit a node twice, cutting the loop out is better still. The same test
    is applied to the listed paths.

Unusable capacity
    The completion inequality lets the missing paths pay for all the capacity that is left. But they
    cannot pay for an edge that no candidate uses, nor for more units of an edge than there are
    missing paths. Taking that off the price left raises the bound.

Required edges
    If the inequality would fail with the rest of some edge's capacity taken off too, then every
    wanted set uses that edge. ``required_edges`` narrows the next pick to the paths over it.

Which enforced edges a prefix uses is told by its *key*, the sum of 64 random bits for each of them.
Dominance costs a comparison with each kept law of the same node and key. The other two cost a pass
over the candidates and the contested edges at each level.
"""

import math

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.rng.scalar import derive_key
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import TimeAxis
from mmlp._model.arrays import Floats, Ints
from mmlp._scoring.many_sets.ragged_rows import row_of
from mmlp._solving.search.pruning import lagrangian_bound
from mmlp._solving.search.pruning.dominance_table import (
    DominanceTable,
    add_unless_dominated,
    clear_table,
    next_row,
)
from mmlp._solving.search.pruning.lagrangian_bound import (
    LagrangianPathBounds,
    LagrangianSetBounds,
    may_complete,
    prune_level,
)
from mmlp._solving.search.pruning.required_edges import PartitionBuffers, branch_on_required_edge
from mmlp._solving.search.stacks import CandidateStack, ListedPaths, PartialPath, picks_missing

# The first phase


class DominancePathBounds(Struct):
    """The Lagrangian bounds of the first phase, and the prefixes that were kept so far.

    Attributes
    ----------
    lagrangian : LagrangianPathBounds
    table : DominanceTable
        It must be empty when a listing starts.
    edge_keys : ndarray of int, shape (edges,)
        64 random bits for an enforced edge, and 0 for any other.
    prefix_keys : ndarray of int, shape (max_hops + 1,)
        The key of each prefix of the partial path.
    work : ndarray of shape (1,)
        The work of the current slice.
    """

    lagrangian: LagrangianPathBounds
    table: DominanceTable
    edge_keys: Ints
    prefix_keys: Ints
    work: Floats


@inlined
def may_extend(
    bounds: DominancePathBounds, partial: PartialPath, edge: int, head: int, threshold: float
) -> bool:
    return lagrangian_bound.may_extend(bounds.lagrangian, partial, edge, head, threshold)


@inlined
def score_extension(
    bounds: DominancePathBounds,
    partial: PartialPath,
    axis: TimeAxis,
    edge: int,
    head: int,
    threshold: float,
) -> float:
    """Return the Lagrangian bound on the new prefix's completions, or infinity if dominated."""
    score = lagrangian_bound.score_extension(
        bounds.lagrangian, partial, axis, edge, head, threshold
    )
    if score >= threshold:
        return score

    depth = partial.depth[0] + 1
    bounds.prefix_keys[depth] = bounds.prefix_keys[depth - 1] + bounds.edge_keys[edge]
    pmf = row_of(partial.pmfs, depth)
    survival = next_row(bounds.table, partial.pmfs.low[depth], len(pmf) - 1)
    chance = 0.0
    for x in range(len(survival) - 1, -1, -1):
        chance += pmf[x + 1]
        survival[x] = chance
    group = derive_key(bounds.prefix_keys[depth], head)
    return score if add_unless_dominated(bounds.table, group, bounds.work) else math.inf


# The second phase


class DominanceSetBounds(Struct):
    """The Lagrangian bounds of the second phase, and what it takes to sharpen them.

    Attributes
    ----------
    lagrangian : LagrangianSetBounds
    table : DominanceTable
        It is overwritten.
    path_keys : ndarray of int, shape (listed paths,)
    edge_prices : ndarray of shape (edges,)
    buffers : PartitionBuffers
    """

    lagrangian: LagrangianSetBounds
    table: DominanceTable
    path_keys: Ints
    edge_prices: Floats
    buffers: PartitionBuffers


@inlined
def _drop_dominated_paths(
    bounds: DominanceSetBounds, stack: CandidateStack, listed: ListedPaths
) -> None:
    """Drop the paths of level 0 that an earlier one dominates.

    The first phase may have listed a path before the one that dominates it. Level 0 is sorted by
    the expected longest of k copies, so there the dominating path comes first, or ties.
    """
    clear_table(bounds.table)
    kept = 0
    for path in stack.candidates[: stack.pick[0] + 1]:
        cdf = row_of(listed.cdfs, path)
        survival = next_row(bounds.table, listed.cdfs.low[path], len(cdf))
        for x in range(len(cdf)):
            survival[x] = max(1.0 - cdf[x], 0.0)
        if add_unless_dominated(bounds.table, bounds.path_keys[path], listed.work):
            stack.candidates[kept] = path
            kept += 1
    stack.pick[0] = kept - 1


@inlined
def _discount_unusable_capacity(
    bounds: DominanceSetBounds, stack: CandidateStack, listed: ListedPaths, level: int, used: int
) -> None:
    """Set the level's price left to that of the capacity which the missing paths could use.

    ``used`` is the mask of the edges that some candidate uses. The sum starts again from the price
    of all capacity, since the level before has had its own discount.
    """
    missing = picks_missing(stack, level)
    price_left = bounds.lagrangian.price_left[0]
    for pick in stack.pick[1:level]:
        price_left -= listed.price[stack.candidates[pick]]
    for bit, edge in enumerate(stack.contested_edges):
        usable = missing if used >> bit & 1 else 0
        price_left -= bounds.edge_prices[edge] * max(stack.capacity_left[edge] - usable, 0)
    bounds.lagrangian.price_left[level] = price_left


@inlined
def _mask_of_required_edges(
    bounds: DominanceSetBounds, stack: CandidateStack, level: int, used: int, threshold: float
) -> int:
    """Return the mask of those ``used`` edges without which the completion inequality fails."""
    missing = picks_missing(stack, level)
    required = 0
    for bit, edge in enumerate(stack.contested_edges):
        # Leaving the edge unused has the same effect on the inequality as paying for it.
        forgone = bounds.edge_prices[edge] * min(stack.capacity_left[edge], missing)
        is_used = used >> bit & 1
        if is_used and not may_complete(bounds.lagrangian, level, 0.0, forgone, missing, threshold):
            required |= 1 << bit
    return required


@helper
def fill_level(
    bounds: DominanceSetBounds,
    stack: CandidateStack,
    listed: ListedPaths,
    level: int,
    threshold: float,
) -> int:
    """Fill a level as the Lagrangian bound does, and then prune it further."""
    if level == 1:
        _drop_dominated_paths(bounds, stack, listed)
    stop = lagrangian_bound.fill_level(bounds.lagrangian, stack, listed, level, threshold)
    if picks_missing(stack, level) == 1 or stop == stack.start[level]:
        return stop

    used = 0
    for path in stack.candidates[stack.start[level] : stop]:
        used |= stack.masks[path]
    _discount_unusable_capacity(bounds, stack, listed, level, used)
    stop = prune_level(bounds.lagrangian, stack, listed, level, stop, threshold)
    required = _mask_of_required_edges(bounds, stack, level, used, threshold)
    if required:
        branch_on_required_edge(bounds.buffers, stack, level, stop, required)
    return stop
