"""Counter-based random numbers: a value is a hash of a key and an index.

Nothing has to be stored or replayed to continue a run, and the j-th draw of an edge does not
depend on what else was drawn. The hash is SplitMix64 (Steele, Lea and Flood, 2014).
"""

import math

import numpy as np

from mmlp._compiled.decorators import helper, inlined

STRIDE, FIRST_FACTOR, SECOND_FACTOR = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB


@inlined
def derive_key(key: int, index: int) -> int:
    """The ``index``-th 64 random bits under ``key``, which can serve as a key in turn."""
    bits = np.uint64(key) + np.uint64(index + 1) * np.uint64(STRIDE)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(FIRST_FACTOR)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(SECOND_FACTOR)
    return np.int64(bits ^ (bits >> np.uint64(31)))  # type: ignore[return-value]


@inlined
def uniform(key: int, index: int) -> float:
    """Uniform on (0, 1), both ends excluded."""
    return ((derive_key(key, index) & (2**52 - 1)) + 0.5) * 2.0**-52


@helper
def normal(key: int, index: int) -> float:
    """Standard normal, by Marsaglia's polar method."""
    key, attempt, x, square = derive_key(key, index), 0, 0.0, 1.0
    while square >= 1:
        x, y = 2 * uniform(key, 2 * attempt) - 1, 2 * uniform(key, 2 * attempt + 1) - 1
        square, attempt = x * x + y * y, attempt + 1
    return x * math.sqrt(-2 * math.log(square) / square)


@helper
def gamma(key: int, shape: float) -> float:
    """Gamma with unit scale, by the method of Marsaglia and Tsang (2000)."""
    shrink = 1.0
    if shape < 1:
        shrink = uniform(key, 0) ** (1 / shape)
        shape += 1
    centre = shape - 1 / 3
    spread = 1 / math.sqrt(9 * centre)
    attempt = 1
    while True:
        z, u = normal(key, attempt), uniform(key, attempt + 1)
        cube = (1 + spread * z) ** 3
        if cube > 0 and (
            u < 1 - 0.0331 * z**4 or math.log(u) < z * z / 2 + centre * (1 - cube + math.log(cube))
        ):
            return shrink * centre * cube
        attempt += 2
