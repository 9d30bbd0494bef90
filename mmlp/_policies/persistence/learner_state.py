"""A built-in policy's state, and restoring it.

Besides the keys of the observations and of the estimator, a state has these:

=============  ===================================================================
``played``     The edges of the last round's paths, path after path.
``hops``       (k,) How many edges each of those paths has, or 0 if none was played.
``rounds``     (1,) The number of rounds played.
``jobs``       (1,) The number of the last job. Older states lack it, as it was ``rounds``.
``covered``    (1,) 1 if the covering phase is over, and otherwise 0.
``imputed``    (1,) ``Observations.has_imputed``. Older states lack it.
``tried``      (edges,) ``CompiledLearner.tried``. Older states may lack it.
=============  ===================================================================
"""

from collections.abc import Mapping

import numpy as np

from mmlp._graphs.path_set import read_paths, write_paths
from mmlp._graphs.problem import Problem
from mmlp._model.arrays import Ints, int_zeros
from mmlp._model.network import Paths
from mmlp._model.state import State, check_mapping, checked_arrays
from mmlp._model.validation import whole_number
from mmlp._policies.compiled_round import CompiledLearner
from mmlp._policies.persistence.observation_state import observation_state, restore_observations

# Twice the number of a round is an index of a random key, and must fit in 64 bits.
_MAX_ROUNDS = 2**60


def learner_state(learner: CompiledLearner, covered: bool) -> State:
    """Return a copy of the policy's state. ``covered`` says whether the covering phase is over."""
    played_edges = [edge for path in read_paths(learner.played) for edge in path]
    return {
        **observation_state(learner.observations),
        "played": np.array(played_edges, np.int64),
        "rounds": learner.rounds.copy(),
        "jobs": learner.jobs.copy(),
        "covered": np.array([covered], np.int64),
        "hops": learner.played.hops.copy(),
        "imputed": learner.observations.has_imputed.copy(),
        "tried": learner.tried.copy(),
        **{key: array.copy() for key, array in learner.estimator.state_arrays().items()},
    }


def restore_learner(
    learner: CompiledLearner, problem: Problem, state: Mapping[str, np.ndarray]
) -> bool:
    """Load a state into the policy's arrays, and return whether its covering phase was over.

    If the state does not fit or is damaged, raise InputError and change nothing.
    """
    state = learner.estimator.upgrade_state(check_mapping(state))
    estimator_arrays = learner.estimator.state_arrays()
    templates = {"rounds": int_zeros(1), "covered": int_zeros(1), "hops": int_zeros(problem.k)}
    saved = checked_arrays(templates | estimator_arrays, state)
    later_arrays = {
        "tried": learner.tried,
        "jobs": learner.jobs,
        "imputed": learner.observations.has_imputed,
    }
    defaults = {key: np.zeros_like(array) for key, array in later_arrays.items()}
    saved |= checked_arrays(later_arrays, {**defaults, **state})
    rounds = whole_number("the state's rounds", int(saved["rounds"][0]), 0, _MAX_ROUNDS)
    saved["jobs"][0] = whole_number(
        "the state's jobs", max(int(saved["jobs"][0]), rounds), 0, _MAX_ROUNDS
    )
    played = _check_played(problem, state, saved["hops"])
    learner.estimator.check_state(saved, rounds, learner.observations.max_time)

    # This makes the last checks, and then the first changes.
    restore_observations(learner.observations, problem, state)
    for key, array in (estimator_arrays | later_arrays).items():
        array[...] = saved[key]
    learner.rounds[0] = rounds
    write_paths(played, learner.played)
    return bool(saved["covered"][0])


def _check_played(problem: Problem, state: Mapping[str, np.ndarray], hops: Ints) -> Paths:
    """Return the state's last paths, which must be feasible, or k empty ones if it has none."""
    if not hops.any():
        return ((),) * problem.k
    edges = np.ravel(state.get("played", ()))
    return problem.network.check_paths(np.split(edges, np.cumsum(hops)[:-1]), problem.k)
