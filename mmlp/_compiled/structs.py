"""Immutable bundles of arrays and numbers, which compiled code receives as one pointer.

numba would pass a named tuple field by field, through every call. For our nested bundles that is
hundreds of arguments, and most of the time that it takes to compile. A struct instead packs its
fields into one block of memory when it is built. ``backend.struct_type`` describes that block, and
teaches numba to read it.
"""

import dataclasses
import functools
import numbers
import struct
from typing import Any, dataclass_transform

import numpy as np
from numba import from_dtype, types

from mmlp._compiled.backend.struct_type import StructType


@dataclass_transform(frozen_default=True)
class Struct:
    """The base class of bundles. A subclass lists its fields, and becomes a frozen dataclass.

    A field holds a bool, an int, a float, a C-contiguous array or another struct. Its type in
    compiled code follows from its value and not from its annotation, so a float field needs ``1.0``
    and not ``1``.

    Only the contents of the arrays may change. A number that compiled code updates is therefore an
    array of one entry. ``dataclasses.replace`` builds a struct with some other fields.

    Compiled code can read fields and pass structs on. It cannot build or return one, and it sees no
    methods or properties.
    """

    _numba_type_: StructType  # numba reads a value's type from an attribute of this name.
    _record: np.ndarray  # The packed fields.
    _address: int  # Where ``_record`` lies in memory. This is all that a kernel receives.

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True, eq=False)(cls)

    def __post_init__(self) -> None:
        field_types = []
        packed_fields = []
        for name, value in vars(self).items():
            field_type, packed = _pack(value)
            field_types.append((name, field_type))
            packed_fields.append(packed)
        record = np.frombuffer(b"".join(packed_fields), np.int64).copy()
        vars(self).update(
            _numba_type_=_struct_type(type(self), tuple(field_types)),
            _record=record,
            _address=record.ctypes.data,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """Copy and unpickle through the constructor, so that no copy keeps these addresses."""
        return type(self), tuple(getattr(self, name) for name in self._numba_type_.fields)


def _pack(value: Any) -> tuple[Any, bytes]:
    """Return a field's numba type, and its part of the record."""
    if isinstance(value, np.ndarray) and value.flags.c_contiguous:
        array_type = _array_type(value.dtype, value.ndim, value.flags.writeable)
        return array_type, struct.pack(f"{1 + value.ndim}Q", value.ctypes.data, *value.shape)
    if isinstance(value, Struct):
        return value._numba_type_, value._record.tobytes()
    if isinstance(value, bool | np.bool_):
        return types.boolean, struct.pack("q", bool(value))
    if isinstance(value, numbers.Integral):
        return types.int64, struct.pack("q", value)
    if isinstance(value, float):
        return types.float64, struct.pack("d", value)
    raise TypeError(f"a struct holds numbers, structs and contiguous arrays, got {value!r:.80}")


# Both kinds of type are cached, so that building another struct of a known layout is quick.
_struct_type: Any = functools.cache(StructType)


@functools.cache
def _array_type(dtype: np.dtype, dimensions: int, writeable: bool) -> Any:
    return types.Array(from_dtype(dtype), dimensions, "C", readonly=not writeable)
