"""The names under which users meet our classes and functions.

Users import ``mmlp.Network``, but the class is defined in a private module. If Python knew it by
that module, tracebacks and ``repr`` would show private paths, and moving a file would break every
pickle and every run id that names the class. So each public module renames its exports.
"""

import inspect
import sys
import types
from collections.abc import Iterable, Mapping
from typing import Any


class _PublicModuleName(str):
    """A ``__module__`` that reads as the public module, and is looked up as the defining one.

    Python uses ``__module__`` in two ways. Tracebacks, ``repr`` and pickles write it out as text.
    ``inspect.getsource``, ``typing.get_type_hints`` and ``doctest`` use it as a key of
    ``sys.modules``, to find the file with the definition. A plain string cannot serve both, so
    this one has the public module's text, and hashes as the defining module's name.
    """

    _defining: str

    def __new__(cls, public: str, defining: str) -> "_PublicModuleName":
        name = super().__new__(cls, public)
        name._defining = defining
        return name

    def __hash__(self) -> int:
        return hash(self._defining)

    def __eq__(self, other: object) -> bool:
        return other in (str(self), self._defining)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        """Pickle as the plain public name."""
        return str, (str(self),)


def publish(module: str) -> None:
    """Make a public module the home of the classes and functions that it exports.

    ``repr``, tracebacks and pickles then name that module, while ``inspect.getsource``
    still finds the definitions.

    Parameters
    ----------
    module : str
        The name of a module that is imported, or being imported, and has an ``__all__``. Of those
        names, the ones that are defined in a private module are changed.
    """
    names = vars(sys.modules[module])
    for value in map(names.get, names["__all__"]):
        if inspect.isfunction(value) and "._" in value.__module__:
            value.__module__ = module  # A function's code object knows its file.
        elif inspect.isclass(value) and "._" in value.__module__:
            # From Python 3.13 on, inspect needs this attribute, and setting __module__ deletes it.
            first_line = vars(value).get("__firstlineno__")
            value.__module__ = _PublicModuleName(module, value.__module__)
            if first_line is not None:
                value.__firstlineno__ = first_line  # type: ignore[attr-defined]


def keep_importable(old_modules: Iterable[str], names: Mapping[str, Any]) -> None:
    """Let pickles that name modules of an earlier release find ``names`` there."""
    for old in old_modules:
        vars(sys.modules.setdefault(old, types.ModuleType(old))).update(names)
