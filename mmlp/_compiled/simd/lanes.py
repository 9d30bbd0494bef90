"""Eight floats at a time, for kernels.

Rows here are a few vectors long, too short for LLVM's loop vectoriser, and it may not reorder a
sum. An explicit vector type is fast on short rows and rounds the same way on every CPU. Values
support ``+``, ``-``, ``*`` and ``/`` with each other and with floats.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from mmlp._compiled.decorators import inlined
from mmlp._compiled.settings import CHECKED
from mmlp._model.arrays import Floats

LANES = 8
ALL_LANES = 2**LANES - 1
ROWS_AT_ONCE = 4  # In ``weighted_row_sum``.
VECTOR = ir.VectorType(ir.DoubleType(), LANES)
BITS = ir.VectorType(ir.IntType(64), LANES)
_LOW_BITS = 2.0**52 + 1023  # Added to a small whole number, it leaves an exponent in the low bits.


def padded(size: int, multiple: int = LANES) -> int:
    return -(-size // multiple) * multiple


class _LanesType(types.Type):
    pass


LANES_TYPE = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, VECTOR)


def _shuffle(builder: Any, vector: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), LANES)(picks))


def as_vector(builder: Any, value: Any) -> Any:
    if value.type == VECTOR:
        return value
    empty = ir.VectorType(value.type, LANES)(ir.Undefined)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return _shuffle(builder, first, [0] * LANES)


def vector_address(
    context: Any,
    builder: Any,
    signature: Any,
    arguments: Any,
    item: Any = types.float64,
    masked: bool = False,
) -> Any:
    """The first two arguments are an array and an index. It counts as flat, whatever its shape.

    Only a ``masked`` vector may reach beyond the array's end.
    """
    kind, start = signature.args[0], arguments[1]
    if kind.layout != "C" or kind.dtype != item:
        raise TypeError(f"lanes need a contiguous array of {item}, got {kind}")
    array = context.make_array(kind)(context, builder, arguments[0])
    if CHECKED:
        outside = builder.icmp_signed("<", start, start.type(0))
        if not masked:
            last_start = builder.sub(array.nitems, start.type(LANES))
            outside = builder.or_(outside, builder.icmp_signed(">", start, last_start))
        with cgutils.if_unlikely(builder, outside):
            context.call_conv.return_user_exc(builder, IndexError, ("vector is out of bounds",))
    return builder.bitcast(builder.gep(array.data, [start]), VECTOR.as_pointer())


@intrinsic
def load(typer: Any, row: Any, start: Any) -> Any:
    """``row[start : start + 8]`` of a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(vector_address(context, builder, signature, arguments), align=8)

    return LANES_TYPE(row, types.intp), emit


@intrinsic
def load_masked(typer: Any, row: Any, start: Any) -> Any:
    """As ``load``, with zeros for all that lies beyond the row's end."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(row)(context, builder, arguments[0])
        address = vector_address(context, builder, signature, arguments, masked=True)
        left = as_vector(builder, builder.sub(array.nitems, arguments[1]))
        inside = builder.icmp_signed("<", BITS(list(range(LANES))), left)
        values = [address, ir.IntType(32)(8), inside, VECTOR([0.0] * LANES)]
        kind = ir.FunctionType(VECTOR, [value.type for value in values])
        name = f"llvm.masked.load.v{LANES}f64.p0"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return LANES_TYPE(row, types.intp), emit


@intrinsic
def store(typer: Any, row: Any, start: Any, value: Any) -> Any:
    """``row[start : start + 8] = value``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], vector_address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(row, types.intp, LANES_TYPE), emit


@intrinsic
def lanes_of(typer: Any, values: Any) -> Any:
    """A tuple of eight floats."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = VECTOR(ir.Undefined)
        for lane, value in enumerate(cgutils.unpack_tuple(builder, arguments[0])):
            vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
        return vector

    return LANES_TYPE(types.UniTuple(types.float64, LANES)), emit


@intrinsic
def broadcast(typer: Any, value: Any) -> Any:
    """One float in every lane."""
    return LANES_TYPE(types.float64), lambda _, builder, __, values: as_vector(builder, values[0])


@intrinsic(prefer_literal=True)
def shift_lanes(typer: Any, before: Any, value: Any, lanes: Any) -> Any:
    """``value`` moved up by a constant number of lanes, with the end of ``before`` in front."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = LANES - lanes.literal_value
        picks = ir.VectorType(ir.IntType(32), LANES)(list(range(first, first + LANES)))
        return builder.shuffle_vector(arguments[0], arguments[1], picks)

    return LANES_TYPE(LANES_TYPE, LANES_TYPE, lanes), emit


