"""The value that some confusing networks and their weights prove, whoever found them.

Say that the networks j have weights y_j >= 0, and that for every set S that is not optimal

    sum_j y_j sum_e load_e(S) KL_je <= gap(S).

A consistent policy has an information of at least 1 against each network. Weigh those inequalities
by y and add them up: the left side is at most the policy's regret over ln n, and the right side is
sum_j y_j. This is weak duality, and any weights can be scaled to meet the condition.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmlp._model.arrays import Floats
from mmlp._model.network import Paths
from mmlp._regret_bounds.instance import COST_TOLERANCE, Instance, exact_costs

# Probabilities are raised to this before they are divided, so that no ratio overflows.
_TINY = 1e-300

# The bound is lowered by this share, for the rounding in the divergences and in their sums.
_ROUNDING_ALLOWANCE = 1e-5


class Alternative(NamedTuple):
    """A network that is claimed to be confusing.

    Attributes
    ----------
    rival : Paths
        The set that should beat the optimal ones on it.
    pmfs : dict of int to (points,) floats
        The PMFs of the edges on which it differs from the true network.
    """

    rival: Paths
    pmfs: dict[int, Floats]


def kl_divergence(true: Floats, other: Floats) -> Floats:
    """Return KL(true, other) of the PMFs along the last axis.

    The terms p (q/p - 1 - ln(q/p)) are all positive, so a tiny divergence does not cancel out. If
    ``other`` does not quite sum to 1, the result is above that for the rescaled law, which is safe.
    """
    floored = np.maximum(true, _TINY)
    ratio = other / floored
    with np.errstate(divide="ignore"):
        terms = floored * (ratio - 1 - np.log(ratio))
    return np.where(true > 0, terms, other).sum(axis=-1)


def edge_divergences(instance: Instance, alternative: Alternative) -> Floats:
    """Return each edge's KL divergence from its true law to its law in ``alternative``."""
    edges = list(alternative.pmfs)
    divergences = np.zeros(len(instance.pmfs))
    changed = np.array(list(alternative.pmfs.values()))
    divergences[edges] = kl_divergence(instance.pmfs[edges], changed)
    return divergences


def is_confusing(instance: Instance, alternative: Alternative) -> bool:
    """Return whether only free edges have changed, and the rival then beats the optimal sets."""
    pmfs = dict(enumerate(instance.pmfs))
    for edge, pmf in alternative.pmfs.items():
        if not (instance.free[edge] and pmf.min() >= 0):
            return False
        pmfs[edge] = pmf / pmf.sum()
    return bool(exact_costs(pmfs, [alternative.rival])[0] < instance.optimum * (1 - COST_TOLERANCE))


def certified_value(
    instance: Instance, alternatives: Sequence[Alternative], weights: Floats
) -> float:
    """Return the bound, in steps, that the truly confusing ones among ``alternatives`` prove.

    Only the ratios of ``weights`` matter. They are scaled so that the tightest set meets its gap.
    """
    total_weight = 0.0
    prices = np.zeros(len(instance.pmfs))
    for alternative, weight in zip(alternatives, weights, strict=True):
        if weight > 0 and is_confusing(instance, alternative):
            divergences = edge_divergences(instance, alternative)
            if np.isfinite(divergences).all():
                total_weight += weight
                prices += weight * divergences
    if total_weight == 0:
        return 0.0
    excess = (instance.loads @ prices / instance.gaps).max()
    return float(total_weight / excess * (1 - _ROUNDING_ALLOWANCE))
