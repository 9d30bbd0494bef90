"""Checks of users' arguments, with messages that name the argument, the rule and the value.

A check takes ``what``, the name to use in its message, and ``given``, the user's value. It returns
the value in the form that the rest of mmlp expects.
"""

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from mmlp._model.arrays import Floats
from mmlp._model.errors import InputError, LimitError

MAX_TIME = 1e150
"""The largest time. Its square, which variances need, stays below the largest float, 1.8e308."""

# These three affect only the wording of messages, and were not measured.
_SHORT_LIST = 16  # The most choices that a message lists.
_SHORT_LIST_SIMILARITY = 0.4  # The least similarity, from 0 to 1, of a name worth suggesting.
_LONG_LIST_SIMILARITY = 0.3  # A long list is not shown in full, so it gets more suggestions.


def did_you_mean(given: object, names: list[str]) -> str:
    """Return a clause that suggests the ``names`` nearest to ``given``, or "" if none is near.

    The names must be distinct. The clause starts with a semicolon, so it can end any message.
    """
    by_lower_case = {name.casefold(): name for name in names}
    if len(names) <= _SHORT_LIST:
        count, cutoff = 1, _SHORT_LIST_SIMILARITY
    else:
        count, cutoff = 3, _LONG_LIST_SIMILARITY
    matches = difflib.get_close_matches(str(given).casefold(), by_lower_case, count, cutoff)
    if not matches:
        return ""
    suggestions = " or ".join(repr(by_lower_case[match]) for match in matches)
    return f"; did you mean {suggestions}?"


def unknown_choice(what: str, given: object, choices: Iterable[object]) -> InputError:
    """Build the error for a name that is not among ``choices``, with the nearest valid ones.

    Examples
    --------
    >>> print(unknown_choice("policy", "sdbc", ["sdcb", "clcb"]))
    unknown policy 'sdbc'; did you mean 'sdcb'? Choices: sdcb, clcb
    """
    names = list(dict.fromkeys(map(str, choices)))
    hint = did_you_mean(given, names)
    message = f"unknown {what} {given!r}{hint or '.'}"
    listed = ", ".join(names[:_SHORT_LIST])
    if 0 < len(names) <= _SHORT_LIST:
        message += f" Choices: {listed}"
    elif names and not hint:
        message += f" Choices: {listed}, ..."
    return InputError(message)


def one_of(what: str, given: Any, choices: Iterable[str]) -> str:
    """Check that a value is one of some strings.

    Parameters
    ----------
    what : str
        What the message calls the value.
    given : object
        The value to check.
    choices : collection of str
        The valid strings. Case matters.

    Returns
    -------
    str
        ``given``, unchanged.

    Raises
    ------
    InputError
        If it is not among the choices. The message suggests the nearest.

    Examples
    --------
    >>> import mmlp.frontend
    >>> mmlp.frontend.one_of("method", "exakt", ["exact", "approx"])
    Traceback (most recent call last):
        ...
    mmlp.InputError: unknown method 'exakt'; did you mean 'exact'? Choices: exact, approx
    """
    if not isinstance(given, str) or given not in choices:
        raise unknown_choice(what, given, choices)
    return given


def as_python(value: Any) -> Any:
    """Turn a numpy number or string into Python's own, also inside a tuple. Leave all else."""
    if isinstance(value, np.floating):
        return float(value)
    if isinstance(value, np.bool_ | np.str_):
        return value.item()
    # numpy counts a timedelta64 as an integer, but as an int it would lose its unit.
    if isinstance(value, np.integer) and not isinstance(value, np.timedelta64):
        return value.item()
    if type(value) is tuple:
        return tuple(map(as_python, value))
    return value


def _is_whole(value: Any) -> bool:
    if isinstance(value, bool):
        return False
    if isinstance(value, numbers.Integral):
        return True
    return isinstance(value, numbers.Real) and math.isfinite(value) and float(value).is_integer()


