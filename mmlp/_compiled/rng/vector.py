"""``derive_key`` and ``uniform`` for eight keys at a time, with exactly the same results.

Compiled code has no vectors of integers, so keys are read from and written to int64 arrays. Both
functions are intrinsics, whose form ``simd.vector_type`` explains.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

from mmlp._compiled.rng.scalar import FIRST_MULTIPLIER, INCREMENT, SECOND_MULTIPLIER
from mmlp._compiled.simd.vector_type import (
    ALIGNMENT,
    FLOAT_VECTOR,
    INT_VECTOR,
    LANES_TYPE,
    as_vector,
    constant_floats,
    constant_ints,
    vector_address,
)


@intrinsic
def derive_into(typer: Any, keys: Any, start: Any, index: Any, out: Any) -> Any:
    """Set ``out[i] = derive_key(keys[i], index)`` for the eight i from ``start`` on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        key_array, first, counter, out_array = arguments
        bits = _emit_hashes(context, builder, keys, key_array, first, counter)
        address = vector_address(context, builder, keys, out_array, first, item_type=types.int64)
        builder.store(builder.bitcast(bits, FLOAT_VECTOR), address, align=ALIGNMENT)
        return context.get_dummy_value()

    return types.none(keys, types.intp, types.int64, keys), emit


@intrinsic
def uniforms(typer: Any, keys: Any, start: Any, index: Any) -> Any:
    """Return the vector of ``uniform(keys[i], index)`` for the eight i from ``start`` on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = _emit_hashes(context, builder, keys, *arguments)
        cells = builder.and_(bits, constant_ints(2**52 - 1))
        middles = builder.fadd(builder.uitofp(cells, FLOAT_VECTOR), constant_floats(0.5))
        return builder.fmul(middles, constant_floats(2.0**-52))

    return LANES_TYPE(keys, types.intp, types.int64), emit


def _emit_hashes(
    context: Any, builder: Any, keys_type: Any, keys: Any, start: Any, index: Any
) -> Any:
    """Emit the ``INT_VECTOR`` of ``derive_key(keys[i], index)``, step for step as it is there."""

    def xor_shift(bits: Any, shift: int) -> Any:
        return builder.xor(bits, builder.lshr(bits, constant_ints(shift)))

    address = vector_address(context, builder, keys_type, keys, start, item_type=types.int64)
    offset = builder.mul(builder.add(index, index.type(1)), index.type(INCREMENT))
    eight_keys = builder.bitcast(builder.load(address, align=ALIGNMENT), INT_VECTOR)
    bits = builder.add(eight_keys, as_vector(builder, offset))
    bits = builder.mul(xor_shift(bits, 30), constant_ints(FIRST_MULTIPLIER))
    bits = builder.mul(xor_shift(bits, 27), constant_ints(SECOND_MULTIPLIER))
    return xor_shift(bits, 31)
