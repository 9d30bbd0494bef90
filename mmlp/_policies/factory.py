"""Making a policy from a name, a class or a file."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, overload

from mmlp._graphs.problem import Problem, prepare_problem
from mmlp._model.errors import InputError
from mmlp._model.network import Network
from mmlp._model.validation import whole_number
from mmlp._oracles.workspace import MAX_LEARNING_K
from mmlp._policies.built_in import BUILT_IN, BuiltInName
from mmlp._policies.learner import Learner
from mmlp._policies.persistence.policy_file import read_policy
from mmlp._policies.specs import PolicySpec

_UserPolicy = TypeVar("_UserPolicy")


@overload
def make_policy(
    policy: BuiltInName,
    network: Network,
    k: int,
    seed: int = 0,
    *,
    spare: int = 0,
    deadline: float | None = None,
    **parameters: Any,
) -> Learner: ...


@overload
def make_policy(
    policy: type[_UserPolicy],
    network: Network,
    k: int,
    seed: int = 0,
    *,
    spare: int = 0,
    deadline: float | None = None,
    **parameters: Any,
) -> _UserPolicy: ...


# Any other text may name a built-in policy or a user's class, which need not derive from Policy.
# Unlike a bare Any, this union lets editors complete and check the methods of Learner.
@overload
def make_policy(
    policy: str | Callable[..., Any] | PolicySpec,
    network: Network,
    k: int,
    seed: int = 0,
    *,
    spare: int = 0,
    deadline: float | None = None,
    **parameters: Any,
) -> Learner | Any: ...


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
    """Make a new policy that learns the best k paths through a network.

    Parameters
    ----------
    policy : str, type or PolicySpec
        A name in ``POLICIES``, a class as described under ``Policy``, or ``module:Class``. Text
        may go on with parameters, as in ``"sdcb:scale=0.5,oracle=approx"``.
    network : Network
        The policy is shown ``network.without_laws()``. So a network without laws will do, if it
        has ``max_time``.
    k : int
        The number of paths in each round, at most 64.
    seed : int, default 0
        Fixes all of the policy's random choices.
    spare : int, default 0
        How many of the k parts need not arrive, as in ``solve``.
    deadline : float, optional
        Play for the best chance to finish by this time, as in ``solve``.
    **parameters
        The policy's parameters, which override those in the text. docs/policies.md lists those of
        each built-in policy. All of them take ``oracle``, which is ``"auto"``, ``"exact"`` or
        ``"approx"``, and ``lattice_size``, which sets how finely they resolve times.

    Returns
    -------
    Learner or object
        A ``Learner`` for a built-in policy, and otherwise an instance of the class.

    Raises
    ------
    InputError
        If the policy or a parameter is unknown, an argument is out of range, or the policy cannot
        play for ``spare`` or ``deadline``.
    InfeasibleError
        If k paths do not fit.
    LimitError
        If k or the network is too large, such as for ``oracle="exact"``.

    Examples
    --------
    >>> import mmlp
    >>> policy = mmlp.make_policy("sdcb", mmlp.grid(3), k=2)
    >>> paths = policy.select()
    >>> policy.update(paths, [[0.4] * len(path) for path in paths])
    >>> policy
    <Learner sdcb: k=2, seed=0, 1 rounds played>
    """
    spec = PolicySpec.parse(policy, **parameters)
    problem = prepare_problem(network, k, MAX_LEARNING_K, spare, deadline)
    return build_policy(spec, problem, seed)


def build_policy(spec: PolicySpec, problem: Problem, seed: int) -> Any:
    """Do the work of ``make_policy``, for a spec and a problem that are checked already."""
    if spec.factory is None:
        return Learner._from_problem(spec, problem, seed)
    spec.check_goal(*problem.objective)
    return spec.factory(
        problem.network.without_laws(),
        k=problem.k,
        seed=whole_number("seed", seed),
        **spec.parameters,
        **problem.objective.keywords(),
    )


def load_policy(file: str | os.PathLike[str]) -> Learner:
    """Read a policy that ``Learner.save`` wrote, in this release or an earlier one.

    The file holds no pickle, and loading it imports no module that it names.

    Parameters
    ----------
    file : str or path-like
        The file to read.

    Returns
    -------
    Learner
        The policy with all that it had learned. If this release saved it, it goes on to decide
        exactly as the original would have.

    Raises
    ------
    InputError
        If the file cannot be read, is damaged, or has the format of a newer release.

    Examples
    --------
    >>> import mmlp, tempfile
    >>> policy = mmlp.make_policy("thompson", mmlp.grid(3), k=2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     policy.save(f"{folder}/policy.npz")
    ...     loaded = mmlp.load_policy(f"{folder}/policy.npz")
    >>> loaded.select() == policy.select()
    True
    """
    saved = read_policy(file)
    try:
        # Parsing any other name would import the module that it names.
        if saved.spec.partition(":")[0] not in BUILT_IN:
            raise InputError(f"it names no built-in policy, but {saved.spec!r:.80}")
        spec = PolicySpec.parse(saved.spec)
        spare, deadline = saved.objective
        policy = Learner(spec, saved.network, saved.k, saved.seed, spare=spare, deadline=deadline)
        policy.restore(saved.state)
    except InputError as error:
        raise InputError(f"cannot load {file}: {error}") from error
    return policy
