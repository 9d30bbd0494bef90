"""Loops and indexing, as ``overrides`` lowers them, do what Python does."""

import itertools

import numpy as np

from tests.mmlp.compiled.support import uncached_kernel


def visit_ranges(start, stop, step):
    """Return a number that depends on each turn of several kinds of loop, and on their order."""
    digest = last = 0
    for last in range(start, stop):
        digest = (3 * digest + last) % 1009
    for turn, number in enumerate(range(start, stop, step)):
        digest = (5 * digest + turn * number) % 1009
    either = range(stop) if step > 0 else range(start, stop, step)
    for number in either:
        for inner in range(number):
            if inner == 2:
                break
            digest = (7 * digest + inner) % 1009
    return digest + last


def test_loops_over_ranges_take_pythons_turns():
    compiled = uncached_kernel(visit_ranges)
    for bounds in itertools.product(range(-3, 6), range(-3, 6), (-2, -1, 1, 3)):
        assert compiled(*bounds) == visit_ranges(*bounds)


def describe_parts(block, i, j):
    table = block[i]
    return table.size, table.shape, table.strides, table[j].size, table[j:][0][1], block[i, j, 2]


def test_a_subarray_has_numpys_shape_and_strides():
    block = np.arange(2.0 * 3 * 5).reshape(2, 3, 5)
    assert uncached_kernel(describe_parts)(block, 1, 2) == describe_parts(block, 1, 2)
