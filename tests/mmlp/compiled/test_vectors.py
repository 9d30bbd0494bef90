"""What works on eight numbers at a time gives what the plain way gives."""

import numpy as np
import pytest

from mmlp._compiled.rng.gamma_batch import draw_gammas, new_gamma_batch
from mmlp._compiled.rng.scalar import derive_key, gamma, uniform
from mmlp._compiled.rng.vector import derive_into, uniforms
from mmlp._compiled.simd.lanes import load, load_masked, store
from mmlp._compiled.simd.log_exp import lane_exp, lane_log
from tests.mmlp.compiled.support import uncached_kernel


@uncached_kernel
def logs_and_back(values, logs, back):
    for i in range(0, len(values), 8):
        store(logs, i, lane_log(load(values, i)))
        store(back, i, lane_exp(load(logs, i)))


@uncached_kernel
def both_ways(gammas, singles):
    draw_gammas(gammas, len(singles))
    for i in range(len(singles)):
        singles[i] = gamma(gammas.key[i], gammas.shape[i])


@uncached_kernel
def copy_rest(row, start, out):
    store(out, 0, load_masked(row, start))


@pytest.mark.parametrize("start", [0, 3, 8, 11, 16])
def test_the_rest_of_a_row_ends_in_zeros(start):
    memory = np.arange(1.0, 33.0)
    copy_rest(memory[:11], start, out := np.empty(8))
    assert out.tolist() == [*memory[start:11], *[0] * 8][:8]


def test_log_and_exp():
    values = np.r_[np.geomspace(1e-300, 1e300, 4000), np.linspace(0.5, 2, 4000)]
    logs_and_back(values, logs := np.empty(8000), back := np.empty(8000))
    assert logs == pytest.approx(np.log(values), rel=4e-15, abs=1e-15)
    assert back == pytest.approx(np.exp(logs), rel=1e-13, abs=0)


@uncached_kernel
def hashes_both_ways(keys, index, derived, bulk, singles):
    for i in range(0, len(keys), 8):
        derive_into(keys, i, index, derived)
        store(bulk, i, uniforms(derived, i, index))
    for i in range(len(keys)):
        singles[i] = uniform(derive_key(keys[i], index), index)


@pytest.mark.parametrize("index", [-3, 0, 1, 2**40])
def test_random_numbers_in_bulk(index):
    keys = np.random.default_rng(0).integers(-(2**63), 2**63, 800)
    hashes_both_ways(
        keys, index, np.zeros_like(keys), bulk := np.zeros(800), singles := np.ones(800)
    )
    assert (bulk == singles).all()


def test_gammas_in_bulk():
    gammas, singles = new_gamma_batch(5003), np.empty(5003)
    gammas.key[:5003], gammas.shape[:5003] = range(5003), np.geomspace(0.01, 1e6, 5003)
    both_ways(gammas, singles)
    assert gammas.value[:5003] == pytest.approx(singles, rel=1e-11, abs=0)
