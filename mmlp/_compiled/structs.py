"""Immutable bundles of arrays and numbers, which compiled code receives as one pointer.

numba would pass a named tuple field by field, through every call. For our nested bundles that is
hundreds of arguments, and most of the time that it takes to compile.
"""

import dataclasses
import functools
import hashlib
import numbers
import struct
from typing import Any, dataclass_transform

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import NativeValue, lower_getattr_generic, models, register_model, unbox

from mmlp._compiled.backend.indexing import WORD, array_at


class StructType(types.Type):
    """The record is a list of words: each field in turn, with inner structs laid out in place.

    A number takes one word. An array takes its address, and then its shape.
    """

    def __init__(self, instance_class: type, fields: tuple[tuple[str, Any], ...]) -> None:
        self.instance_class = instance_class
        self.fields = dict(fields)
        self.offsets = {}
        self.words = 0
        for name, kind in fields:
            self.offsets[name] = self.words
            self.words += (
                kind.words if isinstance(kind, StructType) else 1 + getattr(kind, "ndim", 0)
            )
        layout = hashlib.sha256(f"{instance_class.__module__} {fields}".encode()).hexdigest()[:10]
        super().__init__(f"{instance_class.__name__}_{layout}")


_struct_type: Any = functools.cache(StructType)


@functools.cache
def _array_type(dtype: np.dtype, dimensions: int, writeable: bool) -> Any:
    return types.Array(from_dtype(dtype), dimensions, "C", readonly=not writeable)


def _encode(value: Any) -> tuple[Any, bytes]:
    """A field's type, and its words."""
    if isinstance(value, np.ndarray) and value.flags.c_contiguous:
        kind = _array_type(value.dtype, value.ndim, value.flags.writeable)
        return kind, struct.pack(f"{1 + value.ndim}Q", value.ctypes.data, *value.shape)
    if isinstance(value, Struct):
        return value._numba_type_, value._record.tobytes()
    if isinstance(value, bool | np.bool_):
        return types.boolean, struct.pack("q", bool(value))
    if isinstance(value, numbers.Integral):
        return types.int64, struct.pack("q", value)
    if isinstance(value, float):
        return types.float64, struct.pack("d", value)
    raise TypeError(f"a struct holds numbers, structs and contiguous arrays, got {value!r:.80}")


@dataclass_transform(frozen_default=True)
class Struct:
    """Subclasses are frozen dataclasses. The arrays' contents may change, and nothing else."""

    _numba_type_: StructType  # numba reads a value's type from this attribute.
    _record: np.ndarray
    _address: int

    def __init_subclass__(cls) -> None:
        dataclasses.dataclass(frozen=True, eq=False)(cls)

    def __post_init__(self) -> None:
        encoded = {name: _encode(value) for name, value in vars(self).items()}
        kinds = tuple((name, kind) for name, (kind, _) in encoded.items())
        record = np.frombuffer(b"".join(words for _, words in encoded.values()), np.int64).copy()
        vars(self).update(
            _numba_type_=_struct_type(type(self), kinds),
            _record=record,
            _address=record.ctypes.data,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy must not keep the original's addresses."""
        return type(self), tuple(getattr(self, name) for name in self._numba_type_.fields)


@register_model(StructType)
class _StructModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: StructType) -> None:
        super().__init__(manager, kind, WORD.as_pointer())


@unbox(StructType)
def _unbox(kind: StructType, value: Any, boxing: Any) -> Any:
    address = boxing.pyapi.object_getattr_string(value, "_address")
    pointer = boxing.builder.bitcast(boxing.pyapi.long_as_voidptr(address), WORD.as_pointer())
    boxing.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, kind: StructType, name: str) -> Any:
        return kind.fields.get(name)


@lower_getattr_generic(StructType)
def _read_field(context: Any, builder: Any, kind: StructType, record: Any, name: str) -> Any:
    field, offset = kind.fields[name], kind.offsets[name]

    def word(index: int, as_type: Any = WORD) -> Any:
        place = builder.bitcast(builder.gep(record, [WORD(offset + index)]), as_type.as_pointer())
        value = builder.load(place)
        # So that LLVM need not read it again after every store to an array.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(field, StructType):
        return builder.gep(record, [WORD(offset)])
    if field == types.boolean:
        return builder.trunc(word(0), ir.IntType(1))
    if not isinstance(field, types.Array):
        return word(0, context.get_value_type(field))
    data = word(0, context.get_data_type(field.dtype).as_pointer())
    return array_at(context, builder, field, data, [word(1 + axis) for axis in range(field.ndim)])
