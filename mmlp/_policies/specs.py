"""Policy names and their parameters, as in ``sdcb:scale=0.5`` or ``module:Class:depth=3``."""

import contextlib
import dataclasses
import functools
import importlib
import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from mmlp._heuristics.local_search import METHODS
from mmlp._lattice.learning_resolution import MAX_LEARNING_STEPS
from mmlp._model.errors import InputError, one_of, real_number, unknown_choice, whole_number
from mmlp._model.objective import Objective
from mmlp._oracles.dispatch import Criterion
from mmlp._policies.rules import (
    KL_CDF,
    LOWERED_MEAN,
    POOLED_CDF,
    RAISED_CDF,
    RECENT_CDF,
    SAMPLED_CDF,
)


class BuiltIn(NamedTuple):
    rule: int
    goal: Criterion
    own_defaults: dict[str, float]


BUILT_IN = {
    "sdcb": BuiltIn(RAISED_CDF, Criterion.EXPECTED_LONGEST, {"scale": 1.0}),
    "sdcb-kl": BuiltIn(KL_CDF, Criterion.EXPECTED_LONGEST, {"scale": 1.0}),
    "thompson": BuiltIn(SAMPLED_CDF, Criterion.EXPECTED_LONGEST_RESAMPLED, {"prior": 1.0}),
    "clcb": BuiltIn(LOWERED_MEAN, Criterion.LONGEST, {"scale": 1.0}),
    "clcb-lex": BuiltIn(LOWERED_MEAN, Criterion.LONGEST_THEN_NEXT, {"scale": 1.0}),
    "combucb1": BuiltIn(LOWERED_MEAN, Criterion.TOTAL, {"scale": 1.0}),
    "greedy": BuiltIn(RAISED_CDF, Criterion.EXPECTED_LONGEST, {}),
    "epsilon-greedy": BuiltIn(
        RAISED_CDF, Criterion.EXPECTED_LONGEST, {"epsilon": 0.05, "decay": 0.0}
    ),
    "thompson-pooled": BuiltIn(POOLED_CDF, Criterion.EXPECTED_LONGEST_RESAMPLED, {}),
    "adaptive": BuiltIn(RECENT_CDF, Criterion.EXPECTED_LONGEST_RESAMPLED, {}),
}
POLICIES = tuple(BUILT_IN)

_SHARED_DEFAULTS = {"oracle": "auto", "lattice_size": None}
_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "scale": functools.partial(real_number, most=1e3),
    "prior": functools.partial(real_number, most=1e9),
    "epsilon": functools.partial(real_number, most=1),
    "decay": functools.partial(real_number, most=10),
    "oracle": functools.partial(one_of, choices=METHODS),
    "lattice_size": functools.partial(whole_number, least=1, most=MAX_LEARNING_STEPS),
}


def parse_parameters(text: str) -> dict[str, Any]:
    """Read ``name=value`` pairs. A value is a number, true, false, or else text.

    >>> parse_parameters("scale=0.5, oracle=exact")
    {'scale': 0.5, 'oracle': 'exact'}
    """
    parameters: dict[str, Any] = {}
    for pair in text.split(",") if text.strip() else ():
        name, equals, value = (part.strip() for part in pair.partition("="))
        if not (name.isidentifier() and equals and value) or name in parameters:
            raise InputError(f"parameters must be distinct name=value pairs, got {text!r}")
        parameters[name] = {"true": True, "false": False}.get(value.lower(), value)
        for number in (float, int):
            with contextlib.suppress(ValueError):
                parameters[name] = number(value)
    return parameters


