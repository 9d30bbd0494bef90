"""What the ``adaptive`` policy adds to pooled Thompson sampling, for networks that change.

Persistence
    Real delays last for several rounds. An edge is modelled as repeating its last time with some
    chance, its *persistence*, and as drawing afresh otherwise. A time's *rank* is the share of the
    edge's times that lie below it. Under the model, the rank moves between two rounds by
    1 - persistence of what it would with independent draws, which gives an estimate. The last time
    then gets the chance persistence^age in the drawn law, where its *age* is in rounds.
Change detection
    Five CUSUM tests (Page, 1954) watch each edge: two for higher ranks, two for lower ones, and one
    for a higher mean. Each adds up the logarithms of ratios whose mean is at most 1 while the law
    stays as it is. A sixth test looks for an outage, which is a run of very bad times. At an alarm
    the edge *restarts*: it forgets all but the times since the change.
Rechecks
    An edge that is no longer played cannot show that it has recovered. So at fixed intervals idle
    edges are given an optimistic time. One that then does far better than its law restarts.

These are heuristics without a regret proof. Results depend on every constant below. No measurement
of the single values is on record; tests/mmlp/policies/test_adaptive.py holds the behaviour that
they give together.

Only ``pooled.py`` calls this module: ``observe_or_restart`` for each time, ``plan_rechecks`` and
then ``weigh_last_times`` in each round, and the functions that build, save and copy the history.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.simd.lanes import broadcast, if_positive, load, maximum, minimum
from mmlp._compiled.simd.log_exp import lane_exp, lane_log
from mmlp._compiled.simd.width import LANES, padded
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats, float_zeros
from mmlp._model.errors import InputError
from mmlp._model.state import State
from mmlp._policies.estimators.dirichlet import add_weight
from mmlp._policies.observations.counts import (
    Observations,
    counts_below_and_above,
    forget_edge,
    observe,
)
from mmlp._scoring.many_sets.cdf_table import CdfTable

# Persistence. Independent draws from a continuous law move the rank by 1/3 a round on average.

# An edge's sums of moves fade over this much expected movement, or about 200 rounds. A longer
# window gives a steadier estimate, and a slower one.
_EDGE_WINDOW = 64.0
# The same for the sums over all edges, which grow by several moves in each round.
_NETWORK_WINDOW = 4 * _EDGE_WINDOW
# The prior's weight, in expected movement. An edge's prior is the network's persistence, and the
# network's is 0.
_PERSISTENCE_PRIOR = 4.0
# Keeps the logarithm of the persistence finite.
_MIN_PERSISTENCE = 1e-30
# Lets even the most persistent time fade, by a factor of e in 100 rounds.
_MAX_PERSISTENCE = 0.99
# A last time with a smaller chance than this gets no weight at all.
_NEGLIGIBLE_CHANCE = 1e-6

# Change detection.

_TESTS = 5  # The number of CUSUM tests.
# The most times that outlive a restart. More would give a better law after a slow detection.
_KEPT_TIMES = 16
# On a steady edge, a test raises an alarm about once in exp(14), or a million, times at most. The
# delay in detecting a real change grows in proportion to the threshold.
_ALARM_THRESHOLD = 14.0
# The exponents of the tests on ranks: one gains most from a few extreme ranks, and the other from
# many that are mildly off.
_ABRUPT_EXPONENT = 0.25
_GRADUAL_EXPONENT = 0.7
# The test on the mean uses the ratio 1 + stake * (time / mean - tolerance). So it ignores a rise
# of under 10%, and a higher stake makes it quicker on large rises and slower on small ones.
_MEAN_STAKE = 0.05
_MEAN_TOLERANCE = 1.1
# Caps time / mean in that test, so that one time-out adds less than 4 to its statistic.
_MAX_TIME_OVER_MEAN = 1e3
# An outage is at least this many times in a row, of at least this multiple of the mean.
_MIN_OUTAGE_LENGTH = 3
_OUTAGE_FACTOR = 2
# The outage test asks for a run that is about 7 times less likely than the other tests do.
_OUTAGE_THRESHOLD = _ALARM_THRESHOLD + 2

# Rechecks.

# One round in this many is a recheck, for the edges that have been idle for as long. A dead edge
# costs about one job in this many, and a recovery takes about this long to be noticed.
_RECHECK_INTERVAL = 256
# After this many idle rounds, a recheck supposes half of the least time that the edge ever took.
_RECHECK_HALVING_AGE = 1024.0
# The odds of a recheck's time against the rest of the law, which make it all but certain.
_RECHECK_ODDS = 1e12
_NO_RECHECK = -1.0
# An idle edge has recovered if its time is under its mean divided by this,
_CLEAR_RECOVERY_FACTOR = 3
# or if its time is under this share of its mean, and under this share of its past times.
_MILD_RECOVERY_RATIO = 0.9
_MILD_RECOVERY_SHARE = 0.95

# The rows of the sums of moves.
_ACTUAL = 0
_EXPECTED = 1

# Far above any real sum in a saved state, and far below overflow.
_MAX_SAVED_SUM = 1e20


class RecentHistory(Struct):
    """What ``adaptive`` remembers of each edge beyond its observations.

    Times are in the network's unit, and at most ``max_time``. Only times that were reported in a
    round get here, and not those given to ``Learner.observe``.

    Attributes
    ----------
    last_round : (columns,) floats
        The round of the last time, or 0 if there is none.
    last_times : (_KEPT_TIMES, columns) floats
        The last times, the newest first.
    least_time : (columns,) floats
        The least time ever, which outlives restarts.
    last_rank : (columns,) floats
        The rank of the last time, from 0 to 1.
    moves : (2, columns) floats
        Fading sums of how far the rank moved between successive rounds (``_ACTUAL``), and of how
        far it would have with independent draws (``_EXPECTED``).
    network_moves : (2,) floats
        The same over all edges.
    cusums : (_TESTS, columns) floats
        Each test's statistic: a sum of logarithms of ratios, which is never let below 0.
    cusum_lengths : (_TESTS, columns) floats
        How many times have come since that statistic was last 0, up to ``_KEPT_TIMES``.
    recheck_times : (columns,) floats
        For this round alone, the time in steps with which an edge is rechecked, or ``_NO_RECHECK``.
    """

    last_round: Floats
    last_times: Floats
    least_time: Floats
    last_rank: Floats
    moves: Floats
    network_moves: Floats
    cusums: Floats
    cusum_lengths: Floats
    recheck_times: Floats


def new_history(edges: int) -> RecentHistory:
    columns = padded(edges)
    return RecentHistory(
        last_round=float_zeros(columns),
        last_times=float_zeros(_KEPT_TIMES, columns),
        least_time=float_zeros(columns),
        last_rank=float_zeros(columns),
        moves=float_zeros(2, columns),
        network_moves=float_zeros(2),
        cusums=float_zeros(_TESTS, columns),
        cusum_lengths=float_zeros(_TESTS, columns),
        recheck_times=float_zeros(columns),
    )


def _per_edge_arrays(history: RecentHistory) -> State:
    return {
        "recency_played": history.last_round,
        "recency_recent": history.last_times,
        "recency_least": history.least_time,
        "recency_rank": history.last_rank,
        "recency_moves": history.moves,
        "recency_evidence": history.cusums,
        "recency_suspects": history.cusum_lengths,
    }


def history_arrays(history: RecentHistory) -> State:
    """Return the arrays that are saved, under their keys in the stored format."""
    return {**_per_edge_arrays(history), "recency_all_moves": history.network_moves}


def check_history(saved: State, rounds: int, max_time: float) -> None:
    """Raise InputError if a saved history holds values that play could not have produced."""
    limits = {
        "recency_played": rounds,
        "recency_recent": max_time,
        "recency_least": max_time,
        "recency_rank": 1,
        "recency_moves": _MAX_SAVED_SUM,
        "recency_evidence": _MAX_SAVED_SUM,
        "recency_suspects": _KEPT_TIMES,
        "recency_all_moves": _MAX_SAVED_SUM,
    }
    if any(saved[key].max() > limit for key, limit in limits.items()):
        raise InputError("the state is damaged: its record of recent times is out of range")


def copy_history(
    old: RecentHistory, new: RecentHistory, new_index: Mapping[int, int], max_time: float
) -> None:
    """Copy the history of the edges in ``new_index``, with times capped at the new ``max_time``."""
    old_arrays = _per_edge_arrays(old)
    for key, array in _per_edge_arrays(new).items():
        array[..., list(new_index.values())] = old_arrays[key][..., list(new_index)]
    new.network_moves[:] = old.network_moves
    for times in (new.last_times, new.least_time):
        np.minimum(times, max_time, out=times)


@inlined
def _persistence(history: RecentHistory, actual: Any, expected: Any) -> Any:
    """Return the persistence for an edge's sums of moves, or for vectors of them.

    It is negative if the rank has moved further than independent draws would move it.
    """
    network_actual = history.network_moves[_ACTUAL] + _PERSISTENCE_PRIOR
    network_expected = history.network_moves[_EXPECTED] + _PERSISTENCE_PRIOR
    network_ratio = network_actual / network_expected
    return 1.0 - (actual + _PERSISTENCE_PRIOR * network_ratio) / (expected + _PERSISTENCE_PRIOR)


@inlined
def _record_move(
    history: RecentHistory, edge: int, rank: float, share_below: float, share_above: float
) -> None:
    """Add the move from the last rank to ``rank`` to the fading sums."""
    actual = abs(rank - history.last_rank[edge])
    # The mean distance from this rank to that of an independent draw.
    expected = (share_below * (1 - share_above) + share_above * (1 - share_below)) / 2
    moves, network_moves = history.moves, history.network_moves
    for row, move in enumerate((actual, expected)):
        moves[row, edge] += move - moves[row, edge] * expected / _EDGE_WINDOW
        network_moves[row] += move - network_moves[row] * expected / _NETWORK_WINDOW


@inlined
def _rank_log_ratio(surprise: float, exponent: float) -> float:
    """Return the logarithm of e * p^(e - 1), for the exponent e and the surprise -ln p.

    That ratio has a mean of 1 if the p-value is uniform, and is large if the p-value is small.
    """
    return math.log(exponent) + (1 - exponent) * surprise


@inlined
def _log_ratios(
    time: float, mean: float, seen: float, below: float, above: float
) -> tuple[float, ...]:
    """Return what a new time adds to each CUSUM test.

    Of the edge's ``seen`` earlier times, ``below`` were less than this one, and ``above`` greater.
    """
    high_surprise = math.log((seen + 1) / (seen + 1 - below))
    low_surprise = math.log((seen + 1) / (seen + 1 - above))
    # Ranks hardly show that rare losses have become more frequent, but the mean does.
    mean_log_ratio = 0.0
    if mean:
        excess = min(time / mean, _MAX_TIME_OVER_MEAN) - _MEAN_TOLERANCE
        mean_log_ratio = math.log(1 + _MEAN_STAKE * excess)
    return (
        _rank_log_ratio(high_surprise, _ABRUPT_EXPONENT),
        _rank_log_ratio(high_surprise, _GRADUAL_EXPONENT),
        _rank_log_ratio(low_surprise, _ABRUPT_EXPONENT),
        _rank_log_ratio(low_surprise, _GRADUAL_EXPONENT),
        mean_log_ratio,
    )


@inlined
def _update_cusums(
    history: RecentHistory, edge: int, log_ratios: tuple[float, ...], novelty: float
) -> int:
    """Advance the tests. Return the number of times since a change, or 0 if there is no alarm."""
    since_change = 0.0
    for test, log_ratio in enumerate(log_ratios):
        cusum = max(history.cusums[test, edge] + novelty * log_ratio, 0.0)
        length = min(history.cusum_lengths[test, edge] + 1, _KEPT_TIMES) if cusum else 0.0
        history.cusums[test, edge] = cusum
        history.cusum_lengths[test, edge] = length
        if cusum > _ALARM_THRESHOLD:
            since_change = length
    return int(min(since_change, _KEPT_TIMES))


@inlined
def _outage_length(
    history: RecentHistory, edge: int, time: float, seen: float, below: float, novelty: float
) -> int:
    """Return how many times in a row were at least ``time``, or 0 if chance can explain that.

    The CUSUM tests compare with a law that takes in the bad times as they come, so on a short
    history they are slow. This test asks how likely the run is if the times came in random order.
    """
    length = 1
    while (
        length < _KEPT_TIMES
        and length <= seen - below
        and history.last_times[length - 1, edge] >= time
    ):
        length += 1
    earlier = max(seen - length + 1, 0.0)
    earlier_as_bad = max(seen - below - length + 1, 0.0)
    surprise = 0.0
    for place in range(1, length + 1):
        surprise += math.log((earlier + place) / (earlier_as_bad + place))
    if length >= _MIN_OUTAGE_LENGTH and novelty * surprise > _OUTAGE_THRESHOLD:
        return length
    return 0


@inlined
def _shows_recovery(time: float, mean: float, share_above: float) -> bool:
    """Return whether a time of an edge that was idle outdates all that is known of the edge."""
    if time < mean / _CLEAR_RECOVERY_FACTOR:
        return True
    return time < _MILD_RECOVERY_RATIO * mean and share_above >= _MILD_RECOVERY_SHARE


@inlined
def _detect_change(
    history: RecentHistory, observations: Observations, round_number: int, edge: int, time: float
) -> int:
    """Update a seen edge's ranks and tests with a time that has not been counted yet.

    Return how many of the last times, this one included, came since a change, or 0 for no change.
    """
    seen = observations.seen[edge]
    mean = observations.totals[edge] / seen * (observations.max_time / observations.nominal_steps)
    age = round_number - history.last_round[edge]
    below, above = counts_below_and_above(observations, edge, time)
    rank = 0.5 + (below - above) / (2 * seen)  # Ties count half.

    # The chance that this time is a fresh draw. A mere repetition is no evidence of a change.
    novelty = 1.0
    if age == 1:
        actual, expected = history.moves[_ACTUAL, edge], history.moves[_EXPECTED, edge]
        novelty = 1 - max(_persistence(history, actual, expected), 0.0)
        _record_move(history, edge, rank, min(below / seen, 1.0), min(above / seen, 1.0))
    history.last_rank[edge] = min(max(rank, 0.0), 1.0)

    if age >= _RECHECK_INTERVAL and _shows_recovery(time, mean, above / seen):
        return 1
    if age == 0:  # Only an edge's first time in a round is tested.
        return 0
    log_ratios = _log_ratios(time, mean, seen, below, above)
    since_change = _update_cusums(history, edge, log_ratios, novelty)
    if since_change or time < _OUTAGE_FACTOR * mean:
        return since_change
    return _outage_length(history, edge, time, seen, below, novelty)


@kernel
def observe_or_restart(
    history: RecentHistory, observations: Observations, round_number: int, edge: int, time: float
) -> None:
    """Count a time. If it reveals a change, keep only the edge's times since the change."""
    capped = min(time, observations.max_time)
    since_change = 0
    if observations.seen[edge]:
        since_change = _detect_change(history, observations, round_number, edge, capped)

    for i in range(_KEPT_TIMES - 1, 0, -1):
        history.last_times[i, edge] = history.last_times[i - 1, edge]
    history.last_times[0, edge] = capped
    if not history.last_round[edge] or capped < history.least_time[edge]:
        history.least_time[edge] = capped
    history.last_round[edge] = round_number

    if since_change:
        forget_edge(observations, edge)
        for test in range(_TESTS):
            history.cusums[test, edge] = 0.0
            history.cusum_lengths[test, edge] = 0.0
    # The new time goes in uncapped, so that it can be counted as clipped.
    for i in range(max(since_change, 1)):
        observe(observations, edge, history.last_times[i, edge] if i else time)


