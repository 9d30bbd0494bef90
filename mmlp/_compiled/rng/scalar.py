"""The hash, and single draws from the uniform, normal and gamma laws.

The hash is the SplitMix64 generator [1]_. That generator adds a constant to its state at each step
and scrambles the sum. So its n-th output can be computed directly, and a key is its starting state.

References
----------
.. [1] G. L. Steele, D. Lea and C. H. Flood, "Fast splittable pseudorandom number generators",
   OOPSLA 2014.
.. [2] G. Marsaglia and W. W. Tsang, "A simple method for generating gamma variables", ACM
   Transactions on Mathematical Software 26(3), 2000.
"""

import math

import numpy as np

from mmlp._compiled.decorators import helper, inlined

# The constants of SplitMix64. The increment is 2**64 divided by the golden ratio.
INCREMENT = 0x9E3779B97F4A7C15
FIRST_MULTIPLIER = 0xBF58476D1CE4E5B9
SECOND_MULTIPLIER = 0x94D049BB133111EB

# The constant of the quick acceptance test in Marsaglia and Tsang's method.
_SQUEEZE = 0.0331


@inlined
def derive_key(key: int, index: int) -> int:
    """Return the ``index``-th 64 random bits under ``key``, which can serve as a key in turn."""
    bits = np.uint64(key) + np.uint64(index + 1) * np.uint64(INCREMENT)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(FIRST_MULTIPLIER)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(SECOND_MULTIPLIER)
    return np.int64(bits ^ (bits >> np.uint64(31)))  # type: ignore[return-value]


@inlined
def uniform(key: int, index: int) -> float:
    """Return a uniform draw between 0 and 1.

    It is the middle of one of 2**52 equal cells, so it is never 0 or 1, and has a finite logarithm.
    """
    return ((derive_key(key, index) & (2**52 - 1)) + 0.5) * 2.0**-52


@helper
def normal(key: int, index: int) -> float:
    """Return a standard normal draw, by Marsaglia's polar method.

    Points are drawn from a square until one falls inside the unit circle, as a share of pi / 4 do.
    Its x, rescaled by its distance from the centre, is then normal.
    """
    points_key = derive_key(key, index)
    attempt = 0
    x = 0.0
    radius_squared = 1.0
    while radius_squared >= 1:
        x = 2 * uniform(points_key, 2 * attempt) - 1
        y = 2 * uniform(points_key, 2 * attempt + 1) - 1
        radius_squared = x * x + y * y
        attempt += 1
    return x * math.sqrt(-2 * math.log(radius_squared) / radius_squared)


@helper
def gamma(key: int, shape: float) -> float:
    """Return a draw from the gamma law with a positive ``shape`` and scale 1.

    This is the rejection method of Marsaglia and Tsang [2]_, in which ``centre`` is called d and
    ``spread`` is c. For a normal z, the proposal ``centre * (1 + spread * z)**3`` is so nearly
    gamma that over 95% are accepted. The method needs a shape of at least 1. For a smaller one, a
    draw for ``shape + 1`` is multiplied by ``uniform**(1 / shape)``.

    That uniform takes index 0 of the key. The attempts take indices 1 and 2, then 3 and 4, and so
    on, and ``gamma_batch`` must agree with that.
    """
    factor = 1.0
    if shape < 1:
        factor = uniform(key, 0) ** (1 / shape)
        shape += 1
    centre = shape - 1 / 3
    spread = 1 / math.sqrt(9 * centre)
    index = 1
    while True:
        z = normal(key, index)
        u = uniform(key, index + 1)
        cube = (1 + spread * z) ** 3
        # The test with ``_SQUEEZE`` implies the exact one, and mostly saves its two logarithms.
        if cube > 0 and (
            u < 1 - _SQUEEZE * z**4
            or math.log(u) < z * z / 2 + centre * (1 - cube + math.log(cube))
        ):
            return factor * centre * cube
        index += 2