@intrinsic
def square_root(typer: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(VECTOR, [VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64")
        return builder.call(function, arguments)

    return LANES_TYPE(LANES_TYPE), emit


def _lesser(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), left, right)


def _across_lanes(instruction: Callable[[Any, Any, Any], Any]) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        for half in (4, 2, 1):
            partners = _shuffle(builder, vector, [lane ^ half for lane in range(LANES)])
            vector = instruction(builder, vector, partners)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(LANES_TYPE), emit


@intrinsic
def lane_sum(typer: Any, value: Any) -> Any:
    return _across_lanes(ir.IRBuilder.fadd)


@intrinsic
def lane_minimum(typer: Any, value: Any) -> Any:
    return _across_lanes(_lesser)


@intrinsic
def lanes_below(typer: Any, value: Any, limit: Any) -> Any:
    """Bit i is set if lane i is less than the float ``limit``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        below = builder.fcmp_ordered("<", arguments[0], as_vector(builder, arguments[1]))
        return builder.zext(builder.bitcast(below, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(LANES_TYPE, types.float64), emit


@intrinsic
def if_positive(typer: Any, test: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane, ``then if test > 0 else otherwise``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        positive = builder.fcmp_ordered(">", arguments[0], VECTOR([0.0] * LANES))
        return builder.select(positive, arguments[1], arguments[2])

    return LANES_TYPE(LANES_TYPE, LANES_TYPE, LANES_TYPE), emit


@intrinsic
def binary_exponent(typer: Any, value: Any) -> Any:
    """The floor of log2, for positive floats."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        biased = builder.lshr(builder.bitcast(arguments[0], BITS), BITS([52] * LANES))
        shifted = builder.or_(biased, builder.bitcast(VECTOR([2.0**52] * LANES), BITS))
        return builder.fsub(builder.bitcast(shifted, VECTOR), VECTOR([_LOW_BITS] * LANES))

    return LANES_TYPE(LANES_TYPE), emit


@intrinsic
def power_of_two(typer: Any, exponent: Any) -> Any:
    """For whole exponents from -1022 to 1023."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        biased = builder.bitcast(builder.fadd(arguments[0], VECTOR([_LOW_BITS] * LANES)), BITS)
        return builder.bitcast(builder.shl(biased, BITS([52] * LANES)), VECTOR)

    return LANES_TYPE(LANES_TYPE), emit


@intrinsic
def lowest_bit(typer: Any, bits: Any) -> Any:
    """The position of the lowest bit that is set."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.int64), emit


def minimum(left: Any, right: Any) -> Any:
    """Lane by lane, in compiled code only."""


def maximum(left: Any, right: Any) -> Any:
    """Lane by lane, in compiled code only."""


def _define(functions: list[Any], instruction: Callable[[Any, Any, Any], Any]) -> None:
    pairs = [(LANES_TYPE, LANES_TYPE), (LANES_TYPE, types.float64), (types.float64, LANES_TYPE)]

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return instruction(builder, *(as_vector(builder, value) for value in arguments))

    for function in functions:
        type_callable(function)(lambda _: lambda a, b: LANES_TYPE if (a, b) in pairs else None)
        for pair in pairs:
            lower_builtin(function, *pair)(emit)


_define([operator.add, operator.iadd], ir.IRBuilder.fadd)
_define([operator.sub, operator.isub], ir.IRBuilder.fsub)
_define([operator.mul, operator.imul], ir.IRBuilder.fmul)
_define([operator.truediv], ir.IRBuilder.fdiv)
_define([minimum], _lesser)
_define([maximum], lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))


@inlined
def row_sum(row: Floats, size: int) -> float:
    """The sum of ``row[:size]``."""
    whole = size - size % LANES
    sums = broadcast(0.0)
    for start in range(0, whole, LANES):
        sums += load(row, start)
    total = lane_sum(sums)
    for x in range(whole, size):
        total += row[x]
    return total


@inlined
def weighted_row_sum(rows: Floats, weights: Floats, first: int, stop: int, column: int) -> Any:
    """``weights[first:stop] @ rows[first:stop, column : column + 8]``.

    The number of rows must be a multiple of ROWS_AT_ONCE.
    """
    a = b = c = d = broadcast(0.0)  # Four sums, so that no addition waits for the one before.
    width = rows.shape[1]
    for i in range(first, stop, ROWS_AT_ONCE):
        at = i * width + column
        a += load(rows, at) * weights[i]
        b += load(rows, at + width) * weights[i + 1]
        c += load(rows, at + 2 * width) * weights[i + 2]
        d += load(rows, at + 3 * width) * weights[i + 3]
    return (a + b) + (c + d)
