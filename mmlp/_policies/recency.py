"""What ``adaptive`` adds: it follows spells, forgets a link's past when the link changes, and
rechecks the links that it gave up."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.simd.lanes import LANES, broadcast, if_positive, load, maximum, minimum, padded
from mmlp._compiled.simd.log_exp import lane_exp, lane_log
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats, float_zeros
from mmlp._model.errors import InputError
from mmlp._model.state import State
from mmlp._policies.observations import Observations, counts_around, forget_edge, observe
from mmlp._policies.sampling import add_weight
from mmlp._scoring.cdf_table import CdfTable

RECHECK_ROUNDS = 256
_HOPE_ROUNDS = 1024.0  # After so long, a recheck supposes half of the least time that a link took.
_KEPT = 16  # The most times that outlive a change.
_ALARM = 14.0  # On a steady link, a test raises one about every exp(_ALARM) times, or less often.
_SHARP, _MILD, _STAKE = 0.25, 0.7, 0.05
_TESTS = 5
_SPELL_MEMORY, _SPELL_PRIOR, _MOST_PERSISTENT = 64.0, 4.0, 0.99


class Recency(Struct):
    """Per edge, padded to whole vectors. Times are in the network's unit."""

    played: Floats  # The round of the last time, or 0.
    recent: Floats  # (_KEPT, edges) the last times, the newest first.
    least: Floats  # Ever.
    rank: Floats  # Of the last time in the law, from 0 to 1.
    moves: Floats  # (2, edges) sums of how far the rank moved in a round, and would by chance.
    all_moves: Floats  # (2,) the same over all edges.
    evidence: Floats  # (_TESTS, edges) of a change: a likelihood ratio's log, which stops at 0.
    suspects: Floats  # (_TESTS, edges) how many times have come since it was 0.
    hopes: Floats  # Scratch space: a time in steps to recheck the edge with, or else -1.


_PER_EDGE = ("played", "recent", "least", "rank", "moves", "evidence", "suspects")


def new_recency(edges: int) -> Recency:
    size = padded(edges)
    return Recency(
        played=float_zeros(size),
        recent=float_zeros(_KEPT, size),
        least=float_zeros(size),
        rank=float_zeros(size),
        moves=float_zeros(2, size),
        all_moves=float_zeros(2),
        evidence=float_zeros(_TESTS, size),
        suspects=float_zeros(_TESTS, size),
        hopes=float_zeros(size),
    )


def stored_arrays(recency: Recency) -> State:
    return {f"recency_{name}": getattr(recency, name) for name in (*_PER_EDGE, "all_moves")}


def check_stored(saved: State, rounds: int, max_time: float) -> None:
    limits = {"played": rounds, "recent": max_time, "least": max_time, "rank": 1, "suspects": _KEPT}
    limits |= dict.fromkeys(("moves", "all_moves", "evidence"), 1e20)
    if any(saved[f"recency_{name}"].max() > limit for name, limit in limits.items()):
        raise InputError("the state is damaged: its record of recent times is out of range")


def carry_over(old: Recency, new: Recency, edges: Mapping[int, int], max_time: float) -> None:
    """``edges`` maps the old indices to the new."""
    for name in _PER_EDGE if old.played.size else ():
        getattr(new, name)[..., list(edges.values())] = getattr(old, name)[..., list(edges)]
    new.all_moves[:] = old.all_moves
    for times in (new.recent, new.least):
        np.minimum(times, max_time, out=times)


@inlined
def _persistence(recency: Recency, moved: Any, by_chance: Any) -> Any:
    """The chance that a link repeats its last time. One with few moves counts as the rest do."""
    usual = (recency.all_moves[0] + _SPELL_PRIOR) / (recency.all_moves[1] + _SPELL_PRIOR)
    return 1.0 - (moved + _SPELL_PRIOR * usual) / (by_chance + _SPELL_PRIOR)


@inlined
def _note_move(recency: Recency, edge: int, rank: float, below: float, above: float) -> None:
    moved = abs(rank - recency.rank[edge])
    by_chance = (below * (1 - above) + above * (1 - below)) / 2
    for row, amount in enumerate((moved, by_chance)):
        recency.moves[row, edge] += amount - recency.moves[row, edge] * by_chance / _SPELL_MEMORY
        recency.all_moves[row] += amount - recency.all_moves[row] * by_chance / (4 * _SPELL_MEMORY)


@inlined
def _test_for_change(recency: Recency, edge: int, bets: tuple[float, ...], news: float) -> int:
    """Page's CUSUM, for each bet. Returns how many times have come since a change, or 0."""
    since = 0.0
    for test, bet in enumerate(bets):
        evidence = max(recency.evidence[test, edge] + news * bet, 0.0)
        suspects = min(recency.suspects[test, edge] + 1, _KEPT) if evidence else 0.0
        recency.evidence[test, edge], recency.suspects[test, edge] = evidence, suspects
        since = suspects if evidence > _ALARM else since
    return int(min(since, _KEPT))


@inlined
def _bet(surprise: float, sharpness: float) -> float:
    """If a p-value is uniform, sharpness * p ** (sharpness - 1) has mean 1."""
    return math.log(sharpness) + (1 - sharpness) * surprise


