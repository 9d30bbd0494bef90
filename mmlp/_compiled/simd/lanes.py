"""The operations on vectors, besides ``+``, ``-``, ``*`` and ``/``. Only compiled code has them.

Most are intrinsics, whose form ``vector_type`` explains. To call one, leave out its ``typer``, as
in ``load(row, start)``. Arrays must be C-contiguous float64, and are indexed as if they were flat.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mmlp._compiled.decorators import inlined
from mmlp._compiled.simd.vector_type import (
    ALIGNMENT,
    FLOAT_VECTOR,
    INT32,
    INT_VECTOR,
    LANES_TYPE,
    Instruction,
    as_vector,
    constant_floats,
    define_binary,
    shuffle,
    vector_address,
)
from mmlp._compiled.simd.width import LANES
from mmlp._model.arrays import Floats, Ints

# Loading, storing and building vectors


@intrinsic
def load(typer: Any, row: Any, start: Any) -> Any:
    """Return ``row[start : start + 8]``, which must lie within the array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(vector_address(context, builder, row, *arguments), align=ALIGNMENT)

    return LANES_TYPE(row, types.intp), emit


@intrinsic
def load_masked(typer: Any, row: Any, start: Any) -> Any:
    """Return ``row[start : start + 8]``, with zeros for all that lies beyond the array's end."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, first = arguments
        descriptor = context.make_array(row)(context, builder, array)
        address = vector_address(context, builder, row, array, first, masked=True)
        remaining = as_vector(builder, builder.sub(descriptor.nitems, first))
        inside = builder.icmp_signed("<", INT_VECTOR(list(range(LANES))), remaining)
        operands = [address, INT32(ALIGNMENT), inside, constant_floats(0.0)]
        return _call_llvm(builder, f"llvm.masked.load.v{LANES}f64.p0", operands)

    return LANES_TYPE(row, types.intp), emit


@intrinsic
def store(typer: Any, row: Any, start: Any, value: Any) -> Any:
    """Set ``row[start : start + 8]``, which must lie within the array, to a vector."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, first, vector = arguments
        builder.store(vector, vector_address(context, builder, row, array, first), align=ALIGNMENT)
        return context.get_dummy_value()

    return types.none(row, types.intp, LANES_TYPE), emit


@intrinsic
def broadcast(typer: Any, value: Any) -> Any:
    """Return the vector with one float in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return as_vector(builder, arguments[0])

    return LANES_TYPE(types.float64), emit


@intrinsic
def lanes_of(typer: Any, values: Any) -> Any:
    """Return the vector of a tuple of eight floats."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = FLOAT_VECTOR(ir.Undefined)
        for lane, value in enumerate(cgutils.unpack_tuple(builder, arguments[0])):
            vector = builder.insert_element(vector, value, INT32(lane))
        return vector

    return LANES_TYPE(types.UniTuple(types.float64, LANES)), emit


@inlined
def gather(values: Floats, indices: Ints, start: int) -> Any:
    """Return ``values[indices[start : start + 8]]``. ``values`` may be a column of a table."""
    return lanes_of(
        (
            values[indices[start]],
            values[indices[start + 1]],
            values[indices[start + 2]],
            values[indices[start + 3]],
            values[indices[start + 4]],
            values[indices[start + 5]],
            values[indices[start + 6]],
            values[indices[start + 7]],
        )
    )


@intrinsic(prefer_literal=True)
def shift_lanes(typer: Any, before: Any, value: Any, lanes: Any) -> Any:
    """Return the last ``lanes`` entries of ``before``, followed by the first ones of ``value``.

    If the two are neighbours in a row, this is the vector that starts ``lanes`` items before
    ``value``. ``lanes`` must be written in the call as a constant from 0 to 8.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = LANES - lanes.literal_value
        return shuffle(builder, arguments[0], arguments[1], list(range(first, first + LANES)))

    return LANES_TYPE(LANES_TYPE, LANES_TYPE, lanes), emit


# Lane by lane


def minimum(left: Any, right: Any) -> Any:
    """Return ``left if left < right else right`` in each lane. One of them may be a float."""


def maximum(left: Any, right: Any) -> Any:
    """Return ``left if left > right else right`` in each lane. One of them may be a float."""


def _emit_minimum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


def _emit_maximum(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


define_binary(minimum, _emit_minimum)
define_binary(maximum, _emit_maximum)


@intrinsic
def if_positive(typer: Any, test: Any, then: Any, otherwise: Any) -> Any:
    """Return ``then if test > 0 else otherwise`` in each lane. All three must be vectors."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        positive = builder.fcmp_ordered(">", arguments[0], constant_floats(0.0))
        return builder.select(positive, arguments[1], arguments[2])

    return LANES_TYPE(LANES_TYPE, LANES_TYPE, LANES_TYPE), emit


@intrinsic
def square_root(typer: Any, value: Any) -> Any:
    """Return the square root of each lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call_llvm(builder, f"llvm.sqrt.v{LANES}f64", arguments)

    return LANES_TYPE(LANES_TYPE), emit


def _call_llvm(builder: Any, name: str, operands: Any) -> Any:
    """Emit a call to one of LLVM's built-in functions that returns a vector."""
    function_type = ir.FunctionType(FLOAT_VECTOR, [operand.type for operand in operands])
    function = cgutils.get_or_insert_function(builder.module, function_type, name)
    return builder.call(function, operands)


# From a vector to one number


@intrinsic
def lane_sum(typer: Any, value: Any) -> Any:
    """Return the sum of the lanes, added in the same order on every CPU."""
    return _reduction(ir.IRBuilder.fadd)


@intrinsic
def lane_minimum(typer: Any, value: Any) -> Any:
    """Return the least of the lanes."""
    return _reduction(_emit_minimum)


def _reduction(instruction: Instruction) -> Any:
    """Return the signature and ``emit`` of an intrinsic that combines all lanes into one float.

    Each lane is combined with the one 4 away, then 2 away, and then 1 away.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        for distance in (4, 2, 1):
            partners = shuffle(builder, vector, vector, [lane ^ distance for lane in range(LANES)])
            vector = instruction(builder, vector, partners)
        return builder.extract_element(vector, INT32(0))

    return types.float64(LANES_TYPE), emit


@intrinsic
def lanes_below(typer: Any, value: Any, limit: Any) -> Any:
    """Return an integer whose bit i is set if lane i is less than the float ``limit``.

    To visit those lanes::

        bits = lanes_below(vector, limit)
        while bits:
            lane = lowest_bit(bits)
            bits &= bits - 1  # Clears the lowest bit that is set.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        below = builder.fcmp_ordered("<", arguments[0], as_vector(builder, arguments[1]))
        return builder.zext(builder.bitcast(below, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(LANES_TYPE, types.float64), emit


@intrinsic
def lowest_bit(typer: Any, bits: Any) -> Any:
    """Return the position of an integer's lowest bit that is set, or 64 if none is."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        zero_is_undefined = ir.IntType(1)(0)  # False.
        return builder.cttz(arguments[0], zero_is_undefined)

    return types.int64(types.int64), emit
