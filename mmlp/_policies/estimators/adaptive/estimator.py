"""The ``adaptive`` estimator: its arrays, and the two halves of its round."""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.rng.gamma_batch import GammaBatch, new_gamma_batch
from mmlp._compiled.rng.scalar import uniform
from mmlp._compiled.simd.lanes import broadcast, if_positive, load, maximum
from mmlp._compiled.simd.log_exp import lane_exp, lane_log
from mmlp._compiled.simd.width import LANES, padded
from mmlp._graphs.graph import EdgeList
from mmlp._model.arrays import Floats, float_zeros
from mmlp._model.errors import InputError
from mmlp._model.state import State, checked_arrays
from mmlp._oracles.estimates import Estimates
from mmlp._policies.estimators.adaptive.change_test import (
    KEPT_TIMES,
    ChangeTest,
    new_change_test,
    reset_test,
    times_since_change,
)
from mmlp._policies.estimators.adaptive.persistence import persistence, record_move
from mmlp._policies.estimators.adaptive.rechecks import (
    Rechecks,
    confirms_improvement,
    ends_outage,
    hope_for,
    is_awaited,
    new_rechecks,
    record_change,
    record_use,
    start_slump,
)
from mmlp._policies.estimators.base import Estimator
from mmlp._policies.estimators.dirichlet import add_weight, draw_measured_weights, normalise
from mmlp._policies.observations.counts import (
    Observations,
    counts_below_and_above,
    forget_edge,
    mean_time,
    observe,
)
from mmlp._scoring.many_sets.cdf_table import CdfTable

# The prior lies at this share of a typical time. A lower one tries more unseen edges. Both 0.5
# and 0.6 did as well on the real logs and on the grids.
_PRIOR_SHARE = 0.5
# Its mean weight, where a measured time has 1.
_PRIOR_WEIGHT = 0.5
# Times that were imputed are less sure than their number says. Once there are any, the
# prior of a seen edge lies at 0 and has this weight, so that few runs get stuck on a worse set.
_PRIOR_WEIGHT_IF_IMPUTED = 2.0
# It keeps weights positive, and logarithms finite.
_TINY = 1e-300
# A hope has this weight, where a measured time has 1, so that it outweighs any history.
_HOPE_WEIGHT = 1e18
# No sum in a state comes near this, and compiled code can multiply it safely.
_MAX_SAVED_SUM = 1e30


