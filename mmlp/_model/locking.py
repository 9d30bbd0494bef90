"""Locks that let threads share an object whose arrays compiled code writes to.

Kernels release the GIL, so nothing else keeps two threads out of the same arrays. Such an object
sets ``self._lock = new_lock()``, and marks its methods with ``@locked``.

A forked child has only the thread that forked. If another thread held a lock, the child would wait
for it for ever, and would find the arrays half written. So a fork first takes all of these locks,
and both processes release them afterwards.
"""

import functools
import os
import threading
import weakref
from collections.abc import Callable
from typing import Any, TypeVar, cast

_Method = TypeVar("_Method", bound=Callable[..., Any])

# A fork waits this many seconds for a lock before it suspects that the holder needs one of its own.
_PATIENCE = 0.01

_registry_lock = threading.RLock()
_locks: weakref.WeakSet[Any] = weakref.WeakSet()
_held_for_fork: list[Any] = []  # Only the holder of ``_registry_lock`` touches it.


def hold_during_forks(lock: Any) -> None:
    """Have every fork take this re-entrant lock first, for as long as the lock exists."""
    with _registry_lock:
        _locks.add(lock)


def new_lock() -> threading.RLock:
    """Return a lock that is safe in forks. It is re-entrant, so locked methods may call others."""
    lock = threading.RLock()
    hold_during_forks(lock)
    return lock


def locked(method: _Method) -> _Method:
    """Make a method hold its object's ``_lock`` while it runs."""

    @functools.wraps(method)
    def with_lock(self: Any, *arguments: Any, **options: Any) -> Any:
        with self._lock:
            return method(self, *arguments, **options)

    return cast(_Method, with_lock)


def _take_all_locks() -> None:
    """Take every lock, without knowing in which order other threads nest them.

    If one is busy, let all others go and wait for that one alone, so that its holder can finish.
    """
    first: Any = _registry_lock
    while True:
        first.acquire()
        held = [first]
        busy = _try_to_take([_registry_lock], held) or _try_to_take(list(_locks), held)
        if busy is None:
            _held_for_fork.extend(held)
            return
        for lock in held:
            lock.release()
        first = busy


def _try_to_take(locks: list[Any], held: list[Any]) -> Any:
    """Take locks and add them to ``held``. Return the first that is busy, or None."""
    for lock in locks:
        if not lock.acquire(timeout=_PATIENCE):
            return lock
        held.append(lock)
    return None


def _release_all_locks() -> None:
    held = _held_for_fork.copy()
    _held_for_fork.clear()
    for lock in held:
        lock.release()


if hasattr(os, "register_at_fork"):  # Windows has no fork.
    os.register_at_fork(
        before=_take_all_locks,
        after_in_parent=_release_all_locks,
        after_in_child=_release_all_locks,
    )
