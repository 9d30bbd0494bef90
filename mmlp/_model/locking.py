"""Letting threads share an object whose arrays compiled code writes to."""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

_Method = TypeVar("_Method", bound=Callable[..., Any])
new_lock = threading.RLock


def locked(method: _Method) -> _Method:
    """Run a method under its object's ``_lock``. Other objects are not held up."""

    @functools.wraps(method)
    def in_turn(self: Any, *arguments: Any, **options: Any) -> Any:
        with self._lock:
            return method(self, *arguments, **options)

    return cast(_Method, in_turn)
