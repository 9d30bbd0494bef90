"""A digest of the whole content of a plug-in's parameter.

It is the walk of ``class_digest``, started from any value: an array, a DataFrame, a container, a
function or an instance. There are two differences. An object that the walk cannot read is an
error, since two policies that differed only there would share their results. And the kinds of data
that parameters tend to hold are read by their content, whatever their layout in memory.

The digest goes into run ids. So any change to what is hashed, or to its order, makes users' stored
runs be done again.
"""

import copyreg
import functools
import sys
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

from sweeps._planning.plugins.class_digest import ClassDigest, is_importable

# Objects that reach each other through sets are walked once for each way to reach them, which can
# take exponential time. This many visits take some seconds. No id depends on the limit.
_MAX_VISITS_IN_SETS = 1_000_000

_CACHED_FUNCTION_TYPE = type(functools.cache(len))


class ValueDigest(ClassDigest):
    """The digest of a value, with the attributes of a ``ClassDigest``.

    Raises
    ------
    ValueError
        If part of the value cannot be read. The message says which.
    """

    def __init__(self, value: Any) -> None:
        self._visits_in_sets = 0
        super().__init__([value])  # By itself, a string or a number would not be hashed.

    def _is_known_by_name(self, value: Any) -> bool:
        # A wrapper of a built-in function takes on its module and its name.
        return is_importable(value) and not (
            value.__module__ == "builtins" and hasattr(value, "__wrapped__")
        )

    def _parts_of(self, value: Any) -> Iterator[Any]:
        # These are slow to import, and are loaded already if a value comes from them.
        pandas = sys.modules.get("pandas")
        networkx = sys.modules.get("networkx")
        if isinstance(value, set | frozenset):
            yield self._digest_of((type(value), getattr(value, "__dict__", None)))
            yield sorted(map(self._digest_of_member, value))
        elif type(value) is np.ndarray and value.dtype.names:  # This leaves out any padding.
            yield from (self._digest_of((name, value[name])) for name in value.dtype.names)
        elif pandas and type(value) in (pandas.DataFrame, pandas.Series):
            yield from self._parts_of_table(value)
        elif pandas and isinstance(value, pandas.Index):
            yield self._digest_of((tuple(value.names), getattr(value, "freqstr", None)))
            yield self._digest_of_column(value)
        elif networkx and isinstance(value, networkx.Graph):
            yield self._digest_of((type(value), _attributes_without_caches(value)))
        elif isinstance(value, types.MethodType):
            yield self._digest_of((value.__func__, value.__self__))
        elif value is np.random.mtrand._rand:
            # Each of scipy's distributions holds this generator, which every process seeds anew.
            yield "numpy's global generator"
        elif hasattr(type(value), "__getattr__") and not isinstance(value, type | types.ModuleType):
            # It may answer to any name, and so pass for a function or a wrapper.
            yield from self._parts_of_instance(value)
        elif _is_wrapper_with_state(value) and not self._is_known_by_name(value):
            yield from self._parts_of_instance(value)
        else:
            yield from super()._parts_of(value)

    def _digest_of_member(self, member: Any) -> str:
        """Digest a member of a set and forget those visits, so that their order has no effect."""
        count_before = len(self._visited)
        digest = self._digest_of(member)
        self._visits_in_sets += len(self._visited) - count_before
        if self._visits_in_sets > _MAX_VISITS_IN_SETS:
            raise ValueError("too many of its objects are reached through sets")
        while len(self._visited) > count_before:
            del self._visit_numbers[id(self._visited.pop())]
        return digest

    def _parts_of_table(self, table: Any) -> Iterator[Any]:
        """Yield the digests of the labels and values of a DataFrame or a Series."""
        self.modules.add("pandas")
        yield self._digest_of((tuple(table.attrs.items()), table.index.copy()))
        if table.ndim == 1:
            yield self._digest_of(table.name), self._digest_of_column(table)
        else:
            yield self._digest_of(table.columns.copy())
            yield from (self._digest_of_column(column) for _, column in table.items())

    def _digest_of_column(self, column: Any) -> str:
        """Return the digest of the dtype and the values of a Series or an Index."""
        dtype = column.dtype
        if dtype.name == "category":
            content = dtype.categories.copy(), dtype.ordered, np.array(column.array.codes)
            return self._digest_of(content)
        is_numeric = isinstance(dtype, np.dtype) and not dtype.hasobject
        return self._digest_of((str(dtype), np.array(column) if is_numeric else list(column)))

    def _reduce(self, value: Any) -> Any:
        # Pickle looks here first. That is how it takes a regular expression or a ufunc apart.
        reducer = copyreg.dispatch_table.get(type(value))
        return reducer(value) if reducer else super()._reduce(value)

    def _skip(self, value: Any) -> None:
        raise ValueError(f"the content of a {type(value).__name__} cannot be read")


def _attributes_without_caches(graph: Any) -> dict[str, Any]:
    """Return a networkx graph's attributes, without those that it gains when it is looked at."""
    return {
        name: attribute
        for name, attribute in vars(graph).items()
        if name != "__networkx_cache__"
        and not isinstance(getattr(type(graph), name, None), functools.cached_property)
    }


def _is_wrapper_with_state(value: Any) -> bool:
    """Return whether this is an object that wraps a function, and may change what it does."""
    only_wrap = (types.FunctionType, type, staticmethod, classmethod, _CACHED_FUNCTION_TYPE)
    if isinstance(value, only_wrap) or hasattr(value, "py_func"):
        return False
    return hasattr(value, "__wrapped__")