def whole_number(what: str, given: Any, least: int = 0, most: int = 2**62) -> int:
    """Check that a value is a whole number within a range.

    Parameters
    ----------
    what : str
        What the message calls the value.
    given : object
        The value to check. A float such as ``1e6`` is accepted, but a bool is not.
    least : int, default 0
        The smallest valid number.
    most : int, default 2**62
        The largest valid number. The default fits the 64-bit integers of compiled code.

    Returns
    -------
    int
        The value as a Python int.

    Raises
    ------
    InputError
        If it is not a whole number, or is below ``least``.
    LimitError
        If it is above ``most``.

    Examples
    --------
    >>> import mmlp.frontend
    >>> mmlp.frontend.whole_number("rounds", 1e3, least=1)
    1000
    """
    # The usual case comes first, because every edge of a network passes through here.
    if type(given) is int and least <= given <= most:
        return given
    given = as_python(given)
    if not _is_whole(given) or given < least:
        raise InputError(f"{what} must be a whole number of at least {least}, got {given!r}")
    if given > most:
        raise LimitError(f"{what} is limited to {most:,}, got {int(given):,}")
    return int(given)


def real_number(
    what: str, given: Any, least: float = 0.0, most: float = MAX_TIME, *, above: bool = False
) -> float:
    """Check that a value is a number within a range.

    Parameters
    ----------
    what : str
        What the message calls the value.
    given : object
        The value to check. Neither a bool nor NaN is accepted.
    least : float, default 0
        The lower end of the range.
    most : float, default 1e150
        The largest valid number.
    above : bool, default False
        Whether ``least`` itself is excluded.

    Returns
    -------
    float
        The value as a Python float.

    Raises
    ------
    InputError
        If it is not a number, or lies outside the range.

    Examples
    --------
    >>> import mmlp.frontend
    >>> mmlp.frontend.real_number("timeout", 0, above=True)
    Traceback (most recent call last):
        ...
    mmlp.InputError: timeout must be above 0, got 0
    """
    if isinstance(given, bool) or not isinstance(given, numbers.Real):
        raise InputError(f"{what} must be a number, got {given!r}")
    number: Any = as_python(given)
    large_enough = number > least if above else number >= least  # False for NaN.
    if not large_enough:
        rule = "above" if above else "at least"
        raise InputError(f"{what} must be {rule} {least:g}, got {given!r}")
    if number > most:
        raise InputError(f"{what} must be at most {most:g}, got {given!r}")
    return float(given)


def is_masked(given: Any) -> bool:
    """Return whether an array, or a nested list, has an entry that ``numpy.ma`` masks.

    ``np.asarray`` drops a mask, and would pass the numbers under it off as data.
    """
    if not isinstance(given, list | tuple):
        return bool(np.ma.is_masked(given))
    # Looking at the types first saves a call per entry of a long list of plain numbers.
    entry_types = set(map(type, given))
    is_nested = any(issubclass(kind, np.ma.MaskedArray | list | tuple) for kind in entry_types)
    return is_nested and any(map(is_masked, given))


def non_negative_numbers(what: str, given: Any) -> Floats:
    """Check a flat, non-empty list of numbers from 0 to ``MAX_TIME``, and return a float copy."""
    if is_masked(given):
        raise InputError(f"{what} has masked entries, which are not data; leave them out")
    try:
        array = np.asarray(given)
    except ValueError:  # A ragged list, which the next test refuses.
        array = np.empty(0)
    if array.ndim != 1 or not array.size or array.dtype.kind not in "iuf":
        raise InputError(f"{what} must be a non-empty list of numbers, got {given!r:.80}")
    array = np.add(array, 0.0, dtype=float)  # Adding zero turns -0.0 into 0.0.
    if not 0 <= array.min() <= array.max() <= MAX_TIME:
        valid = (array >= 0) & (array <= MAX_TIME)
        raise InputError(f"{what} must be finite and not negative, got {array[~valid][0]:g}")
    return array
