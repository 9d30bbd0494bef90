"""The number of lanes in a vector, and the padding of arrays to whole vectors."""

LANES = 8
"""Eight floats fill a cache line, and one AVX-512 register or two AVX registers.

This is not a setting: it fixes the order of sums, and kernels are written for it.
"""

ALL_LANES = 2**LANES - 1
"""The result of ``lanes_below`` when its test holds in every lane."""

WORD_BITS = 64
"""The bits of an integer. The results of eight calls of ``lanes_below`` fit into one."""


def padded(size: int, multiple: int = LANES) -> int:
    """Round a size up to a multiple. This is for Python code, which allocates the arrays."""
    return (size + multiple - 1) // multiple * multiple
