"""Whether a parameter's printed text can stand for it in a run id.

Result folders hold ids that were made from the printed text of parameters, so that text is used
wherever it is sound. It must meet three conditions.

1. It shows the whole value. A long array is cut short, and an object shows what it chooses to.
2. It is the same in every process. An address is not, nor the order of a set of strings.
3. No other value has it. ``1`` and ``"1"`` print alike, so each text has one owner: a number, None
   or a bool owns its text, a container or another object owns text that matches ``_OBJECT_TEXT``,
   and a string owns the rest. A path counts as its string, and numpy's integers and doubles count
   as Python's.

Whatever is not known to meet them is left to ``value_digest``. To err that way only has some runs
done again.
"""

import builtins
import collections
import contextlib
import dataclasses
import datetime
import decimal
import enum
import fractions
import math
import pathlib
import re
import types
from typing import Any

import numpy as np

from sweeps._planning.plugins.class_digest import is_importable
from sweeps._planning.plugins.local_modules import find_local_modules

_OBJECT_TEXT = re.compile(
    r"""
    [\[({<] .* [\])}>]                        # [1, 2], {'a': 1}, <class 'int'>
    | [\w.<>]+ \( (\w+=.* | [\[{].*)? \)      # Settings(depth=3), frozenset({1})
    | range\(.*\) | b'.*' | b".*"
    | [A-Z]\w* \. [A-Z][A-Z0-9_]*             # Mode.FAST
    """,
    re.VERBOSE | re.DOTALL,
)
_NEXT_PARAMETER = re.compile(r",\w+=")

_SCALAR_TYPES = (type(None), bool, int, float, np.bool_, np.float64)
_TYPES_WITH_WHOLE_REPR = (
    *_SCALAR_TYPES,
    *(complex, str, np.str_, bytes, range, pathlib.PosixPath, pathlib.WindowsPath),
    *(decimal.Decimal, fractions.Fraction, datetime.date, datetime.timedelta),
)

# These are numpy's defaults, which a script may have changed.
_PRINT_OPTIONS: dict[str, Any] = {
    "precision": 8,
    "threshold": 1000,
    "edgeitems": 3,
    "linewidth": 75,
    "suppress": False,
    "nanstr": "nan",
    "infstr": "inf",
    "sign": "-",
    "floatmode": "maxprec",
    "legacy": False,
}

# All that a dataclass or a named tuple holds besides its fields, if its body defines nothing else.
_GENERATED_ATTRIBUTES = {
    *vars(dataclasses.make_dataclass("Empty", [], frozen=True)),
    *vars(collections.namedtuple("Empty", [])),
    *("__annotations__", "__orig_bases__", "__firstlineno__", "__static_attributes__"),
    "__slotnames__",  # Pickling an instance adds this.
}


def identifying_text(value: Any, policy_module: str | None) -> str | None:
    """Return the value's printed text if that identifies it, and otherwise None.

    ``policy_module`` names the module of the policy that takes it, whose code is in the id already.

    >>> identifying_text([1, "a"], None), identifying_text(1, None), identifying_text("1", None)
    ("[1, 'a']", '1', None)
    """
    with np.printoptions(**_PRINT_OPTIONS):
        try:
            if not _repr_is_whole(value, policy_module):
                return None
        except RecursionError:  # It contains itself.
            return None
        text = f"{value}"
    if type(value) in _SCALAR_TYPES or isinstance(value, np.integer):
        return text
    if type(value) in (str, np.str_) or isinstance(value, pathlib.Path):
        is_taken = _is_scalar_text(text) or _OBJECT_TEXT.fullmatch(text)
        return None if is_taken or _NEXT_PARAMETER.search(text) else text
    if type(value) is np.ndarray and value.size == 1:  # It prints as a list does.
        return None
    if dataclasses.is_dataclass(value) and text != repr(value):  # It has a __str__ of its own.
        return None
    return text if _OBJECT_TEXT.fullmatch(text) else None


def _is_scalar_text(text: str) -> bool:
    for number_type in (int, float):
        with contextlib.suppress(ValueError):
            if str(number_type(text)) == text:
                return True
    return text in ("None", "True", "False")


def _repr_is_whole(value: Any, policy_module: str | None) -> bool:
    """Return whether ``repr(value)`` shows all of the value, and is the same in every process."""
    kind = type(value)
    if kind in _TYPES_WITH_WHOLE_REPR or isinstance(value, np.integer):
        return True
    if kind is np.ndarray:
        return _array_prints_whole(value)
    if kind is types.BuiltinFunctionType or kind is np.ufunc:
        # These print without their module, so each name is given to one function.
        modules = [np] if kind is np.ufunc else [builtins, math]
        named = [getattr(module, value.__name__, None) for module in modules]
        return value is next(filter(None, named), None)
    if kind is type:
        return _is_known_by_name(value, policy_module)
    if isinstance(value, enum.Enum):
        return _is_known_by_name(kind, policy_module)

    items = _printed_items(value, policy_module)
    return items is not None and all(_repr_is_whole(item, policy_module) for item in items)


def _printed_items(value: Any, policy_module: str | None) -> Any:
    """Return a container's items if it prints them all in a fixed order, and otherwise None."""
    kind = type(value)
    if kind in (list, tuple):
        return value
    if kind in (dict, collections.OrderedDict):
        return value.items()
    if kind is types.SimpleNamespace:
        return vars(value).items()
    if kind in (set, frozenset):
        # The order follows the hashes, and only those of numbers are the same in every process.
        are_numbers = all(type(item) in (int, float) and item == item for item in value)
        return value if are_numbers or len(value) == 1 else None
    return _printed_fields(value, policy_module)


def _printed_fields(value: Any, policy_module: str | None) -> Any:
    """Return the fields of a dataclass or a named tuple if its text says all, or else None."""
    kind = type(value)
    if dataclasses.is_dataclass(kind):
        names = [field.name for field in dataclasses.fields(kind)]
    elif isinstance(value, tuple) and hasattr(kind, "_fields"):
        names = list(kind._fields)
    else:
        return None
    fields = {name: getattr(value, name, None) for name in names}
    pairs = ", ".join(f"{name}={field!r}" for name, field in fields.items())
    prints_fields = repr(value) in (f"{kind.__qualname__}({pairs})", f"{kind.__name__}({pairs})")
    has_other_state = getattr(value, "__dict__", {}).keys() - fields.keys()
    has_code = kind.__bases__ not in ((object,), (tuple,)) or (
        vars(kind).keys() - fields.keys() - _GENERATED_ATTRIBUTES
    )
    if has_code and not _is_known_by_name(kind, policy_module):
        return None
    return fields.values() if prints_fields and not has_other_state else None


def _is_known_by_name(cls: type, policy_module: str | None) -> bool:
    """Return whether the class is installed, or is in the module whose text the id covers."""
    module = str(cls.__module__)
    return is_importable(cls) and (module == policy_module or not find_local_modules([module]))


def _array_prints_whole(array: np.ndarray) -> bool:
    """Return whether the array has the dtype that its text suggests, and all its digits print."""
    if not 0 < array.size <= _PRINT_OPTIONS["threshold"]:
        return False
    if array.dtype != np.float64:
        return array.dtype in (np.int64, np.bool_)
    printed = [float(word) for word in re.findall(r"[^\s\[\]]+", str(array))]
    return np.array_equal(printed, array.ravel(), equal_nan=True)
