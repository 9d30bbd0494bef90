"""Marking the methods that replace one of numba's."""

import inspect
from collections.abc import Callable
from typing import Any


class _Overriding:
    """Stands for a method until its class is made, and then checks it against the base class."""

    def __init__(self, method: Callable[..., Any]) -> None:
        self._method = method

    def __set_name__(self, owner: type, name: str) -> None:
        replaced = getattr(owner.__base__, name)
        if _parameter_count(replaced) != _parameter_count(self._method):
            raise TypeError(f"{replaced.__qualname__} takes other parameters")
        setattr(owner, name, self._method)


def overriding(method: Callable[..., Any]) -> Any:
    """Make the class's definition fail unless its base has this method, with as many parameters.

    Otherwise numba could rename the method, and our replacement would silently never run.
    """
    return _Overriding(method)


def _parameter_count(function: Callable[..., Any]) -> int:
    return len(inspect.signature(function).parameters)
