"""The exact oracle for fixed lengths: the set whose longest path is shortest.

The paths are sorted by length, and their sets are walked in order of their highest rank. So the
first set that fits the capacities is a best one. Two bounds from the last round shorten the walk:

- The last set still fits, so no path that is now longer than all of its paths is a candidate.
- No path repeats an edge, so the optimum has fallen by at most the sum of the amounts by which the
  edges got shorter. The last optimum less that sum is a lower bound. A path that is shorter than
  this bound cannot be the longest of a set that fits, so slot 0 starts beyond all such paths.

Paths of equal length form a *tier*, within which the key orders them. Ties between sets are the
rule, as only the longest path counts. If ``lexicographic`` is set, the oracle walks on, to the set
whose second longest path is shortest, and so on. Otherwise the lengths of the other paths should
have no say. The sorted walk favours short ones, so the oracle keeps the longest path and picks the
rest anew in a random order.

A round takes one addition for each prefix in the table, two sorts of the candidates, and the walk.
"""

import math

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.rng.scalar import uniform
from mmlp._compiled.simd.lanes import broadcast, lane_sum, load, maximum, store
from mmlp._compiled.simd.width import LANES, padded
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet, copy_path
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._oracles.path_listing.path_table import PathTable, sum_along_paths
from mmlp._oracles.path_listing.set_enumeration import (
    SetEnumerator,
    advance,
    descend,
    new_set_enumerator,
    restart,
    sort_candidates,
)
from mmlp._oracles.path_listing.ties import ROUNDING_SLACK, TIE

# A candidate's score is its tier plus a random fraction under this, which cannot round up to 1.
_MAX_FRACTION = 0.5


class BottleneckOracle(Struct):
    """The workspace of the oracle for lengths.

    Attributes
    ----------
    table : PathTable
        All paths. Between rounds its ``prefix_totals`` hold the last round's lengths.
    enumerator : SetEnumerator
        The candidates. The whole part of a score is the candidate's tier, counted from 0.
    incumbent : (k,) ints
        The paths of the best set so far, with a longest one first. Between rounds it is the set
        played last, and before the first it holds -1.
    incumbent_tiers : (k,) floats
        The tier of each of those paths, during a walk through the sorted candidates.
    previous_lengths : (edges,) floats, padded to whole vectors
        The edges' lengths in the last round.
    lexicographic : bool
        Whether ties are broken by the second longest path, and so on.
    """

    table: PathTable
    enumerator: SetEnumerator
    incumbent: Ints
    incumbent_tiers: Floats
    previous_lengths: Floats
    lexicographic: bool


def new_bottleneck_oracle(table: PathTable, k: int, lexicographic: bool) -> BottleneckOracle:
    edges = len(table.capacity)
    return BottleneckOracle(
        table=table,
        enumerator=new_set_enumerator(len(table.leaf), k, edges),
        incumbent=int_zeros(k) - 1,
        incumbent_tiers=float_zeros(k),
        previous_lengths=float_zeros(padded(edges)),
        lexicographic=lexicographic,
    )


@inlined
def _bound_from_last_round(oracle: BottleneckOracle, lengths: Floats) -> float:
    """Return a lower bound on the optimum, and record ``lengths`` for the next round.

    The table must still hold the paths' lengths of the last round.
    """
    fall = broadcast(0.0)
    for edge in range(0, len(lengths), LANES):
        fall += maximum(load(oracle.previous_lengths, edge) - load(lengths, edge), 0.0)
        store(oracle.previous_lengths, edge, load(lengths, edge))
    if oracle.incumbent[0] < 0:
        return -math.inf
    # The set played last was within a tie of the last optimum.
    last_longest = oracle.table.prefix_totals[oracle.table.leaf[oracle.incumbent[0]]]
    return last_longest - lane_sum(fall) - TIE - ROUNDING_SLACK


@inlined
def _select_candidates(oracle: BottleneckOracle) -> int:
    """List the paths no longer than the incumbent's longest, in order of length, and count them."""
    table, enumerator = oracle.table, oracle.enumerator
    max_length = -math.inf
    for path in oracle.incumbent:
        length = table.prefix_totals[table.leaf[path]] if path >= 0 else math.inf
        max_length = max(max_length, length + TIE)
    count = 0
    for path, leaf in enumerate(table.leaf):
        length = table.prefix_totals[leaf]
        if length <= max_length:
            enumerator.candidates[count] = path
            enumerator.scores[count] = length
            count += 1
    sort_candidates(enumerator, 0, count)
    return count


