"""A built-in policy's round as compiled code.

``decide`` picks the paths of a job, ``send`` says that the job is under way, and ``learn_route``
takes in what one of its paths took. Python enters through ``propose``, ``send`` and ``end_round``.
A simulation calls the same functions from its own compiled loop, and so makes the same decisions.

Two counters run here. *Jobs* are numbered as they are sent, and a *round* ends with each report.
With one job at a time the two are equal, and ``send`` can be left out.
"""

import math

import numpy as np

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.rng.scalar import derive_key
from mmlp._compiled.structs import Struct
from mmlp._graphs.graph import edge_list_of
from mmlp._graphs.path_set import PathSet, copy_paths, new_path_set
from mmlp._graphs.problem import Problem
from mmlp._model.arrays import Bools, Floats, Ints, float_zeros, int_zeros
from mmlp._model.network import Paths
from mmlp._model.seeds import Stream, random_keys
from mmlp._oracles.dispatch import choose_set
from mmlp._oracles.estimates import Estimates
from mmlp._oracles.workspace import Workspace, new_workspace
from mmlp._policies.built_in import BUILT_IN, default_parameters
from mmlp._policies.estimators.base import Estimator
from mmlp._policies.estimators.dispatch import estimate, learn, track
from mmlp._policies.observations.counts import Observations
from mmlp._policies.observations.imputation import impute_hop, impute_route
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
        The edges that a numbered job has used, whether or not their time was measured.
    rounds : (1,) ints
        The number of rounds played.
    jobs : (1,) ints
        The number of the last job. It is at least ``rounds``.
    edges, imputed : (edges,) ints and floats
        Scratch space for the edges of one path, and for times that are made up from its total.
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
    jobs: Ints
    edges: Ints
    imputed: Floats
    key: int


def new_compiled_learner(spec: PolicySpec, problem: Problem, seed: int) -> CompiledLearner:
    """Return the arrays of a built-in policy that has seen nothing yet."""
    policy = BUILT_IN[spec.name]
    values = {**default_parameters(spec.name), **spec.parameters}
    observations, estimates = new_tables(problem, values["lattice_size"], policy.extra_rows)
    estimator = policy.new_estimator(
        edge_list_of(problem.network),
        estimates.cdf_table.cdf.size,
        **{name: values[name] for name in policy.parameters},
    )
    return CompiledLearner(
        estimator=estimator,
        observations=observations,
        estimates=estimates,
        workspace=new_oracle(spec, problem, observations, estimates),
        played=new_path_set(problem.k, problem.graph.max_hops),
        tried=np.zeros(len(problem.network.edges), bool),
        rounds=int_zeros(1),
        jobs=int_zeros(1),
        edges=int_zeros(len(problem.network.edges)),
        imputed=float_zeros(len(problem.network.edges)),
        key=int(random_keys(seed, Stream.POLICY, 1)[0]),
    )


def new_oracle(
    spec: PolicySpec, problem: Problem, observations: Observations, estimates: Estimates
) -> Workspace:
    """Return a built-in policy's oracle, which searches ``problem`` under ``estimates``."""
    criterion = BUILT_IN[spec.name].criterion
    method = spec.parameters.get("oracle", default_parameters(spec.name)["oracle"])
    return new_workspace(problem, estimates, observations.nominal_steps, criterion, method)


@inlined
def decide(learner: CompiledLearner, chosen: PathSet) -> None:
    """Replace ``chosen``, which holds the paths played last, by those to play now."""
    round_number = learner.rounds[0] + 1
    job = learner.jobs[0] + 1
    estimator_key = derive_key(learner.key, 2 * job)
    oracle_key = derive_key(learner.key, 2 * job + 1)
    estimate(
        learner.estimator, learner.observations, round_number, estimator_key, learner.estimates
    )
    choose_set(learner.workspace, learner.estimates, oracle_key, chosen)


