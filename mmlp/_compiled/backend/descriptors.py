"""Building and reading the descriptor of an array, in few instructions.

In compiled code, an array is a *descriptor*: a bundle of its data's address, its shape, its strides
and more. numba's own helpers copy it to the stack for every access, and these work on it as a
value. They ask numba where each field lies, and so rely on nothing but the fields' names.
"""

from typing import Any

from llvmlite import ir

WORD = ir.IntType(64)
"""LLVM's 64-bit integer type. ``WORD(3)`` is a constant of it."""


def array_at(context: Any, builder: Any, array_type: Any, data: Any, shape: list[Any]) -> Any:
    """Emit the descriptor of a C-contiguous array that owns no memory.

    ``data`` is the LLVM value of its address, and ``shape`` holds one LLVM value for each axis.
    """
    position = context.data_model_manager[array_type].get_field_position
    descriptor = context.get_value_type(array_type)(None)  # All zeros.
    item_size = WORD(getattr(array_type.dtype, "bitwidth", 8) // 8)  # A bool has no ``bitwidth``.
    stride = item_size
    item_count = shape[-1]
    for axis in reversed(range(array_type.ndim)):
        descriptor = builder.insert_value(descriptor, shape[axis], [position("shape"), axis])
        descriptor = builder.insert_value(descriptor, stride, [position("strides"), axis])
        if axis:
            stride = builder.mul(item_count, item_size)
            item_count = builder.mul(item_count, shape[axis - 1])
    descriptor = builder.insert_value(descriptor, item_count, position("nitems"))
    descriptor = builder.insert_value(descriptor, item_size, position("itemsize"))
    return builder.insert_value(descriptor, data, position("data"))


def data_and_shape(
    context: Any, builder: Any, array_type: Any, descriptor: Any
) -> tuple[Any, list[Any]]:
    """Emit the address of an array's data, and the length of each axis."""
    position = context.data_model_manager[array_type].get_field_position
    axes = range(array_type.ndim)
    shape = [builder.extract_value(descriptor, [position("shape"), axis]) for axis in axes]
    return builder.extract_value(descriptor, position("data")), shape
