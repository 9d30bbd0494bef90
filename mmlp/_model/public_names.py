"""The names under which users meet our classes and functions."""

import inspect
import sys
import types
from collections.abc import Iterable, Mapping
from typing import Any


def publish(module: str) -> None:
    """Have ``repr``, tracebacks, ``help`` and pickles name ``module`` as the home of its exports.

    Private modules can then move without breaking what users have stored.
    """
    names = vars(sys.modules[module])
    for value in map(names.get, names["__all__"]):
        if (inspect.isclass(value) or inspect.isfunction(value)) and "._" in value.__module__:
            value.__module__ = module


def keep_importable(old_modules: Iterable[str], names: Mapping[str, Any]) -> None:
    """Let pickles that name modules of an earlier release find ``names`` there."""
    for old in old_modules:
        vars(sys.modules.setdefault(old, types.ModuleType(old))).update(names)