@kernel
def propose(learner: CompiledLearner, chosen: PathSet) -> None:
    """Write the paths to play now to ``chosen``, and leave ``learner.played`` as it is."""
    copy_paths(learner.played, chosen)
    decide(learner, chosen)


@kernel
def send(learner: CompiledLearner, paths: PathSet, is_numbered: bool) -> int:
    """Note that a job is under way on ``paths``, and return the number of the last job.

    A job that ``is_numbered`` takes the next number now. Any other gets its own when it reports.
    """
    for j in range(len(paths.hops)):
        for hop in range(paths.hops[j]):
            track(learner.estimator, learner.rounds[0] + 1, paths.edges[j, hop], False)
            learner.tried[paths.edges[j, hop]] |= is_numbered
    if is_numbered:
        learner.jobs[0] += 1
    return learner.jobs[0]


@inlined
def learn_hop(learner: CompiledLearner, job: int, edge: int, time: float) -> None:
    """Take in a hop of a job that reports in this round. The time is NaN if it is not known."""
    track(learner.estimator, learner.rounds[0], edge, True)
    if not math.isnan(time):
        learn(learner.estimator, learner.observations, learner.rounds[0], job, edge, time)


@inlined
def _imputation_key(learner: CompiledLearner, job: int, path_number: int) -> int:
    """Return a key for a path of a job. Decisions take the keys of the positive indices."""
    return derive_key(derive_key(learner.key, -job), path_number)


@kernel
def learn_route(
    learner: CompiledLearner, job: int, path_number: int, edges: Ints, times: Floats
) -> None:
    """Take in one path of a job that reports in this round.

    ``times`` has an entry for each of ``edges``, or one for their total, as ``feedback`` checks it.
    """
    key = _imputation_key(learner, job, path_number)
    hop_times = times
    if len(times) < len(edges):
        hop_times = learner.imputed[: len(edges)]
        impute_route(learner.observations, edges, abs(times[0]), times[0] < 0, key, hop_times)
    for hop, edge in enumerate(edges):
        time = hop_times[hop]
        if time < 0:
            time = impute_hop(learner.observations, edge, -time, derive_key(key, hop))
        learner.tried[edge] = True
        learn_hop(learner, job, edge, time)


@inlined
def record_played(learner: CompiledLearner, path_number: int, edges: Ints) -> None:
    learner.played.hops[path_number] = len(edges)
    for hop, edge in enumerate(edges):
        learner.played.edges[path_number, hop] = edge


def pack_report(paths: Paths, rows: list[list[float]]) -> Floats:
    """Put a report into one array for ``end_round``, as each array costs time to build and pass.

    For each path, it holds the number of edges, the number of times, the edges, and the times.

    >>> pack_report(((0, 1), (4,)), [[41.0], [35.0]]).tolist()
    [2.0, 1.0, 0.0, 1.0, 41.0, 1.0, 1.0, 4.0, 35.0]
    """
    numbers: list[float] = []
    for path, row in zip(paths, rows, strict=True):
        numbers += (len(path), len(row), *path, *row)
    return np.array(numbers, float)


@kernel
def end_round(learner: CompiledLearner, report: Floats, job: int, is_feasible: bool) -> None:
    """Learn from a job's report, which comes from ``pack_report``, and end the round.

    ``job`` is what ``send`` returned, or 0 for a job that has no number yet. If the report's paths
    are a feasible set, the oracle starts from them next time.
    """
    learner.rounds[0] += 1
    if not job:
        learner.jobs[0] += 1
        job = learner.jobs[0]
    position = path_number = 0
    while position < len(report):
        hops = int(report[position])
        first_time = position + 2 + hops
        stop = first_time + int(report[position + 1])
        edges = learner.edges[:hops]
        for hop in range(hops):
            edges[hop] = int(report[position + 2 + hop])
        if is_feasible:
            record_played(learner, path_number, edges)
        learn_route(learner, job, path_number, edges, report[first_time:stop])
        position = stop
        path_number += 1
