"""The logarithm and the exponential of each lane of a vector.

The C library takes one float at a time. These two take eight, without a branch or a table, and give
the same bits on every CPU. Each splits off a power of two, which is a matter of moving bits, and
sums a short Taylor series for the small remainder. The terms are grouped in pairs, in the manner of
Estrin's scheme, so that fewer multiplications wait for each other than with Horner's rule.
"""

import math
from typing import Any

from numba.extending import intrinsic

from mmlp._compiled.decorators import inlined
from mmlp._compiled.simd.lanes import maximum
from mmlp._compiled.simd.vector_type import (
    FLOAT_VECTOR,
    INT_VECTOR,
    LANES_TYPE,
    constant_floats,
    constant_ints,
)

_LN2 = math.log(2)
_SQRT2 = math.sqrt(2)

# A float is a sign bit, 11 bits that hold its exponent plus a bias, and 52 bits of fraction.
_FRACTION_BITS = 52
_EXPONENT_BIAS = 1023

# From here to twice this, floats are exactly the whole numbers. So the fraction bits of
# ``_INTEGER_BASE + n`` are the integer n, and one addition converts between the two forms.
_INTEGER_BASE = 2.0**_FRACTION_BITS

# This is the middle of that range. Adding it and taking it off again rounds a number of either sign
# to the nearest whole one.
_ROUNDER = 1.5 * _INTEGER_BASE

# Below about -708, the power of two in ``lane_exp`` would be outside the range of exponents.
_LEAST_EXP_ARGUMENT = -700.0


@inlined
def lane_log(x: Any) -> Any:
    """Return the natural logarithm of each lane, for x from 1e-300 to 1e300.

    Write x = 2**exponent * m, with m from 1 / sqrt(2) to sqrt(2). With z = (m - 1) / (m + 1),

        log(m) = 2 atanh(z) = 2 (z + z**3 / 3 + z**5 / 5 + ...).

    Since |z| < 0.172, the terms after z**17 come to less than 1e-15 of the sum.
    """
    exponent = _binary_exponent(x * _SQRT2)
    m = x * _power_of_two(0.0 - exponent)
    z = (m - 1.0) / (m + 1.0)
    z2 = z * z
    z4 = z2 * z2
    low = (2.0 + z2 * (2 / 3)) + z4 * (2 / 5 + z2 * (2 / 7))
    high = (2 / 9 + z2 * (2 / 11)) + z4 * ((2 / 13 + z2 * (2 / 15)) + z4 * (2 / 17))
    return exponent * _LN2 + z * (low + z4 * z4 * high)


@inlined
def lane_exp(x: Any) -> Any:
    """Return the exponential of each lane, for x up to 700. An x below -700 counts as -700.

    Write x = exponent * log(2) + r, so that exp(x) = 2**exponent * exp(r). Since |r| < 0.35, the
    terms of the series after r**12 / 12! come to about 2e-16. The rounding of r adds a relative
    error that grows with |x|, to about 1e-13 at the ends of the range.
    """
    x = maximum(x, _LEAST_EXP_ARGUMENT)
    exponent = (x * (1 / _LN2) + _ROUNDER) - _ROUNDER
    r = x - exponent * _LN2
    r2 = r * r
    r4 = r2 * r2
    low = (1.0 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800 + r * (1 / 39916800))
    return (low + r4 * (middle + r4 * (high + r4 * (1 / 479001600)))) * _power_of_two(exponent)


@intrinsic
def _binary_exponent(typer: Any, value: Any) -> Any:
    """Return floor(log2(value)) in each lane, for positive normal floats."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], INT_VECTOR)
        biased_exponent = builder.lshr(bits, constant_ints(_FRACTION_BITS))
        base_bits = builder.bitcast(constant_floats(_INTEGER_BASE), INT_VECTOR)
        above_base = builder.bitcast(builder.or_(biased_exponent, base_bits), FLOAT_VECTOR)
        return builder.fsub(above_base, constant_floats(_INTEGER_BASE + _EXPONENT_BIAS))

    return LANES_TYPE(LANES_TYPE), emit


@intrinsic
def _power_of_two(typer: Any, exponent: Any) -> Any:
    """Return 2**exponent in each lane, for whole exponents from -1022 to 1023."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        above_base = builder.fadd(arguments[0], constant_floats(_INTEGER_BASE + _EXPONENT_BIAS))
        # The biased exponent is now in the lowest bits. The shift drops all the others.
        bits = builder.shl(builder.bitcast(above_base, INT_VECTOR), constant_ints(_FRACTION_BITS))
        return builder.bitcast(bits, FLOAT_VECTOR)

    return LANES_TYPE(LANES_TYPE), emit