@inlined
def _sort_into_tiers(enumerator: SetEnumerator, count: int, lower_bound: float, key: int) -> int:
    """Turn the candidates' sorted lengths into tiers, and shuffle each tier.

    Return how many candidates are in tiers wholly under ``lower_bound``.
    """
    too_short = 0
    tier = 0
    tier_length = enumerator.scores[0]
    for rank in range(count):
        if enumerator.scores[rank] > tier_length + TIE:
            tier += 1
            tier_length = enumerator.scores[rank]
        if tier_length + TIE < lower_bound:
            too_short += 1
        enumerator.scores[rank] = tier + _MAX_FRACTION * uniform(key, enumerator.candidates[rank])
    sort_candidates(enumerator, 0, count)
    return too_short


@inlined
def _may_beat_incumbent(oracle: BottleneckOracle, slot: int) -> bool:
    """Return whether the picks up to ``slot``, and tier 0 after them, come first by their tiers."""
    enumerator = oracle.enumerator
    for j, incumbent_tier in enumerate(oracle.incumbent_tiers):
        tier = math.floor(enumerator.scores[enumerator.ranks[j]]) if j <= slot else 0
        if tier != incumbent_tier:
            return tier < incumbent_tier
    return False


@helper
def _find_first_set(oracle: BottleneckOracle, first_rank: int, count: int) -> None:
    """Make the incumbent the first set that fits and has a path from ``first_rank`` on.

    The lexicographic oracle goes on to the set whose tiers come first.
    """
    enumerator = oracle.enumerator
    paths = oracle.table.paths
    oracle.incumbent_tiers[0] = math.inf  # Any set beats this.
    slot = restart(enumerator, oracle.table.capacity, first_rank)
    slot = advance(enumerator, paths, slot, count, math.inf)
    while slot >= 0:
        if not _may_beat_incumbent(oracle, slot):
            enumerator.ranks[slot] = count  # Nor can a higher rank, so this slot is done.
        elif slot < len(oracle.incumbent) - 1:
            slot = descend(enumerator, paths, slot)
        else:
            for j, path in enumerate(enumerator.picks):
                oracle.incumbent[j] = path
                oracle.incumbent_tiers[j] = math.floor(enumerator.scores[enumerator.ranks[j]])
            if not oracle.lexicographic:
                return
        slot = advance(enumerator, paths, slot, count, math.inf)


@inlined
def _shuffle_partners(oracle: BottleneckOracle, count: int, key: int) -> int:
    """Shuffle the candidates up to the incumbent's highest tier, and append its longest path.

    Return that path's new rank. The scores no longer match the candidates afterwards, which does
    not matter to a walk that takes the first set to fit.
    """
    candidates, scores = oracle.enumerator.candidates, oracle.enumerator.scores
    while scores[count - 1] >= oracle.incumbent_tiers[0] + 1:
        count -= 1
    for rank in range(1, count):  # The Fisher-Yates shuffle.
        other = int(uniform(key, rank) * (rank + 1))
        candidates[rank], candidates[other] = candidates[other], candidates[rank]
    candidates[count] = oracle.incumbent[0]
    return count


@inlined
def choose_least_longest(
    oracle: BottleneckOracle, lengths: Floats, key: int, chosen: PathSet
) -> None:
    """Write a set whose longest path is shortest to ``chosen``."""
    lower_bound = _bound_from_last_round(oracle, lengths)
    sum_along_paths(oracle.table, lengths)
    count = _select_candidates(oracle)
    first_rank = _sort_into_tiers(oracle.enumerator, count, lower_bound, key)
    _find_first_set(oracle, first_rank, count)
    if not oracle.lexicographic:
        longest_rank = _shuffle_partners(oracle, count, ~key)  # The complement is a second key.
        _find_first_set(oracle, longest_rank, longest_rank + 1)
    for j, path in enumerate(oracle.incumbent):
        copy_path(oracle.table.paths, path, chosen, j)
