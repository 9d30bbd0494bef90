"""How compiled code sees a ``Struct``: as a pointer to a record of 64-bit words.

The record holds each field in turn. A number takes one word. An array takes one for its address,
and one for the length of each axis. An inner struct's record is laid out in place. So a struct of a
float and a 3 x 5 array is::

    [the float, the array's address, 3, 5]

numba learns a new type in four parts, which follow the type below: its form in LLVM, how to get
that from a Python object, the types of its attributes, and the code that reads them.
"""

import hashlib
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)

from mmlp._compiled.backend.descriptors import WORD, array_at


class StructType(types.Type):
    """The numba type of the structs that have one class and the same types of fields.

    Attributes
    ----------
    instance_class : type
        The subclass of ``Struct``.
    fields : dict of str to numba type
        The type of each field, in order.
    offsets : dict of str to int
        The word of the record at which each field starts.
    words : int
        The length of the record.
    """

    def __init__(self, instance_class: type, fields: tuple[tuple[str, Any], ...]) -> None:
        self.instance_class = instance_class
        self.fields = dict(fields)
        self.offsets = {}
        self.words = 0
        for name, field_type in fields:
            self.offsets[name] = self.words
            self.words += _words_of(field_type)
        # numba and the disk cache tell types apart by name, so the name must cover the layout.
        layout = hashlib.sha256(f"{instance_class.__module__} {fields}".encode()).hexdigest()[:10]
        super().__init__(f"{instance_class.__name__}_{layout}")


def _words_of(field_type: Any) -> int:
    if isinstance(field_type, StructType):
        return field_type.words
    if isinstance(field_type, types.Array):
        return 1 + field_type.ndim
    return 1


@register_model(StructType)
class _StructModel(models.PrimitiveModel):
    """In LLVM, a struct is a pointer to words."""

    def __init__(self, manager: Any, struct_type: StructType) -> None:
        super().__init__(manager, struct_type, WORD.as_pointer())


@unbox(StructType)
def _unbox(struct_type: StructType, python_object: Any, unboxing: Any) -> Any:
    """Emit the code that turns a kernel's argument into a pointer, by reading its ``_address``."""
    python_api = unboxing.pyapi
    address = python_api.object_getattr_string(python_object, "_address")
    pointer = unboxing.builder.bitcast(python_api.long_as_voidptr(address), WORD.as_pointer())
    python_api.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    """Tells type inference the type of ``struct.name``."""

    key = StructType

    def generic_resolve(self, struct_type: StructType, name: str) -> Any:
        return struct_type.fields.get(name)


@lower_getattr_generic(StructType)
def _read_field(context: Any, builder: Any, struct_type: StructType, record: Any, name: str) -> Any:
    """Emit ``struct.name``."""
    field_type = struct_type.fields[name]
    offset = struct_type.offsets[name]

    def load_word(index: int, llvm_type: Any = WORD) -> Any:
        address = builder.gep(record, [WORD(offset + index)])
        value = builder.load(builder.bitcast(address, llvm_type.as_pointer()))
        # A record never changes. Told so, LLVM need not read it again after each store to an array.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(field_type, StructType):
        return builder.gep(record, [WORD(offset)])
    if isinstance(field_type, types.Array):
        data = load_word(0, context.get_data_type(field_type.dtype).as_pointer())
        shape = [load_word(1 + axis) for axis in range(field_type.ndim)]
        return array_at(context, builder, field_type, data, shape)
    if field_type == types.boolean:
        return builder.trunc(load_word(0), ir.IntType(1))
    return load_word(0, context.get_value_type(field_type))