@inlined
def _outage(
    recency: Recency, edge: int, time: float, seen: float, below: float, news: float
) -> int:
    """How many times in a row were this bad, if chance cannot explain that, and otherwise 0.

    The tests compare with a law that takes the bad times in, so on a short history they are slow.
    """
    run = 1
    while run < _KEPT and run <= seen - below and recency.recent[run - 1, edge] >= time:
        run += 1
    older, as_bad, surprise = max(seen - run + 1, 0.0), max(seen - below - run + 1, 0.0), 0.0
    for place in range(1, run + 1):  # The chance that the last places all go to bad times.
        surprise += math.log((older + place) / (as_bad + place))
    return run if run > 2 and news * surprise > _ALARM + 2 else 0


@inlined
def _is_good_news(time: float, mean: float, share_above: float) -> bool:
    """Whether such a time, from a link that was given up, outdates all that is known of it."""
    return time < mean / 3 or (time < 0.9 * mean and share_above >= 0.95)


@inlined
def _times_to_keep(
    recency: Recency, observations: Observations, n: int, edge: int, time: float
) -> int:
    """How many of the last times, this one included, describe the link now. 0 if all do."""
    seen, age = observations.seen[edge], n - recency.played[edge]
    mean = observations.totals[edge] / seen * (observations.max_time / observations.top)
    below, above = counts_around(observations, edge, time)
    rank, news = 0.5 + (below - above) / (2 * seen), 1.0
    if age == 1:
        # Within a spell, a time says little that the last one did not.
        news = 1 - max(_persistence(recency, recency.moves[0, edge], recency.moves[1, edge]), 0.0)
        _note_move(recency, edge, rank, min(below / seen, 1.0), min(above / seen, 1.0))
    recency.rank[edge] = min(max(rank, 0.0), 1.0)
    if age >= RECHECK_ROUNDS and _is_good_news(time, mean, above / seen):
        return 1
    high, low = math.log((seen + 1) / (seen + 1 - below)), math.log((seen + 1) / (seen + 1 - above))
    # Ranks miss losses that become more frequent, which this bet on the mean does not.
    dearer = math.log(1 + _STAKE * (min(time / mean, 1e3) - 1.1)) if mean else 0.0
    bets = _bet(high, _SHARP), _bet(high, _MILD), _bet(low, _SHARP), _bet(low, _MILD), dearer
    if not age:
        return 0
    since = _test_for_change(recency, edge, bets, news)
    return since if since or time < 2 * mean else _outage(recency, edge, time, seen, below, news)


@kernel
def follow(recency: Recency, observations: Observations, n: int, edge: int, time: float) -> None:
    """Count a time of round n. After a change, only the times since then remain."""
    kept, capped = 0, min(time, observations.max_time)
    if observations.seen[edge]:
        kept = _times_to_keep(recency, observations, n, edge, capped)
    for i in range(_KEPT - 1, 0, -1):
        recency.recent[i, edge] = recency.recent[i - 1, edge]
    recency.least[edge] = min(recency.least[edge], capped) if recency.played[edge] else capped
    recency.recent[0, edge], recency.played[edge] = capped, n
    if kept:
        forget_edge(observations, edge)
        for test in range(_TESTS):
            recency.evidence[test, edge] = recency.suspects[test, edge] = 0.0
    for i in range(max(kept, 1)):
        observe(observations, edge, recency.recent[i, edge] if i else time)


@inlined
def recheck(recency: Recency, observations: Observations, n: int, guesses: Floats) -> None:
    """In one round of RECHECK_ROUNDS, hope the best of idle links: the longer idle, the better."""
    for edge in range(len(guesses)):
        age, recency.hopes[edge] = n - recency.played[edge], -1.0
        if not n % RECHECK_ROUNDS and age >= RECHECK_ROUNDS:
            best = (
                recency.least[edge] / observations.step[0]
                if recency.played[edge]
                else guesses[edge]
            )
            recency.hopes[edge] = best * _HOPE_ROUNDS / (_HOPE_ROUNDS + age)


@inlined
def lean_on_last_times(
    recency: Recency, observations: Observations, n: int, rows: CdfTable
) -> None:
    """Give each last time the chance that its spell still lasts, and each hope all the weight."""
    for edge in range(0, len(recency.played), LANES):
        played, hopes = load(recency.played, edge), load(recency.hopes, edge)
        stays = _persistence(recency, load(recency.moves[0], edge), load(recency.moves[1], edge))
        stays = minimum(maximum(stays, 1e-30), _MOST_PERSISTENT)
        lasts = lane_exp(maximum(float(n) - played, 1.0) * lane_log(stays))
        odds = minimum(played, 1.0) * maximum(lasts - 1e-6, 0.0) / (1.0 - lasts)
        time = load(recency.recent[0], edge) / observations.step[0]
        time = if_positive(0.0 - hopes, time, hopes)
        odds = if_positive(0.0 - hopes, odds, broadcast(1e12))
        add_weight(rows, edge, time, odds * load(rows.cdf[len(rows.cdf) - 1], edge))
