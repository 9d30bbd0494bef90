"""Random numbers that are drawn eight at a time equal those that are drawn one at a time."""

import numpy as np
import pytest

from mmlp._compiled.rng.gamma_batch import draw_gammas, new_gamma_batch
from mmlp._compiled.rng.scalar import derive_key, gamma, uniform
from mmlp._compiled.rng.vector import derive_into, uniforms
from mmlp._compiled.simd.lanes import store
from mmlp._compiled.simd.width import LANES
from tests.mmlp.compiled.support import uncached_kernel


@uncached_kernel
def draw_uniforms_both_ways(keys, index, derived_keys, by_vector, singly):
    for start in range(0, len(keys), LANES):
        derive_into(keys, start, index, derived_keys)
        store(by_vector, start, uniforms(derived_keys, start, index))
    for i in range(len(keys)):
        singly[i] = uniform(derive_key(keys[i], index), index)


@pytest.mark.parametrize("index", [-3, 0, 1, 2**40])
def test_keys_and_uniforms_are_exactly_the_same(index):
    keys = np.random.default_rng(0).integers(-(2**63), 2**63, 800)
    by_vector = np.zeros(len(keys))
    singly = np.ones(len(keys))
    draw_uniforms_both_ways(keys, index, np.zeros_like(keys), by_vector, singly)
    assert (by_vector == singly).all()


@uncached_kernel
def draw_gammas_both_ways(batch, together, singly):
    for i in range(len(singly)):
        if batch.shape[i]:
            singly[i] = gamma(batch.key[i], batch.shape[i])
    draw_gammas(batch, len(together), together)


@pytest.mark.parametrize("shapes", [(0.01, 1e6), (1, 3)], ids=["any", "often rejected"])
def test_gammas_are_the_same_up_to_rounding(shapes):
    count = 200_003
    batch = new_gamma_batch(count)
    batch.key[:count] = range(count)
    batch.shape[:count] = np.geomspace(*shapes, count)
    batch.shape[::3] = 0  # These are skipped, and the last vector is only partly used.
    together, singly = np.full((2, count), -1.0)
    draw_gammas_both_ways(batch, together, singly)
    np.testing.assert_allclose(together, singly, rtol=1e-10)