@inlined
def plan_rechecks(
    history: RecentHistory, observations: Observations, round_number: int, guesses: Floats
) -> None:
    """Fill ``recheck_times``. The longer an edge has been idle, the less it is supposed to take.

    For an edge that was never played, its guess in steps stands in for its least time.
    """
    is_recheck_round = round_number % _RECHECK_INTERVAL == 0
    for edge in range(len(guesses)):
        age = round_number - history.last_round[edge]
        history.recheck_times[edge] = _NO_RECHECK
        if is_recheck_round and age >= _RECHECK_INTERVAL:
            if history.last_round[edge]:
                best_time = history.least_time[edge] / observations.step[0]
            else:
                best_time = guesses[edge]
            history.recheck_times[edge] = (
                best_time * _RECHECK_HALVING_AGE / (_RECHECK_HALVING_AGE + age)
            )


@inlined
def weigh_last_times(
    history: RecentHistory, observations: Observations, round_number: int, table: CdfTable
) -> None:
    """Add each edge's last time, or its recheck time, to the cumulative weights in ``table``."""
    for edge in range(0, len(history.last_round), LANES):
        actual = load(history.moves[_ACTUAL], edge)
        expected = load(history.moves[_EXPECTED], edge)
        persistence = _persistence(history, actual, expected)
        persistence = minimum(maximum(persistence, _MIN_PERSISTENCE), _MAX_PERSISTENCE)

        last_round = load(history.last_round, edge)
        age = maximum(float(round_number) - last_round, 1.0)
        chance = lane_exp(age * lane_log(persistence))
        one_if_played = minimum(last_round, 1.0)
        odds = one_if_played * maximum(chance - _NEGLIGIBLE_CHANCE, 0.0) / (1.0 - chance)
        time = load(history.last_times[0], edge) / observations.step[0]

        recheck_time = load(history.recheck_times, edge)
        is_not_rechecked = 0.0 - recheck_time  # Positive for _NO_RECHECK alone.
        time = if_positive(is_not_rechecked, time, recheck_time)
        odds = if_positive(is_not_rechecked, odds, broadcast(_RECHECK_ODDS))

        total_weight = load(table.cdf[len(table.cdf) - 1], edge)
        add_weight(table, edge, time, odds * total_weight)
