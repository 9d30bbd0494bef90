"""A digest of a class that lives in a script or a notebook, and of all that it uses.

Such a class has no module whose text could stand for it. The script's text will not do, since an
edit elsewhere in it, such as to the number of seeds, must not give the runs new ids. Nor will the
text of the class, which may call a function or read a constant that has changed.

So the class is followed as cloudpickle follows it to send it to a worker: through its bases and
attributes, its functions' bytecode and defaults, and the globals and closures that those read. Each
object's digest is a hash of its type's name and its parts' digests, as in a Merkle tree. The walk
stops at whatever can be imported, which is known by its name. Line numbers, file names and
addresses are left out, so an unchanged script gives the same digest in every process.

The digest goes into run ids. So any change to what is hashed, or to its order, makes users' stored
runs be done again.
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

_TYPES_KNOWN_BY_REPR = (type(None), type(...), bool, int, float, complex, str, bytes, range)

# Attributes that Python keeps on a class. They do not affect what it does, or repeat what others
# say, and some come and go within one process.
_IGNORED_ATTRIBUTES = frozenset(
    """
    __module__ __doc__ __dict__ __weakref__ __annotations__ __firstlineno__ __abstractmethods__
    _abc_impl __static_attributes__ __slotnames__ __dataclass_fields__ __dataclass_params__
    __annotate_func__ __annotations_cache__
    """.split()
)

# Code that mentions one of these probably reads a file or the environment, or looks up other code
# as it runs. The digest cannot follow that.
_UNWATCHED_NAMES = frozenset(
    """
    open eval exec globals environ getenv import_module read_text read_bytes load loadtxt read_csv
    read_parquet
    """.split()
)

_USUAL_ALIASES = {"np": "numpy", "pd": "pandas"}


def is_importable(value: Any) -> bool:
    """Return whether a worker finds this class or function by its name, and is not sent it."""
    module = getattr(value, "__module__", None)
    name = getattr(value, "__qualname__", None)
    if module in (None, "__main__") or not isinstance(name, str):
        return False
    found = sys.modules.get(str(module))
    for part in name.split("."):
        found = getattr(found, part, None)
    # Types such as that of functions claim to be built in, but have no name there.
    return found is value or module == "builtins"


class ClassDigest:
    """The digest of a class, and what was learnt on the walk that made it.

    Attributes
    ----------
    digest : str
        The digest, in hexadecimal.
    modules : set of str
        The modules at which the walk stopped. Their content is not in the digest.
    unwatched : set of str
        What the class uses that the digest cannot follow, in words for a message.
    is_self_contained : bool
        Whether the text of the class says all that the digest does. That is so if it holds only
        methods that were defined in it, without default arguments, and these refer to nothing
        outside it but modules under their usual names.
    """

    def __init__(self, root: Any) -> None:
        self.modules: set[str] = set()
        self.unwatched: set[str] = set()
        self.is_self_contained = True
        self._root = root
        self._visit_numbers: dict[int, int] = {}  # By the object's id.
        self._visited: list[Any] = []  # Keeps them alive, so that no other object gets their id.
        self.digest = self._digest_of(root)

    def _digest_of(self, value: Any) -> str:
        """Return the text that stands for a value.

        An object that was met before is known by the number of that visit, which ends cycles.
        Tuples and frozensets are walked every time, as it is an accident whether equal ones are one
        object.
        """
        if type(value) in _TYPES_KNOWN_BY_REPR:
            return repr(value)
        if not isinstance(value, tuple | frozenset):
            if id(value) in self._visit_numbers:
                return f"again {self._visit_numbers[id(value)]}"
            self._visit_numbers[id(value)] = len(self._visited)
            self._visited.append(value)
        parts = [type(value).__name__, *self._parts_of(value)]
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def _parts_of(self, value: Any) -> Iterator[Any]:
        """Yield what defines a value, as digests and as plain values with a stable ``repr``."""
        if isinstance(value, types.ModuleType):
            self.modules.add(value.__name__)
            if value.__name__ == "__main__":
                self.unwatched.add("__main__")
            yield value.__name__
        elif self._is_known_by_name(value):
            module = str(value.__module__)  # That of mmlp's classes hashes differently.
            self.modules.add(module)
            yield module, value.__qualname__
        elif isinstance(value, type):
            yield from self._parts_of_class(value)
        elif isinstance(value, types.FunctionType):
            yield from self._parts_of_function(value)
        elif isinstance(value, types.CodeType):
            yield value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames
            yield from map(self._digest_of, value.co_consts)
        elif type(value) in (set, frozenset):
            # A set's order differs between processes, and the order of visits affects digests.
            yield from sorted(map(self._digest_of, sorted(value, key=repr)))
        elif type(value) in (list, tuple):
            yield from map(self._digest_of, value)
        elif type(value) in (dict, types.MappingProxyType):
            yield from map(self._digest_of, value.items())
        elif type(value) is np.ndarray and not value.dtype.hasobject:
            yield value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        elif isinstance(value, property):
            yield from map(self._digest_of, (value.fget, value.fset))
        elif hasattr(value, "py_func"):  # A function that numba compiles.
            yield self._digest_of(value.py_func)
        elif hasattr(value, "__wrapped__"):  # Such as a static method or a cached function.
            yield self._digest_of(value.__wrapped__)
        elif isinstance(value, functools.cached_property):
            yield self._digest_of(value.func)
        else:
            yield from self._parts_of_instance(value)

    def _is_known_by_name(self, value: Any) -> bool:
        return value is not self._root and is_importable(value)

    def _parts_of_class(self, cls: type) -> Iterator[Any]:
        if cls is not self._root:
            self.is_self_contained = False
        yield cls.__qualname__, self._digest_of(cls.__bases__)
        for name, member in vars(cls).items():
            if name in _IGNORED_ATTRIBUTES or inspect.ismemberdescriptor(member):
                continue
            if getattr(member, "__qualname__", "") != f"{cls.__qualname__}.{name}":
                self.is_self_contained = False
            yield name, self._digest_of(member)

    def _parts_of_function(self, function: types.FunctionType) -> Iterator[Any]:
        for instruction in _instructions(function.__code__):
            if instruction.opname == "IMPORT_NAME":
                self.modules.add(instruction.argval)
            if instruction.opcode in dis.hasname and instruction.argval in _UNWATCHED_NAMES:
                self.unwatched.add(instruction.argval)

        variables = _outer_variables(function)
        for name, value in variables.items():
            if value is not self._root and not _is_module_by_usual_name(name, value):
                self.is_self_contained = False
        attached = function.__defaults__, function.__kwdefaults__, vars(function)
        if any(attached):
            self.is_self_contained = False
        yield from map(self._digest_of, (function.__code__, attached, variables))

    def _parts_of_instance(self, value: Any) -> Iterator[Any]:
        """Yield the digests of what pickle would rebuild the object from."""
        try:
            reduced = self._reduce(value)
            if isinstance(reduced, str):  # The name of a global.
                parts: list[Any] = [reduced]
            else:
                # A callable, its arguments and a state, then iterators over list and dict items.
                parts = list(reduced[:3])
                parts += [list(items or ()) for items in reduced[3:5]]
        except Exception:  # Any object can refuse, in any way.
            self._skip(value)
        else:
            yield from map(self._digest_of, parts)

    def _reduce(self, value: Any) -> Any:
        return value.__reduce_ex__(2)

    def _skip(self, value: Any) -> None:
        """Deal with an object whose content cannot be read."""
        self.unwatched.add(f"a {type(value).__name__}")


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    """Yield the code's instructions, and those of the functions and classes nested in it."""
    yield from dis.get_instructions(code)
    for nested in filter(inspect.iscode, code.co_consts):
        yield from _instructions(nested)


def _outer_variables(function: types.FunctionType) -> dict[str, Any]:
    """Return the globals that a function reads and the variables of its closure, by name."""
    code = function.__code__
    variables = {}
    for instruction in _instructions(code):
        name = instruction.argval
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in function.__globals__:
            variables[name] = function.__globals__[name]
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # The variable has no value yet.
            variables[name] = cell.cell_contents
    return variables


def _is_module_by_usual_name(name: str, value: Any) -> bool:
    return isinstance(value, types.ModuleType) and value.__name__ == _USUAL_ALIASES.get(name, name)
