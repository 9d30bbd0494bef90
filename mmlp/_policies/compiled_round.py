"""A built-in policy's round, as compiled code plays it."""

import math

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.rng.scalar import derive_key
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet, copy_paths
from mmlp._model.arrays import Bools, Floats, Ints
from mmlp._oracles.dispatch import Estimates, Workspace, choose_set
from mmlp._policies.observations import Observations
from mmlp._policies.rules import AnyRule, estimate, learn


class CompiledLearner(Struct):
    """All that compiled code needs to play for a policy."""

    rule: AnyRule
    observations: Observations
    estimates: Estimates
    workspace: Workspace
    played: PathSet  # In the last round; empty before the first.
    tried: Bools  # The edges that ``update`` was told of, measured or not.
    rounds: Ints  # (1,)
    key: int


@inlined
def decide(learner: CompiledLearner, chosen: PathSet) -> None:
    """Turn ``chosen`` from the set played last into the one to play now."""
    n = learner.rounds[0] + 1
    estimate(
        learner.rule, learner.observations, n, derive_key(learner.key, 2 * n), learner.estimates
    )
    choose_set(learner.workspace, learner.estimates, derive_key(learner.key, 2 * n + 1), chosen)


@kernel
def propose(learner: CompiledLearner, chosen: PathSet) -> None:
    """Write the set to play now, and leave the one played last as it is."""
    copy_paths(learner.played, chosen)
    decide(learner, chosen)


@kernel
def end_round(learner: CompiledLearner, report: Floats) -> None:
    """``report`` holds k numbers of hops, then the edges, then their times or NaN."""
    played, k = learner.played, len(learner.played.hops)
    at, hops = k, (len(report) - k) // 2
    learner.rounds[0] += 1
    for j in range(k):
        played.hops[j] = int(report[j])
        for hop in range(played.hops[j]):
            played.edges[j, hop] = edge = int(report[at])
            learner.tried[edge] = True
            if not math.isnan(report[at + hops]):
                learn(
                    learner.rule, learner.observations, learner.rounds[0], edge, report[at + hops]
                )
            at += 1
