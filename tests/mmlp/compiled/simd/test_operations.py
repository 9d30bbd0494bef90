"""Operations on vectors agree with numpy."""

import numpy as np
import pytest

from mmlp._compiled.simd.lanes import load, load_masked, store
from mmlp._compiled.simd.log_exp import lane_exp, lane_log
from mmlp._compiled.simd.width import LANES
from tests.mmlp.compiled.support import uncached_kernel


@uncached_kernel
def copy_masked(row, start, out):
    store(out, 0, load_masked(row, start))


@pytest.mark.parametrize("start", [0, 3, 8, 11, 16])
def test_a_masked_load_gives_zeros_beyond_the_end_of_a_row(start):
    row = np.arange(1.0, 33.0)[:11]  # The memory beyond it is not zero.
    out = np.empty(LANES)
    copy_masked(row, start, out)
    with_zeros = row[start:].tolist() + [0] * LANES
    assert out.tolist() == with_zeros[:LANES]


@uncached_kernel
def take_log_then_exp(values, logs, exps):
    for start in range(0, len(values), LANES):
        store(logs, start, lane_log(load(values, start)))
        store(exps, start, lane_exp(load(logs, start)))


def test_log_and_exp_are_accurate_over_their_whole_range():
    values = np.concatenate([np.geomspace(1e-300, 1e300, 4000), np.linspace(0.5, 2, 4000)])
    logs = np.empty_like(values)
    exps = np.empty_like(values)
    take_log_then_exp(values, logs, exps)
    assert logs == pytest.approx(np.log(values), rel=4e-15, abs=1e-15)
    assert exps == pytest.approx(np.exp(logs), rel=1e-13, abs=0)
