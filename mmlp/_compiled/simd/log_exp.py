"""The logarithm and the exponential of eight floats at a time, to about the last bit."""

import math
from typing import Any

from mmlp._compiled.decorators import inlined
from mmlp._compiled.simd.lanes import binary_exponent, maximum, power_of_two

_LN2, _ROOT2 = math.log(2), math.sqrt(2)
_ROUNDER = 1.5 * 2.0**52  # Adding this and taking it off again rounds to a whole number.


@inlined
def lane_log(x: Any) -> Any:
    """For x from 1e-300 to 1e300. It is the series of 2 atanh(z), with |z| under 0.172."""
    exponent = binary_exponent(x * _ROOT2)
    near_one = x * power_of_two(0.0 - exponent)
    z = (near_one - 1.0) / (near_one + 1.0)
    s = z * z
    s2 = s * s
    low = (2.0 + s * (2 / 3)) + s2 * (2 / 5 + s * (2 / 7))
    high = (2 / 9 + s * (2 / 11)) + s2 * ((2 / 13 + s * (2 / 15)) + s2 * (2 / 17))
    return exponent * _LN2 + z * (low + s2 * s2 * high)


@inlined
def lane_exp(x: Any) -> Any:
    """For x up to 700; under -700 it stays put. The Taylor series is for |r| under 0.35."""
    x = maximum(x, -700.0)
    exponent = (x * (1 / _LN2) + _ROUNDER) - _ROUNDER
    r = x - exponent * _LN2
    r2 = r * r
    r4 = r2 * r2
    low = (1.0 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800 + r * (1 / 39916800))
    return (low + r4 * (middle + r4 * (high + r4 * (1 / 479001600)))) * power_of_two(exponent)
