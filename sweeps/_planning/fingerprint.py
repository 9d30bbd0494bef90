"""A digest of a class that lives in a script or a notebook, and of all that it uses.

Such a class has no module whose text could stand for it. So this follows it as pickling does:
through its attributes, its functions' code, and the globals and closures that those read. Places
in files and in memory are left out, so an unchanged script gives the same digest.
"""

import contextlib
import dis
import functools
import hashlib
import inspect
import sys
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, range)
_BOOKKEEPING = {
    *("__module__", "__doc__", "__dict__", "__weakref__", "__annotations__", "__firstlineno__"),
    *("__abstractmethods__", "_abc_impl", "__static_attributes__", "__slotnames__"),
    *("__dataclass_fields__", "__dataclass_params__", "__annotate_func__", "__annotations_cache__"),
}
_UNSEEN = {"open", "eval", "exec", "globals", "environ", "getenv", "import_module", "read_text"}
_UNSEEN |= {"read_bytes", "load", "loadtxt", "read_csv", "read_parquet"}
_USUAL_ALIASES = {"np": "numpy", "pd": "pandas"}


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _instructions(inner)


def is_importable(value: Any) -> bool:
    """Whether workers find it by its name, as opposed to being sent its content."""
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    if module in (None, "__main__") or not isinstance(name, str):
        return False
    found = functools.reduce(
        lambda owner, part: getattr(owner, part, None),
        name.split("."),
        sys.modules.get(str(module)),
    )
    return found is value or module == "builtins"


class Fingerprint:
    def __init__(self, factory: type) -> None:
        self.modules: set[str] = set()
        """Those that it uses."""
        self.blind_spots: set[str] = set()
        """What it uses that the digest cannot follow."""
        self.in_own_text = True
        """Whether the text of the class says all that there is to say."""
        self._factory, self._numbers, self._kept = factory, dict[int, int](), list[Any]()
        self.digest = self._of(factory)

    def _of(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if id(value) in self._numbers and not isinstance(value, tuple | frozenset):
            return f"again {self._numbers[id(value)]}"
        if not isinstance(value, tuple | frozenset):  # Whether those are shared is an accident.
            self._numbers[id(value)] = len(self._numbers)
            self._kept.append(value)  # So that no other object gets its id.
        return hashlib.sha256(
            repr([type(value).__name__, *self._parts(value)]).encode()
        ).hexdigest()

    def _parts(self, value: Any) -> Iterator[Any]:
        if isinstance(value, types.ModuleType):
            self.modules.add(value.__name__)
            if value.__name__ == "__main__":
                self.blind_spots.add("__main__")
            yield value.__name__
        elif value is not self._factory and is_importable(value):
            self.modules.add(value.__module__)
            yield value.__module__, value.__qualname__
        elif isinstance(value, type):
            yield from self._class_parts(value)
        elif isinstance(value, types.FunctionType):
            yield from self._function_parts(value)
        elif isinstance(value, types.CodeType):
            yield value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames
            yield from map(self._of, value.co_consts)
        elif type(value) in (set, frozenset):
            yield from sorted(map(self._of, sorted(value, key=repr)))
        elif type(value) in (list, tuple):
            yield from map(self._of, value)
        elif type(value) in (dict, types.MappingProxyType):
            yield from map(self._of, value.items())
        elif type(value) is np.ndarray and not value.dtype.hasobject:
            yield value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        elif isinstance(value, property):
            yield from map(self._of, (value.fget, value.fset))
        elif wrapped := [each for each in ("py_func", "__wrapped__") if hasattr(value, each)]:
            yield self._of(getattr(value, wrapped[0]))
        elif isinstance(value, functools.cached_property):
            yield self._of(value.func)
        else:
            yield from self._pickled_parts(value)

    def _class_parts(self, kind: type) -> Iterator[Any]:
        self.in_own_text &= kind is self._factory
        yield kind.__qualname__, self._of(kind.__bases__)
        for name, member in vars(kind).items():
            if name not in _BOOKKEEPING and not inspect.ismemberdescriptor(member):
                own = getattr(member, "__qualname__", "") == f"{kind.__qualname__}.{name}"
                self.in_own_text &= own
                yield name, self._of(member)

    def _function_parts(self, function: types.FunctionType) -> Iterator[Any]:
        code, read = function.__code__, {}
        for instruction in _instructions(code):
            name = instruction.argval
            if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in function.__globals__:
                read[name] = function.__globals__[name]
            elif instruction.opname == "IMPORT_NAME":
                self.modules.add(name)
            if instruction.opcode in dis.hasname and name in _UNSEEN:
                self.blind_spots.add(name)
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # The cell is empty.
                read[name] = cell.cell_contents
        for name, value in read.items():
            module = value.__name__ if isinstance(value, types.ModuleType) else None
            plain_import = module == _USUAL_ALIASES.get(name, name)
            self.in_own_text &= plain_import or value is self._factory
        defaults = function.__defaults__, function.__kwdefaults__, vars(function)
        self.in_own_text &= not any(defaults)
        yield from map(self._of, (code, defaults, read))

    def _pickled_parts(self, value: Any) -> Iterator[Any]:
        try:
            recipe = value.__reduce_ex__(2)
            parts = (
                [recipe]
                if isinstance(recipe, str)
                else [*recipe[:3], *(list(each or ()) for each in recipe[3:5])]
            )
        except Exception:  # Any object can refuse, in any way.
            self.blind_spots.add(f"a {type(value).__name__}")
        else:
            yield from map(self._of, parts)
