"""A built-in policy's round as compiled code: ``decide`` picks the paths, and ``learn`` counts.

``Learner.select`` and ``Learner.update`` enter through ``propose`` and ``end_round``. A simulation
calls ``decide`` and ``learn`` from its own compiled loop, and so makes the very same decisions.
"""

import itertools
import math

import numpy as np

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.rng.scalar import derive_key
from mmlp._compiled.structs import Struct
from mmlp._graphs.graph import Graph
from mmlp._graphs.path_set import PathSet, copy_paths, new_path_set
from mmlp._graphs.problem import Problem
from mmlp._model.arrays import Bools, Floats, Ints, int_zeros
from mmlp._model.network import Paths
from mmlp._model.seeds import Stream, random_keys
from mmlp._oracles.dispatch import choose_set
from mmlp._oracles.estimates import Estimates
from mmlp._oracles.workspace import Workspace, new_workspace
from mmlp._policies.built_in import BUILT_IN, default_parameters
from mmlp._policies.estimators.base import Estimator
from mmlp._policies.estimators.dispatch import estimate, learn
from mmlp._policies.observations.counts import Observations
from mmlp._policies.observations.resolution import new_tables
from mmlp._policies.specs import PolicySpec


class CompiledLearner(Struct):
    """All that compiled code needs to play for a policy.

    Attributes
    ----------
    estimator : Estimator
        The policy's estimator.
    observations : Observations
        The times seen so far.
    estimates : Estimates
        Where the estimator writes and the oracle reads, anew for each decision.
    workspace : Workspace
        The oracle.
    played : PathSet
        The last round's paths, from which the oracle starts. They have no hops before the first.
    tried : (edges,) bools
        The edges that ``end_round`` was told of, whether or not their time was measured.
    rounds : (1,) ints
        The number of rounds played.
    key : int
        The key from which the estimator's and the oracle's random numbers are derived.
    """

    estimator: Estimator
    observations: Observations
    estimates: Estimates
    workspace: Workspace
    played: PathSet
    tried: Bools
    rounds: Ints
    key: int


def new_compiled_learner(spec: PolicySpec, problem: Problem, seed: int) -> CompiledLearner:
    """Return the arrays of a built-in policy that has seen nothing yet."""
    policy = BUILT_IN[spec.name]
    values = {**default_parameters(spec.name), **spec.parameters}
    observations, estimates = new_tables(problem, values["lattice_size"], policy.extra_rows)
    estimator = policy.new_estimator(
        problem.edge_list,
        estimates.cdf_table.cdf.size,
        **{name: values[name] for name in policy.parameters},
    )
    return CompiledLearner(
        estimator=estimator,
        observations=observations,
        estimates=estimates,
        workspace=new_oracle(spec, problem.graph, problem.k, observations, estimates),
        played=new_path_set(problem.k, problem.graph.max_hops),
        tried=np.zeros(len(problem.network.edges), bool),
        rounds=int_zeros(1),
        key=int(random_keys(seed, Stream.POLICY, 1)[0]),
    )


def new_oracle(
    spec: PolicySpec, graph: Graph, k: int, observations: Observations, estimates: Estimates
) -> Workspace:
    """Return a built-in policy's oracle, which searches ``graph`` under ``estimates``."""
    criterion = BUILT_IN[spec.name].criterion
    method = spec.parameters.get("oracle", default_parameters(spec.name)["oracle"])
    steps = observations.nominal_steps
    return new_workspace(graph, k, estimates.cdf_table, steps, criterion, method)


@inlined
def decide(learner: CompiledLearner, chosen: PathSet) -> None:
    """Replace ``chosen``, which holds the paths played last, by those to play now."""
    round_number = learner.rounds[0] + 1
    estimator_key = derive_key(learner.key, 2 * round_number)
    oracle_key = derive_key(learner.key, 2 * round_number + 1)
    estimate(
        learner.estimator, learner.observations, round_number, estimator_key, learner.estimates
    )
    choose_set(learner.workspace, learner.estimates, oracle_key, chosen)


@kernel
def propose(learner: CompiledLearner, chosen: PathSet) -> None:
    """Write the paths to play now to ``chosen``, and leave ``learner.played`` as it is."""
    copy_paths(learner.played, chosen)
    decide(learner, chosen)


def pack_report(paths: Paths, times: list[float]) -> Floats:
    """Put a round into one array for ``end_round``, as each array costs time to build and pass.

    ``times`` has one entry for each hop, path after path, with NaN where nothing was measured.

    >>> pack_report(((0, 1), (4,)), [20.0, math.nan, 35.0]).tolist()  # Hops, edges and times.
    [2.0, 1.0, 0.0, 1.0, 4.0, 20.0, nan, 35.0]
    """
    return np.array([*map(len, paths), *itertools.chain(*paths), *times], float)


@kernel
def end_round(learner: CompiledLearner, report: Floats) -> None:
    """Record a round's paths and learn from its times. ``report`` comes from ``pack_report``."""
    played = learner.played
    k = len(played.hops)
    total_hops = (len(report) - k) // 2
    learner.rounds[0] += 1
    position = k
    for j in range(k):
        played.hops[j] = int(report[j])
        for hop in range(played.hops[j]):
            edge = int(report[position])
            time = report[position + total_hops]
            position += 1
            played.edges[j, hop] = edge
            learner.tried[edge] = True
            if not math.isnan(time):
                learn(learner.estimator, learner.observations, learner.rounds[0], edge, time)
