"""Locks that let threads share an object whose arrays compiled code writes to.

Kernels release the GIL, so nothing else keeps two threads out of the same arrays. Such an object
sets ``self._lock = new_lock()``, and marks its methods with ``@locked``.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

_Method = TypeVar("_Method", bound=Callable[..., Any])

new_lock = threading.RLock
"""The lock is re-entrant, so that one locked method may call another."""


def locked(method: _Method) -> _Method:
    """Make a method hold its object's ``_lock`` while it runs."""

    @functools.wraps(method)
    def with_lock(self: Any, *arguments: Any, **options: Any) -> Any:
        with self._lock:
            return method(self, *arguments, **options)

    return cast(_Method, with_lock)
