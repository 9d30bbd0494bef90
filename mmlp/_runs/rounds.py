"""Many rounds of a built-in policy, played without leaving compiled code."""

from mmlp._compiled.decorators import inlined, kernel
from mmlp._model.arrays import Floats, Ints
from mmlp._policies.compiled_round import CompiledLearner, decide
from mmlp._policies.rules import learn
from mmlp._runs.environment import Draws, draw
from mmlp._runs.regret import RegretTally, charge


@inlined
def _traverse(learner: CompiledLearner, draws: Draws, times: Floats) -> float:
    """Draw and observe a round's times, and return when the job ended.

    In two passes: where a count goes depends on the draw, and the next draw would wait for that.
    The last column of ``times`` holds the totals, the longest first.
    """
    played, observations, last = learner.played, learner.observations, times.shape[1] - 1
    for j in range(len(played.hops)):
        total, place = 0.0, j
        for hop in range(played.hops[j]):
            times[j, hop] = taken = draw(draws, played.edges[j, hop])
            total += taken
        times[j, last] = total
        while place:
            one, other = times[place - 1, last], times[place, last]
            times[place - 1, last], times[place, last] = max(one, other), min(one, other)
            place -= 1
    for j in range(len(played.hops)):
        for hop in range(played.hops[j]):
            learn(
                learner.rule, observations, learner.rounds[0], played.edges[j, hop], times[j, hop]
            )
    return times[observations.cdf_table.weights.spare, last]


@kernel
def play_rounds(
    learner: CompiledLearner,
    draws: Draws,
    tally: RegretTally,
    times: Floats,
    stops: Ints,
    regrets: Floats,
) -> bool:
    """Play up to each of ``stops`` in turn, and note the regret there.

    Returns False if it stopped early, after a round that it could not charge.
    """
    for i, stop in enumerate(stops):
        while draws.rounds[0] < stop:
            decide(learner, learner.played)
            learner.rounds[0] += 1
            tally.realised[0] += _traverse(learner, draws, times)
            draws.rounds[0] += 1
            if not charge(tally, learner.played):
                return False
        regrets[i] = tally.regret[0]
    return True
