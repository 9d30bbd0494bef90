"""Policy names and their parameters, as in ``sdcb:scale=0.5`` or ``module:Class:depth=3``."""

import ast
import contextlib
import dataclasses
import functools
import importlib
import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any

from mmlp._model.errors import InputError
from mmlp._model.objective import Objective
from mmlp._model.validation import unknown_choice
from mmlp._policies.built_in import BUILT_IN, check_parameters

# A quoted string, or else one character.
_TOKEN = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|.""", re.DOTALL)


def parse_parameters(text: str) -> dict[str, Any]:
    """Read parameters from text.

    Parameters
    ----------
    text : str
        Pairs of the form ``name=value``, separated by commas. It may be empty.

    Returns
    -------
    dict
        The values by name. Each is an int or a float if it reads as one, a bool if it is ``true``
        or ``false`` in any case, None if it is ``None``, and a str otherwise. Values in square
        brackets give a list, whose items may also be lists, or Python's quoted strings, tuples
        and dicts.

    Raises
    ------
    InputError
        If a pair lacks its name or its value, or a name is repeated or is not an identifier, or a
        list is malformed.

    Examples
    --------
    >>> import mmlp.frontend
    >>> mmlp.frontend.parse_parameters("scale=0.5, oracle=exact")
    {'scale': 0.5, 'oracle': 'exact'}
    >>> mmlp.frontend.parse_parameters("depth=[1, 2, None]")
    {'depth': [1, 2, None]}
    """
    parameters: dict[str, Any] = {}
    if not text.strip():
        return parameters
    rest: str | None = text
    while rest is not None:
        name, _, rest = (part.strip() for part in rest.partition("="))
        value, rest = _split_at_comma(rest, nested=rest.startswith("["))
        if not name.isidentifier() or not value or name in parameters:
            raise InputError(
                "parameters must be distinct name=value pairs, with any list in square brackets, "
                f"got {text!r}"
            )
        try:
            parameters[name] = _parse_value(value)
        except RecursionError:
            raise InputError(f"the lists in parameter {name} are nested too deeply") from None
    return parameters


def _split_at_comma(text: str, *, nested: bool) -> tuple[str, str | None]:
    """Return the text before the first comma, and that after it, which is None without a comma.

    If ``nested``, commas inside brackets or quotes do not count.
    """
    depth = 0
    for token in _TOKEN.finditer(text) if nested else re.finditer(",", text):
        if token[0] in ("[", "(", "{"):
            depth += 1
        elif token[0] in ("]", ")", "}"):
            depth -= 1
        elif token[0] == "," and depth == 0:
            return text[: token.start()].strip(), text[token.end() :].strip()
    if depth:
        raise InputError(
            f"the brackets in {text!r:.80} do not match; in a shell, put the whole word in quotes"
        )
    return text.strip(), None


def _parse_value(text: str) -> Any:
    with contextlib.suppress(ValueError):
        return int(text)
    with contextlib.suppress(ValueError):
        return float(text)
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if text == "None":  # In lower case it is a word that a class may expect, as in mode=none.
        return None
    if text.startswith("[") and text.endswith("]"):
        return _parse_list(text)
    return text


def _parse_list(text: str) -> list[Any]:
    items = []
    rest: str | None = text[1:-1].strip()
    while rest:
        item, rest = _split_at_comma(rest, nested=True)
        if not item:
            raise InputError(f"the list {text!r:.80} lacks a value before a comma")
        if item.startswith(("'", '"', "(", "{")):
            try:
                items.append(ast.literal_eval(item))
            except (ValueError, SyntaxError, TypeError, MemoryError):
                raise InputError(f"{item!r:.80} in a list is not a Python literal") from None
        else:
            items.append(_parse_value(item))
    return items


@dataclasses.dataclass(frozen=True)
class PolicySpec:
    """A checked policy name and its parameters. Get one from ``PolicySpec.parse``.

    ``str(spec)`` is its canonical text, which is the same however the policy was spelled.

    Attributes
    ----------
    name : str
        A name in ``POLICIES``, or ``module:Class``.
    parameters : mapping
        The parameters, sorted by name. A built-in policy's are left out if at their default.
    factory : type or None
        The user's class, or None for a built-in policy.

    Examples
    --------
    >>> import mmlp
    >>> str(mmlp.PolicySpec.parse("sdcb:oracle=auto,scale=.50"))
    'sdcb:scale=0.5'
    """

    name: str
    parameters: Mapping[str, Any]
    factory: Callable[..., Any] | None = None

    @classmethod
    def parse(cls, policy: "str | Callable[..., Any] | PolicySpec", **more: Any) -> "PolicySpec":
        """Check a policy's name and parameters, without building the policy.

        Parameters
        ----------
        policy : str, type or PolicySpec
            A name in ``POLICIES`` or ``module:Class``, either of which may go on with a colon and
            ``name=value`` pairs. The module is imported. Or else a class, or another spec.
        **more
            Further parameters, which override those in ``policy``. A list is passed on whole.

        Returns
        -------
        PolicySpec

        Raises
        ------
        InputError
            If the policy is unknown or cannot be imported, if a class cannot serve as a policy, or
            if a parameter is unknown or out of range. Also if the text lists several values for a
            parameter, which only a sweep can take.
        """
        if isinstance(policy, PolicySpec):
            spec = policy
        elif isinstance(policy, str):
            spec = _read_spec(policy.strip())
        elif inspect.isclass(policy):
            spec = cls(f"{policy.__module__}:{policy.__qualname__}", {}, policy)
        else:
            raise InputError(f"policy must be a name or a class, got {policy!r:.80}")

        parameters = {**spec.parameters, **more}
        if spec.factory is None:
            return cls(spec.name, check_parameters(spec.name, parameters))
        _check_class(spec.name, spec.factory, parameters)
        return cls(spec.name, dict(sorted(parameters.items())), spec.factory)

    def check_goal(self, spare: int = 0, deadline: float | None = None) -> None:
        """Check that the policy can play for an objective.

        Parameters
        ----------
        spare : int, default 0
            How many of the k parts need not arrive.
        deadline : float, optional
            The time by which the job should end.

        Raises
        ------
        InputError
            If either is set and the policy cannot take it. That is so for a built-in policy that
            sees only means, and for a class that lacks the keyword or has it among ``parameters``.
        """
        keywords = Objective(spare, deadline).keywords()
        if self.factory is not None:
            set_twice = keywords.keys() & self.parameters.keys()
            if set_twice:
                raise InputError(
                    f"policy {self} has a parameter {set_twice.pop()}, which the objective sets too"
                )
            _check_class(self.name, self.factory, {**self.parameters, **keywords})
        elif keywords and not BUILT_IN[self.name].takes_objectives:
            suitable = ", ".join(name for name, policy in BUILT_IN.items() if policy.uses_cdfs)
            raise InputError(
                f"{self.name} sees only means, which say nothing of a {' or a '.join(keywords)}; "
                f"use one of {suitable}"
            )

    def __str__(self) -> str:
        pairs = ",".join(f"{name}={value}" for name, value in self.parameters.items())
        return f"{self.name}:{pairs}" if pairs else self.name


def _read_spec(text: str) -> PolicySpec:
    """Read ``name[:pairs]`` or ``module:Class[:pairs]``. The parameters are not checked yet."""
    name, _, rest = text.partition(":")
    if name in BUILT_IN:
        return PolicySpec(name, _single_values(rest))

    class_name, _, pairs = rest.partition(":")
    if not all(part.isidentifier() for part in f"{name}.{class_name}".split(".")):
        raise unknown_choice("policy", name, BUILT_IN)
    try:
        module = importlib.import_module(name)
    except Exception as error:  # The module's own code may raise anything.
        raise InputError(
            f"cannot import the module of policy {text!r}: {type(error).__name__}: {error}"
        ) from error
    try:
        factory: Any = functools.reduce(getattr, class_name.split("."), module)
    except AttributeError:
        classes = (key for key, value in vars(module).items() if inspect.isclass(value))
        raise unknown_choice(f"class in {name}:", class_name, classes) from None
    return PolicySpec(f"{name}:{class_name}", _single_values(pairs), factory)


def _single_values(pairs: str) -> dict[str, Any]:
    """Read the parameters of one policy.

    A list in the text stands for one policy per item, so here it must have just one. That is how
    text gives a value that is itself a list: ``layers=[[64, 64]]``.
    """
    parameters = parse_parameters(pairs)
    for name, value in parameters.items():
        if isinstance(value, list):
            if len(value) != 1:
                raise InputError(
                    f"{name} lists {len(value)} values, and a single policy takes one; a sweep "
                    "takes several. To pass the list itself, put it in a second pair of brackets"
                )
            parameters[name] = value[0]
    return parameters


def _check_class(name: str, factory: Any, parameters: Mapping[str, Any]) -> None:
    """Raise InputError unless ``factory`` is a policy's class that takes these parameters."""
    if not (inspect.isclass(factory) and hasattr(factory, "select") and hasattr(factory, "update")):
        raise InputError(f"policy {name} must be a class with the methods select and update")
    missing = sorted(getattr(factory, "__abstractmethods__", ()))
    if missing:
        raise InputError(f"policy {name} does not define {', '.join(missing)}")
    try:
        inspect.signature(factory).bind(None, k=1, seed=0, **parameters)
    except TypeError as error:
        raise InputError(
            f"policy {name} is built as Class(network, k=, seed=, **parameters): {error}"
        ) from None