@dataclasses.dataclass(frozen=True)
class PolicySpec:
    """A checked policy name and its parameters. Built-in ones at their default are left out.

    >>> str(PolicySpec.parse("sdcb:oracle=auto,scale=.50"))
    'sdcb:scale=0.5'
    """

    name: str
    parameters: Mapping[str, Any]
    factory: Callable[..., Any] | None = None
    """The user's class, or None for a built-in policy."""

    @classmethod
    def parse(cls, policy: "str | Callable[..., Any] | PolicySpec", **more: Any) -> "PolicySpec":
        """Check a name, ``module:Class`` or class. ``more`` overrides the text's parameters."""
        if isinstance(policy, PolicySpec):
            name, given, factory = policy.name, dict(policy.parameters), policy.factory
        elif isinstance(policy, str):
            name, given, factory = _split(policy.strip())
        elif inspect.isclass(policy):
            name, given, factory = f"{policy.__module__}:{policy.__qualname__}", {}, policy
        else:
            raise InputError(f"policy must be a name or a class, got {policy!r:.80}")
        given.update(more)
        if factory is None:
            return cls(name, _check_built_in(name, given))
        _check_plug_in(name, factory, given)
        return cls(name, dict(sorted(given.items())), factory)

    def check_goal(self, spare: int = 0, deadline: float | None = None) -> None:
        """Raise InputError if the policy cannot play for this goal."""
        goal = Objective(spare, deadline).keywords()
        if self.factory is not None:
            if twice := goal.keys() & self.parameters.keys():
                raise InputError(
                    f"policy {self} has a parameter {twice.pop()}, which the goal sets too"
                )
            _check_plug_in(self.name, self.factory, {**self.parameters, **goal})
        elif goal and BUILT_IN[self.name].rule == LOWERED_MEAN:
            able = ", ".join(name for name, each in BUILT_IN.items() if each.rule != LOWERED_MEAN)
            raise InputError(
                f"{self.name} sees only means, which say nothing of a {' or a '.join(goal)}; "
                f"use one of {able}"
            )

    def __str__(self) -> str:
        pairs = ",".join(f"{name}={value}" for name, value in self.parameters.items())
        return f"{self.name}:{pairs}" if pairs else self.name


def defaults_of(name: str) -> dict[str, Any]:
    return {**BUILT_IN[name].own_defaults, **_SHARED_DEFAULTS}


def _split(text: str) -> tuple[str, dict[str, Any], Callable[..., Any] | None]:
    first, _, rest = text.partition(":")
    if first in BUILT_IN:
        return first, parse_parameters(rest), None
    second, _, rest = rest.partition(":")
    if not all(part.isidentifier() for part in f"{first}.{second}".split(".")):
        raise unknown_choice("policy", first, BUILT_IN)
    try:
        module = importlib.import_module(first)
    except Exception as error:
        raise InputError(
            f"cannot import the module of policy {text!r}: {type(error).__name__}: {error}"
        ) from error
    try:
        factory: Any = functools.reduce(getattr, second.split("."), module)
    except AttributeError:
        classes = (name for name, value in vars(module).items() if inspect.isclass(value))
        raise unknown_choice(f"class in {first}:", second, classes) from None
    return f"{first}:{second}", parse_parameters(rest), factory


def _check_built_in(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    defaults = defaults_of(name)
    for key in given:
        one_of(f"parameter of {name}", key, defaults)
    checked = {
        key: _CHECKS[key](f"{name}'s {key}", value)
        for key, value in sorted(given.items())
        if value is not None
    }
    return {key: value for key, value in checked.items() if value != defaults[key]}


def _check_plug_in(name: str, factory: Any, given: Mapping[str, Any]) -> None:
    if not (inspect.isclass(factory) and all(hasattr(factory, m) for m in ("select", "update"))):
        raise InputError(f"policy {name} must be a class with the methods select and update")
    if missing := ", ".join(sorted(getattr(factory, "__abstractmethods__", ()))):
        raise InputError(f"policy {name} does not define {missing}")
    try:
        inspect.signature(factory).bind(None, k=1, seed=0, **given)
    except TypeError as error:
        raise InputError(
            f"policy {name} is built as Class(network, k=, seed=, **parameters): {error}"
        ) from None
