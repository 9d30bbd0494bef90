"""``derive`` and ``uniform`` for eight keys at a time, with the same results."""

from typing import Any

from numba import types
from numba.extending import intrinsic

from mmlp._compiled.rng.scalar import FIRST_FACTOR, SECOND_FACTOR, STRIDE
from mmlp._compiled.simd.lanes import BITS, LANES, LANES_TYPE, VECTOR, as_vector, vector_address


def _each(number: int) -> Any:
    return BITS([number] * LANES)


def _derived(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """From the arguments ``keys``, ``start`` and ``index``."""
    address = vector_address(context, builder, signature, arguments, types.int64)
    index = arguments[2]
    offset = builder.mul(builder.add(index, index.type(1)), index.type(STRIDE))
    keys = builder.bitcast(builder.load(address, align=8), BITS)
    bits = builder.add(keys, as_vector(builder, offset))
    for shift, factor in ((30, FIRST_FACTOR), (27, SECOND_FACTOR), (31, 1)):
        bits = builder.mul(builder.xor(bits, builder.lshr(bits, _each(shift))), _each(factor))
    return bits


@intrinsic
def derive_into(typer: Any, keys: Any, start: Any, index: Any, out: Any) -> Any:
    """``out[i] = derive(keys[i], index)``, for eight i from ``start``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(_derived(context, builder, signature, arguments), VECTOR)
        place = arguments[3], arguments[1]
        builder.store(bits, vector_address(context, builder, signature, place, types.int64), 8)
        return context.get_dummy_value()

    return types.none(keys, types.intp, types.int64, keys), emit


@intrinsic
def uniforms(typer: Any, keys: Any, start: Any, index: Any) -> Any:
    """``uniform(keys[i], index)``, for eight i from ``start``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = builder.and_(_derived(context, builder, signature, arguments), _each(2**52 - 1))
        middle = builder.fadd(builder.uitofp(whole, VECTOR), VECTOR([0.5] * LANES))
        return builder.fmul(middle, VECTOR([2.0**-52] * LANES))

    return LANES_TYPE(keys, types.intp, types.int64), emit
