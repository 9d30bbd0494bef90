"""Under MMLP_CHECKED=1, an index that is out of range raises IndexError and touches no memory."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from mmlp._compiled.decorators import helper, kernel
from mmlp._compiled.settings import CHECKED
from mmlp._compiled.simd.lanes import broadcast, lane_sum, load, store
from mmlp._model.arrays import float_zeros

pytestmark = pytest.mark.kernels
needs_checks = pytest.mark.skipif(not CHECKED, reason="runs in make test-checked")

ROOT = Path(__file__).parents[3]

# The ways to touch a row: one item at a time, or one vector.
READ, WRITE, LOAD, STORE = range(4)


@helper
def _touch(row, how, index):
    if how == READ:
        return row[index]
    if how == LOAD:
        return lane_sum(load(row, index))
    if how == WRITE:
        row[index] = 1.0
    else:
        store(row, index, broadcast(1.0))
    return 0.0


@kernel
def touch(row, how, index):
    return _touch(row, how, index)


@needs_checks
@pytest.mark.parametrize(
    ("how", "last_valid", "items_written"),
    [(READ, 15, 0), (WRITE, 15, 1), (LOAD, 8, 0), (STORE, 8, 8)],
)
def test_an_overrun_at_either_end_is_caught_before_it_happens(how, last_valid, items_written):
    memory = float_zeros(48)
    row = memory[16:32]
    for index in (-1, last_valid + 1):
        with pytest.raises(IndexError):
            touch(row, how, index)
    assert not memory.any()
    touch(row, how, last_valid)
    assert np.count_nonzero(memory) == items_written


@kernel
def touch_cell(table, row, column):
    table[row, column] = len(table[row])


@kernel
def touch_through_another_kernel(table, row, column):
    touch_cell(table, row, column)


def test_indexing_a_table_finds_the_cell_that_numpy_does():
    table = float_zeros(3, 5)
    touch_through_another_kernel(table, 2, 1)
    expected = np.zeros((3, 5))
    expected[2, 1] = 5
    assert np.array_equal(table, expected)


@needs_checks
@pytest.mark.parametrize("cell", [(3, 0), (-1, 0), (0, 5), (1, -1)])
def test_each_axis_is_checked_and_the_error_passes_through_callers(cell):
    memory = float_zeros(9, 5)
    with pytest.raises(IndexError):
        touch_through_another_kernel(memory[3:6], *cell)
    assert not memory.any()


@pytest.mark.parametrize(("value", "raises"), [("1", True), ("0", False)])
def test_the_variable_switches_the_checks_on(value, raises):
    # The vector reaches one item beyond the row, into memory that is safe to read.
    program = f"from {__name__} import *\ntouch(float_zeros(48)[16:32], LOAD, 9)"
    process = subprocess.run(
        [sys.executable, "-c", program],
        env={**os.environ, "MMLP_CHECKED": value},
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert process.returncode == (1 if raises else 0)
    assert ("IndexError" in process.stderr) == raises