class Adaptive(Estimator):
    """The estimator of the ``adaptive`` policy. The observations hold each edge's current regime.

    Attributes
    ----------
    measured : (columns,) floats
        The round of each edge's last time, or 0.
    recent : (KEPT_TIMES, columns) floats
        Each edge's last times in the network's unit, the newest first.
    rank : (columns,) floats
        The rank of the last time in its edge's law.
    moves : (2,) floats
        The sums from which ``persistence`` is estimated.
    change_test, rechecks
        What the modules of those names remember.
    priors, prior_draws : (columns,) floats
        Scratch space: each edge's prior in steps, and the uniform number that gives its weight.
    gammas : GammaBatch
        Holds the gamma variates of the Dirichlet draw.
    """

    measured: Floats
    recent: Floats
    rank: Floats
    moves: Floats
    change_test: ChangeTest
    rechecks: Rechecks
    priors: Floats
    prior_draws: Floats
    gammas: GammaBatch

    def _rounds(self) -> State:
        """Return the arrays that hold numbers of rounds."""
        return {
            "measured": self.measured,
            "used": self.rechecks.used,
            "promising": self.rechecks.promising,
            "slump_start": self.rechecks.slump_start,
            "last_change": self.rechecks.last_change,
            "last_revisit": self.rechecks.last_revisit,
        }

    def _times(self) -> State:
        """Return the arrays that hold times."""
        return {
            "recent": self.recent,
            "former_mean": self.rechecks.former_mean,
            "slump_mean": self.rechecks.slump_mean,
        }

    def state_arrays(self) -> State:
        return {
            **self._rounds(),
            **self._times(),
            "rank": self.rank,
            "moves": self.moves,
            "gain": self.change_test.gain,
            "streak": self.change_test.streak,
            "awaited": self.rechecks.awaited,
            "last_good_job": self.rechecks.last_good_job,
            "revived_job": self.rechecks.revived_job,
            "slump_times": self.rechecks.slump_times,
        }

    def upgrade_state(self, state: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
        """Convert a state of release 0.2.0, which had other tests for a change and no slumps."""
        if "recency_played" not in state:
            return state
        templates = {
            "recency_played": self.measured,
            "recency_recent": self.recent,
            "recency_least": self.measured,
            "recency_rank": self.rank,
            "recency_all_moves": self.moves,
            "max_time": float_zeros(1),
        }
        measured, recent, least, rank, moves, max_time = checked_arrays(templates, state).values()
        upgraded = {key: np.zeros_like(array) for key, array in self.state_arrays().items()}
        upgraded.update(measured=measured, used=measured, recent=recent, rank=rank, moves=moves)
        # An edge whose last two times were lost is down, and must be rechecked.
        is_down = (recent[:2] == max_time).all(axis=0)
        upgraded["slump_start"] = np.where(is_down, measured, 0.0)
        upgraded["former_mean"] = np.where(least < max_time, least, 0.0)
        upgraded["slump_mean"] = recent[0]
        upgraded["slump_times"] = np.where(is_down, float(KEPT_TIMES), 0.0)
        return {**state, **upgraded}

    def check_state(self, saved: State, rounds: int, max_time: float) -> None:
        limits = dict.fromkeys(self.state_arrays(), _MAX_SAVED_SUM)
        limits |= dict.fromkeys(self._rounds(), rounds + 1)
        limits |= dict.fromkeys(self._times(), max_time)
        limits |= {"rank": 1, "streak": KEPT_TIMES}
        if any(saved[key].max() > limit for key, limit in limits.items()):
            raise InputError("the state is damaged: its record of recent times is out of range")

    def take_in_log(self, edge: int, times: Floats, observations: Observations) -> None:
        """Start a slump for an edge whose log ends in losses, so that it is rechecked."""
        arrived = np.flatnonzero(times < observations.max_time)
        losses = len(times) - 1 - arrived[-1] if len(arrived) else len(times)
        if losses and not self.rechecks.slump_start[edge]:
            self.rechecks.slump_start[edge] = max(self.rechecks.used[edge], 1.0)
            self.rechecks.former_mean[edge] = times[arrived].mean() if len(arrived) else 0.0
            self.rechecks.slump_mean[edge] = observations.max_time
            self.rechecks.slump_times[edge] = losses

    def give_up_on(self, edges: list[int]) -> None:
        self.rechecks.awaited[edges] = 0.0

    def take_over(self, old: Self, new_index: Mapping[int, int], max_time: float) -> None:
        old_arrays = old.state_arrays()
        for key, array in self.state_arrays().items():
            if key in ("moves", "last_change", "last_revisit"):  # These belong to no edge.
                array[:] = old_arrays[key]
            else:
                array[..., list(new_index.values())] = old_arrays[key][..., list(new_index)]
        for times in self._times().values():
            np.minimum(times, max_time, out=times)


def new_adaptive(edge_list: EdgeList, cells: int) -> Adaptive:
    columns = padded(len(edge_list.tail))
    return Adaptive(
        measured=float_zeros(columns),
        recent=float_zeros(KEPT_TIMES, columns),
        rank=float_zeros(columns),
        moves=float_zeros(2),
        change_test=new_change_test(columns),
        rechecks=new_rechecks(columns),
        priors=float_zeros(columns),
        prior_draws=float_zeros(columns),
        gammas=new_gamma_batch(cells),
    )


@inlined
def _typical_time(observations: Observations) -> float:
    """Return a weighted average of the seen edges' means, or ``max_time`` if none has been seen.

    The weights are the roots of the edges' numbers of times. So a dead edge, which is hardly used,
    soon loses its say, and the few edges in constant use do not take it all.
    """
    total = 0.0
    weights = 0.0
    for edge, seen in enumerate(observations.seen):
        total += math.sqrt(seen) * mean_time(observations, edge)
        weights += math.sqrt(seen)
    return total / weights if weights else observations.max_time


@inlined
def _choose_priors(
    adaptive: Adaptive, observations: Observations, round_number: int, key: int
) -> None:
    """Fill ``priors`` and ``prior_draws``. A hope takes the prior's place, with a draw of 0."""
    unseen_prior = _PRIOR_SHARE * _typical_time(observations)
    for edge, seen in enumerate(observations.seen):
        adaptive.prior_draws[edge] = uniform(key, edge)
        prior = hope_for(adaptive.rechecks, round_number, edge, unseen_prior)
        if prior >= 0:
            adaptive.prior_draws[edge] = 0.0
        elif seen and observations.has_imputed[0]:
            prior = 0.0
        elif seen:
            prior = min(unseen_prior, _PRIOR_SHARE * mean_time(observations, edge))
        elif is_awaited(adaptive.rechecks, round_number, edge):  # One job is exploring it already.
            prior = observations.max_time
        else:
            prior = unseen_prior
        adaptive.priors[edge] = prior / observations.step[0]


@inlined
def _add_priors(adaptive: Adaptive, observations: Observations, table: CdfTable) -> None:
    mean_weight = _PRIOR_WEIGHT_IF_IMPUTED if observations.has_imputed[0] else _PRIOR_WEIGHT
    for edge in range(0, len(adaptive.priors), LANES):
        draw = load(adaptive.prior_draws, edge)
        # A measured time's weight is Gamma(1), or -ln(uniform). The prior's is a multiple of that.
        weight = _TINY - mean_weight * lane_log(maximum(draw, _TINY))
        weight = if_positive(draw, weight, broadcast(_HOPE_WEIGHT))
        add_weight(table, edge, load(adaptive.priors, edge), weight, len(table.cdf) - 2)


@inlined
def _add_last_times(
    adaptive: Adaptive, observations: Observations, round_number: int, table: CdfTable
) -> None:
    """Give each edge's last time the chance that it has been repeated in every round since."""
    last_row = len(table.cdf) - 1
    repeat_chance = persistence(adaptive.moves)
    if not repeat_chance and table.is_histogram:  # With sketch rows, the last must be filled.
        return
    log_chance = lane_log(broadcast(max(repeat_chance, _TINY)))
    for edge in range(0, len(adaptive.measured), LANES):
        measured = load(adaptive.measured, edge)
        chance = lane_exp((float(round_number) - measured) * log_chance)
        odds = if_positive(measured * repeat_chance, chance / (1.0 - chance), broadcast(0.0))
        total = load(table.cdf[last_row if table.is_histogram else last_row - 1], edge)
        time = load(adaptive.recent[0], edge) / observations.step[0]
        add_weight(table, edge, time, odds * total, last_row)


@inlined
def estimate_adaptive(
    adaptive: Adaptive,
    observations: Observations,
    round_number: int,
    key: int,
    estimates: Estimates,
) -> None:
    table = estimates.cdf_table
    draw_measured_weights(observations, key, adaptive.gammas, table)
    # Both steps index their key by edge. With its complement, the second draws independently.
    _choose_priors(adaptive, observations, round_number, ~key)
    _add_priors(adaptive, observations, table)
    _add_last_times(adaptive, observations, round_number, table)
    normalise(table.cdf)


@inlined
def _times_in_new_regime(
    adaptive: Adaptive,
    observations: Observations,
    round_number: int,
    job: int,
    edge: int,
    time: float,
) -> int:
    """Judge a new time of a seen edge, before it is counted.

    Return how many of the last times, this one included, belong to a new regime, or 0 if the old
    one goes on.
    """
    rechecks = adaptive.rechecks
    seen = observations.seen[edge]
    mean = mean_time(observations, edge)
    below, above = counts_below_and_above(observations, edge, time)
    rank = min(max(0.5 + (below - above) / (2 * (seen + 1)), 0.0), 1.0)
    rounds_since = round_number - adaptive.measured[edge]
    news = 1.0
    if adaptive.measured[edge]:
        repeat_chance = persistence(adaptive.moves)
        if repeat_chance:
            news = 1 - repeat_chance**rounds_since
        if rounds_since == 1:
            distance = abs(rank - adaptive.rank[edge])
            record_move(adaptive.moves, distance, below / (seen + 1), above / (seen + 1))
    adaptive.rank[edge] = rank

    has_recovered = ends_outage(rechecks, round_number, job, edge, time, seen, mean, below)
    has_improved = confirms_improvement(
        rechecks, round_number, edge, rounds_since, time, seen, mean, above
    )
    if has_recovered or has_improved:
        rechecks.revived_job[edge] = job
        rechecks.promising[edge] = 0.0
        return 1
    new_mean = (seen * mean + time) / (seen + 1)
    time_over_mean = time / new_mean if new_mean else 1.0
    times = times_since_change(adaptive.change_test, edge, seen, time_over_mean, rank, news)
    return record_change(rechecks, round_number, job, edge, time, mean, times) if times else 0


@kernel
def learn_adaptive(
    adaptive: Adaptive,
    observations: Observations,
    round_number: int,
    job: int,
    edge: int,
    time: float,
) -> None:
    """Count a time. If it shows a new regime, forget the times before that regime."""
    if job < adaptive.rechecks.revived_job[edge]:  # It was sent before the edge's regime began.
        return
    capped = min(time, observations.max_time)
    kept = 0
    if not observations.seen[edge]:
        adaptive.rank[edge] = 0.5
        if time >= observations.max_time:  # It is down at its first use.
            start_slump(adaptive.rechecks, round_number, edge, 0.0, capped, 1)
    elif adaptive.measured[edge] < round_number:  # Parts of one job may meet the same delay.
        kept = _times_in_new_regime(adaptive, observations, round_number, job, edge, capped)

    for age in range(KEPT_TIMES - 1, 0, -1):
        adaptive.recent[age, edge] = adaptive.recent[age - 1, edge]
    adaptive.recent[0, edge] = capped
    adaptive.measured[edge] = round_number
    if kept:
        forget_edge(observations, edge)
        reset_test(adaptive.change_test, edge)
    for age in range(max(kept, 1)):  # The new time is counted as it came, so that it is clipped.
        observe(observations, edge, adaptive.recent[age, edge] if age else time)


@inlined
def track_adaptive(adaptive: Adaptive, round_number: int, edge: int, is_report: bool) -> None:
    record_use(adaptive.rechecks, round_number, edge, is_report)
