"""The exception family, and the argument checks that raise it."""

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

_FEW_CHOICES = 16


class MMLPError(Exception):
    """Base class of every error that mmlp raises on purpose."""


class InputError(MMLPError, ValueError):
    """An argument or a file breaks a rule. The message gives the rule and the value."""


class LimitError(InputError):
    """The input is valid but larger than a stated limit."""


class InfeasibleError(MMLPError):
    """k paths do not fit.

    ``max_paths`` do fit, and ``edges`` holds the indices of a minimum cut: the edges whose
    capacities set that number. It is empty when nothing links the source to the sink.
    """

    def __init__(self, message: str, max_paths: int = 0, edges: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.max_paths = max_paths
        self.edges = edges


def did_you_mean(given: object, names: list[str]) -> str:
    """A clause that offers the nearest of distinct ``names``, or nothing if none is near."""
    folded = {name.casefold(): name for name in names}
    few = len(names) <= _FEW_CHOICES
    close = difflib.get_close_matches(
        str(given).casefold(), folded, n=1 if few else 3, cutoff=0.4 if few else 0.3
    )
    return f"; did you mean {' or '.join(repr(folded[name]) for name in close)}?" if close else ""


def unknown_choice(what: str, given: object, choices: Iterable[object]) -> InputError:
    """Build the error for a name that is not among ``choices``, with the nearest valid ones.

    >>> print(unknown_choice("policy", "sdbc", ["sdcb", "clcb"]))
    unknown policy 'sdbc'; did you mean 'sdcb'? Choices: sdcb, clcb
    """
    names = list(dict.fromkeys(map(str, choices)))
    few, hint = len(names) <= _FEW_CHOICES, did_you_mean(given, names)
    message = f"unknown {what} {given!r}{hint or '.'}"
    if names and (few or not hint):
        message += f" Choices: {', '.join(names[:_FEW_CHOICES])}{'' if few else ', ...'}"
    return InputError(message)


def one_of(what: str, given: Any, choices: Iterable[str]) -> str:
    if not isinstance(given, str) or given not in choices:
        raise unknown_choice(what, given, choices)
    return given


def as_python(value: Any) -> Any:
    """A numpy number or text as Python's own, also inside a tuple. Anything else stays."""
    if isinstance(value, np.floating):
        return float(value)
    if isinstance(value, np.bool_ | np.str_) or (
        isinstance(value, np.integer) and value.dtype.kind != "m"
    ):
        return value.item()
    return tuple(map(as_python, value)) if type(value) is tuple else value


def whole_number(what: str, given: Any, least: int = 0, most: int = 2**62) -> int:
    if type(given) is int and least <= given <= most:
        return given
    given = as_python(given)
    whole = isinstance(given, numbers.Integral) or (
        isinstance(given, numbers.Real) and math.isfinite(given) and float(given).is_integer()
    )
    if isinstance(given, bool) or not whole or given < least:
        raise InputError(f"{what} must be a whole number of at least {least}, got {given!r}")
    if given > most:
        raise LimitError(f"{what} is limited to {most:,}, got {int(given):,}")
    return int(given)


def real_number(
    what: str, given: Any, least: float = 0.0, most: float = 1e150, *, above: bool = False
) -> float:
    """Check a finite number from ``least`` (excluded if ``above``) to ``most``."""
    if isinstance(given, bool) or not isinstance(given, numbers.Real):
        raise InputError(f"{what} must be a number, got {given!r}")
    number: Any = as_python(given)
    if not (number > least if above else number >= least):
        rule = "above" if above else "at least"
        raise InputError(f"{what} must be {rule} {least:g}, got {given!r}")
    if number > most:
        raise InputError(f"{what} must be at most {most:g}, got {given!r}")
    return float(given)
