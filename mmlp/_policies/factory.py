"""Policies from a name or from a file."""

import os
from collections.abc import Callable
from typing import Any

from mmlp._graphs.problem import Problem, prepare_problem
from mmlp._model.errors import InputError, whole_number
from mmlp._model.network import Network
from mmlp._oracles.dispatch import MAX_LEARNING_K
from mmlp._policies.learner import Learner
from mmlp._policies.saving import read_policy
from mmlp._policies.specs import BUILT_IN, PolicySpec


def make_policy(
    policy: str | Callable[..., Any] | PolicySpec,
    network: Network,
    k: int,
    seed: int = 0,
    *,
    spare: int = 0,
    deadline: float | None = None,
    **parameters: Any,
) -> Any:
    """A new policy: a ``Learner`` for a name in ``POLICIES``, or an instance of the user's class.

    Parameters go after the name, as in ``"sdcb:scale=0.5"``, or as keywords. The policy is shown
    ``network.without_laws()``, so a network without laws will do if it has ``max_time``.
    ``spare`` and ``deadline`` are as in ``solve``; a user's class gets them only if they are set.

    >>> import mmlp
    >>> policy = make_policy("sdcb", mmlp.grid(3), k=2)
    >>> paths = policy.select()
    >>> policy.update(paths, [[0.4] * len(path) for path in paths])
    >>> policy
    <Learner sdcb: k=2, seed=0, 1 rounds played>
    """
    spec = PolicySpec.parse(policy, **parameters)
    return build_policy(spec, prepare_problem(network, k, MAX_LEARNING_K, spare, deadline), seed)


def build_policy(spec: PolicySpec, problem: Problem, seed: int) -> Any:
    if spec.factory is None:
        return Learner._on(problem, spec, seed)
    spec.check_goal(*problem.objective)
    shown, seed = problem.network.without_laws(), whole_number("seed", seed)
    return spec.factory(
        shown, k=problem.k, seed=seed, **spec.parameters, **problem.objective.keywords()
    )


def load_policy(file: str | os.PathLike[str]) -> Learner:
    """Read what ``Learner.save`` wrote. It goes on to decide exactly as the original would have."""
    saved = read_policy(file)
    try:
        if saved.spec.partition(":")[0] not in BUILT_IN:  # A file must never cause an import.
            raise InputError(f"it names no built-in policy, but {saved.spec!r:.80}")
        policy = Learner(
            PolicySpec.parse(saved.spec),
            saved.network,
            saved.k,
            saved.seed,
            **saved.objective._asdict(),
        )
        policy.restore(saved.state)
    except InputError as error:
        raise InputError(f"cannot load {file}: {error}") from error
    return policy
