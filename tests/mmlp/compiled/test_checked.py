import os
import subprocess
import sys

import numpy as np
import pytest

from mmlp._compiled.decorators import helper, kernel
from mmlp._compiled.settings import CHECKED
from mmlp._compiled.simd.lanes import broadcast, lane_sum, load, store
from mmlp._model.arrays import float_zeros
from tests.sweeps.support import ROOT

pytestmark = pytest.mark.kernels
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


@pytest.mark.skipif(not CHECKED, reason="runs in make test-checked")
@pytest.mark.parametrize(("how", "last"), [(READ, 15), (WRITE, 15), (LOAD, 8), (STORE, 8)])
def test_an_overrun_at_either_end_is_caught_before_it_happens(how, last):
    memory = float_zeros(48)
    for index in (-1, last + 1):
        with pytest.raises(IndexError):
            touch(memory[16:32], how, index)
    assert not memory.any()
    touch(memory[16:32], how, last)
    assert np.count_nonzero(memory) == {WRITE: 1, STORE: 8}.get(how, 0)


@kernel
def touch_cell(table, row, column):
    table[row, column] = len(table[row])


@kernel
def touch_through_another_kernel(table, row, column):
    touch_cell(table, row, column)


def test_indexing_a_table_finds_the_cell_that_numpy_does():
    table, expected = float_zeros(3, 5), float_zeros(3, 5)
    touch_through_another_kernel(table, 2, 1)
    expected[2, 1] = 5
    assert np.array_equal(table, expected)


@pytest.mark.skipif(not CHECKED, reason="runs in make test-checked")
@pytest.mark.parametrize("cell", [(3, 0), (-1, 0), (0, 5), (1, -1)])
def test_each_axis_is_checked_and_the_error_passes_through_callers(cell):
    memory = float_zeros(9, 5)
    with pytest.raises(IndexError):
        touch_through_another_kernel(memory[3:6], *cell)
    assert not memory.any()


def test_the_variable_switches_the_checks_on():
    program = "from tests.mmlp.compiled.test_checked import *\ntouch(floats(48)[16:32], LOAD, 9)"
    for value, status in (("1", 1), ("0", 0)):
        environment = {**os.environ, "MMLP_CHECKED": value}
        done = subprocess.run(
            [sys.executable, "-c", program],
            env=environment,
            cwd=ROOT,
            capture_output=True,
            text=True,
        )
        assert (done.returncode, "IndexError" in done.stderr) == (status, bool(status))
