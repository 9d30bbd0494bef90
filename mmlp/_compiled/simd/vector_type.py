"""The numba type of a vector, its arithmetic, and the parts from which operations are built.

An operation on vectors is a numba *intrinsic*: a function that writes LLVM instructions straight
into its caller. It runs while the caller is being compiled, and has this form::

    @intrinsic
    def negate(typer, value):  # ``value`` is the argument's numba type. Callers omit ``typer``.
        def emit(context, builder, signature, arguments):  # ``arguments`` are LLVM values.
            return builder.fneg(arguments[0])

        return LANES_TYPE(LANES_TYPE), emit  # The signature is result_type(argument_types).

numba converts the arguments to the types in that signature. ``mmlp._compiled.backend`` explains its
terms.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from mmlp._compiled.settings import CHECKED
from mmlp._compiled.simd.width import LANES

FLOAT_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
"""LLVM's type of eight floats."""

INT_VECTOR = ir.VectorType(ir.IntType(64), LANES)
"""LLVM's type of eight integers. It occurs only inside intrinsics, and has no numba type."""

INT32 = ir.IntType(32)
"""The type in which LLVM numbers lanes."""

ALIGNMENT = 8
"""A vector may start at any item of an array, so LLVM may assume only that item's alignment."""

Instruction = Callable[[Any, Any, Any], Any]
"""A function of a builder and two LLVM vectors, which emits an operation and returns its result."""


class _LanesType(types.Type):
    pass


LANES_TYPE = _LanesType("Lanes")
"""numba's type of a vector."""


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    """In LLVM, a value of ``LANES_TYPE`` is a ``FLOAT_VECTOR``."""

    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, FLOAT_VECTOR)


def constant_floats(number: float) -> Any:
    """Return the LLVM constant with this float in every lane."""
    return FLOAT_VECTOR([number] * LANES)


def constant_ints(number: int) -> Any:
    """Return the LLVM constant with this integer in every lane."""
    return INT_VECTOR([number] * LANES)


def shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    """Emit the vector whose lane i is entry ``picks[i]`` of two vectors laid end to end."""
    return builder.shuffle_vector(first, second, ir.VectorType(INT32, LANES)(picks))


def as_vector(builder: Any, value: Any) -> Any:
    """Emit a vector with a float or an integer in every lane. A float vector stays as it is."""
    if value.type == FLOAT_VECTOR:
        return value
    empty = ir.VectorType(value.type, LANES)(ir.Undefined)
    in_first_lane = builder.insert_element(empty, value, INT32(0))
    return shuffle(builder, in_first_lane, in_first_lane, [0] * LANES)


def vector_address(
    context: Any,
    builder: Any,
    array_type: Any,
    array: Any,
    start: Any,
    *,
    item_type: Any = types.float64,
    masked: bool = False,
) -> Any:
    """Emit the address of eight items of an array, as a pointer to a ``FLOAT_VECTOR``.

    Parameters
    ----------
    context, builder
        As an intrinsic receives them.
    array_type : numba type
        The type of the array, which must be C-contiguous.
    array, start : LLVM value
        The array, and the index of the first item. The array counts as flat, whatever its shape.
    item_type : numba type, default float64
        The type that the array's items must have.
    masked : bool, default False
        Whether the eight items may reach beyond the array's end. It matters only if indices are
        checked.
    """
    if array_type.layout != "C" or array_type.dtype != item_type:
        raise TypeError(f"lanes need a contiguous array of {item_type}, got {array_type}")
    descriptor = context.make_array(array_type)(context, builder, array)
    if CHECKED:
        outside = builder.icmp_signed("<", start, start.type(0))
        if not masked:
            last_start = builder.sub(descriptor.nitems, start.type(LANES))
            outside = builder.or_(outside, builder.icmp_signed(">", start, last_start))
        with cgutils.if_unlikely(builder, outside):
            context.call_conv.return_user_exc(builder, IndexError, ("vector is out of bounds",))
    return builder.bitcast(builder.gep(descriptor.data, [start]), FLOAT_VECTOR.as_pointer())


def define_binary(function: Callable[..., Any], instruction: Instruction) -> None:
    """Let compiled code call ``function`` on two vectors, or on a vector and a float.

    An int will not do for the float, so write ``2.0 * vector``.
    """
    operand_types = [
        (LANES_TYPE, LANES_TYPE),
        (LANES_TYPE, types.float64),
        (types.float64, LANES_TYPE),
    ]

    def result_type(left: Any, right: Any) -> Any:
        return LANES_TYPE if (left, right) in operand_types else None

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = arguments
        return instruction(builder, as_vector(builder, left), as_vector(builder, right))

    type_callable(function)(lambda typing_context: result_type)
    for left_type, right_type in operand_types:
        lower_builtin(function, left_type, right_type)(emit)


define_binary(operator.add, ir.IRBuilder.fadd)
define_binary(operator.iadd, ir.IRBuilder.fadd)
define_binary(operator.sub, ir.IRBuilder.fsub)
define_binary(operator.isub, ir.IRBuilder.fsub)
define_binary(operator.mul, ir.IRBuilder.fmul)
define_binary(operator.imul, ir.IRBuilder.fmul)
define_binary(operator.truediv, ir.IRBuilder.fdiv)
