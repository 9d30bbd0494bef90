"""The costs of many sets, each under laws of its own, and how those depend on the laws.

A set's cost is the sum over the times t of 1 - F_1(t) ... F_k(t), where F_j is the CDF of path j.
Say that one traversal of path j takes x + 1 steps in place of x. That adds a step to the cost if
all other paths have arrived by x + u, where u is the time of the rest of path j. So the increase is
a correlation of the rest's PMF with the product of the other CDFs. All sums go through the FFT.
"""

import numpy as np
import scipy  # It loads its slow submodules only when they are used.
from numpy.typing import NDArray

from mmlp._model.arrays import Floats


def costs_and_gradients(pmfs: Floats) -> tuple[Floats, Floats]:
    """Return each set's cost, and what each time of each traversal adds to it.

    Parameters
    ----------
    pmfs : (sets, k, hops, points) floats
        The PMF of each traversal. A short path is filled up with traversals that take no time.

    Returns
    -------
    costs : (sets,) floats
    gradients : (sets, k, hops, points) floats
        The set's cost if this traversal takes this time, less its cost if it takes none.
    """
    hops, points = pmfs.shape[2:]
    width = scipy.fft.next_fast_len(hops * (points - 1) + 1, real=True)
    spectra = scipy.fft.rfft(pmfs, width)
    rest_of_path = _products_of_others(spectra, axis=2)
    cdfs = scipy.fft.irfft(rest_of_path[:, :, 0] * spectra[:, :, 0], width).cumsum(axis=-1)
    costs = (1 - cdfs.prod(axis=1)).sum(axis=-1)
    others_arrived = scipy.fft.rfft(_products_of_others(cdfs, axis=1))
    increases = scipy.fft.irfft(rest_of_path.conj() * others_arrived[:, :, None], width)
    gradients = np.zeros_like(pmfs)
    gradients[..., 1:] = np.maximum(increases[..., : points - 1], 0).cumsum(axis=-1)
    return costs, gradients


def _products_of_others(factors: NDArray, axis: int) -> NDArray:
    """Return, in each factor's place, the product of the others along ``axis``."""
    factors = np.moveaxis(factors, axis, 0)
    products = np.ones_like(factors)
    for index in range(1, len(factors)):
        products[index] = products[index - 1] * factors[index - 1]
    later = np.ones_like(factors[0])
    for index in range(len(factors) - 1, 0, -1):
        later *= factors[index]
        products[index - 1] *= later
    return np.moveaxis(products, 0, axis)
