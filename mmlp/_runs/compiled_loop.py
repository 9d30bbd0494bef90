"""Many rounds of a built-in policy, played without leaving compiled code.

A round can take a microsecond, which is less than a call from Python costs. The loop calls the same
compiled functions as ``Learner.select``, ``Environment.step`` and ``Learner.update``, so both ways
of playing give the same run.
"""

import math

from mmlp._compiled.decorators import inlined, kernel
from mmlp._graphs.path_set import PathSet
from mmlp._model.arrays import Floats, Ints
from mmlp._policies.compiled_round import (
    CompiledLearner,
    decide,
    learn_hop,
    learn_route,
    propose,
    record_played,
    send,
)
from mmlp._runs.pipeline import Pipeline, enqueue, write_report
from mmlp._runs.regret import RegretTotals, try_add_gap
from mmlp._runs.sampler import Sampler, draw


@inlined
def _draw_times(sampler: Sampler, played: PathSet, times: Floats) -> None:
    """Write the time of hop h of path j into ``times[j, h]``, negative if it is lost.

    The last column of ``times`` gets the paths' totals, in descending order.
    """
    totals_column = times.shape[1] - 1
    for j in range(len(played.hops)):
        total = 0.0
        for hop in range(played.hops[j]):
            time = draw(sampler, played.edges[j, hop])
            times[j, hop] = time
            total += abs(time)
        times[j, totals_column] = total
        # This is an insertion sort without a branch, which random totals would mispredict.
        for row in range(j, 0, -1):
            above, below = times[row - 1, totals_column], times[row, totals_column]
            times[row - 1, totals_column] = max(above, below)
            times[row, totals_column] = min(above, below)


@inlined
def _report_times(learner: CompiledLearner, times: Floats, has_deadline: bool) -> None:
    """Tell the policy a round's times. Under a deadline, that of a loss is infinite.

    This is a pass of its own, after all the draws. The address of a count depends on the time
    drawn, so in a single pass the processor would hold up each draw for the count before it.
    """
    played = learner.played
    for j in range(len(played.hops)):
        for hop in range(played.hops[j]):
            edge = played.edges[j, hop]
            time = times[j, hop]
            if time < 0:
                time = math.inf if has_deadline else -time
            learn_hop(learner, learner.jobs[0], edge, time)


@kernel
def play_rounds(
    learner: CompiledLearner,
    sampler: Sampler,
    totals: RegretTotals,
    times: Floats,
    stops: Ints,
    regrets: Floats,
    is_given: bool,
) -> bool:
    """Play up to each of some rounds in turn, and record the regret there.

    Parameters
    ----------
    learner, sampler, totals
        The policy, the environment and the regret so far. All three are updated.
    times : (k, max_hops + 1) float
        A buffer for one round's times.
    stops : int
        The rounds to stop at, in ascending order.
    regrets : float
        Entry i is set to the regret after round ``stops[i]``.
    is_given : bool
        Whether to play ``learner.played`` as it stands, and not to ask the policy.

    Returns
    -------
    bool
        False if it ended early, because the gap of the last round needs more precision than the
        lattice has. That round is played, and the caller must add its gap.
    """
    for i, stop in enumerate(stops):
        while sampler.rounds[0] < stop:
            if not is_given:
                decide(learner, learner.played)
            learner.rounds[0] += 1
            learner.jobs[0] += 1
            _draw_times(sampler, learner.played, times)
            _report_times(learner, times, totals.scorer.weights.miss_weight > 0)
            # The job ends with the slowest path that is not a spare.
            totals.realised[0] += times[totals.scorer.weights.spare, times.shape[1] - 1]
            sampler.rounds[0] += 1
            if not try_add_gap(totals, learner.played):
                return False
        regrets[i] = totals.regret[0]
    return True


@inlined
def _report_oldest(learner: CompiledLearner, pipeline: Pipeline, job: int) -> None:
    """Tell the policy of the simulation's job of this number, the oldest in flight."""
    slot = job % len(pipeline.hops)
    learner.rounds[0] += 1
    for j in range(len(learner.played.hops)):
        hops = pipeline.hops[slot, j]
        edges = pipeline.edges[slot, j, :hops]
        record_played(learner, j, edges)
        times = pipeline.report[: write_report(pipeline, slot, j)]
        learn_route(learner, learner.jobs[0] - len(pipeline.hops) + 1, j, edges, times)


@kernel
def play_pipelined_rounds(
    learner: CompiledLearner,
    sampler: Sampler,
    totals: RegretTotals,
    times: Floats,
    stops: Ints,
    regrets: Floats,
    pipeline: Pipeline,
    chosen: PathSet,
) -> bool:
    """Do as ``play_rounds``, but pass the reports through ``pipeline``, as a router would get them.

    A round here starts a job, whose paths are left in ``chosen``.
    """
    for i, stop in enumerate(stops):
        while sampler.rounds[0] < stop:
            propose(learner, chosen)
            send(learner, chosen, True)
            _draw_times(sampler, chosen, times)
            enqueue(pipeline, sampler.rounds[0], chosen, times)
            totals.realised[0] += times[totals.scorer.weights.spare, times.shape[1] - 1]
            sampler.rounds[0] += 1
            if sampler.rounds[0] >= len(pipeline.hops):
                _report_oldest(learner, pipeline, sampler.rounds[0] - len(pipeline.hops))
            if not try_add_gap(totals, chosen):
                return False
        regrets[i] = totals.regret[0]
    return True
