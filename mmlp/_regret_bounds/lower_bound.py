"""A lower bound on the regret of every consistent policy, after Graves and Lai (1997).

A policy is *consistent* if its regret grows more slowly than any power of n on every network with
this graph. It mostly plays optimal sets on the true network, and must hardly ever play them on a
confusing one. To act so differently it has to tell the two apart, which takes an information of at
least 1. Optimal sets give none, as their edges are the same on both. So if it plays each other set
S about a(S) ln n times, its regret over ln n is in the limit at least

    the least  sum_S a(S) gap(S)   such that   sum_S a(S) sum_e load_e(S) KL_e >= 1

for every confusing network. Leaving out networks only lowers that value, so any finite list gives a
valid bound. This module builds a list by the cutting-plane method: solve the programme, add the
networks against which its solution has too little information, and repeat.

The programme's solutions jump about, and leave most edges without traversals. So networks are
sought against a running average of them, which is steadier and gives every edge a positive rate.
"""

import numpy as np

from mmlp._model.arrays import Floats
from mmlp._model.network import Network
from mmlp._regret_bounds.assumptions import refuse_other_objectives
from mmlp._regret_bounds.certificate import certified_value
from mmlp._regret_bounds.instance import Instance, build_instance
from mmlp._regret_bounds.programme import Programme
from mmlp._regret_bounds.rivals import Rivals

# The search has settled if the value rose by less than this share over so many iterations.
_LEAST_RISE = 5e-4
_PATIENCE = 4

# Backstops, which end the search with the bound that it has. Grids tend to need 3 or 4 passes.
_MAX_PASSES = 8
_MAX_ITERATIONS = 40

# No rate falls below this share of the highest. Such an edge is as good as never seen, and a lower
# rate would only take the root finder more steps.
_LEAST_RATE = 1e-12

# An iteration improves the networks of so many rivals, those with the least information, and adds
# at most so many to the programme. Both are raised to the number of edges, as each may need one.
_RIVALS_IMPROVED = 150
_NETWORKS_ADDED = 60


def regret_lower_bound(
    network: Network, k: int, *, spare: int = 0, deadline: float | None = None
) -> float:
    """Return a constant c such that no consistent policy's regret grows more slowly than c ln n.

    A policy is consistent if its expected regret after n rounds is below every power of n in the
    limit, whatever the edges' laws on the network's steps from 0 to ``max_time``. It knows the
    graph, and sees the time of each traversal. On parallel links with k = 1, c is the constant of
    Lai and Robbins, and of Burnetas and Katehakis.

    The bound holds in the limit only. A good policy's regret can stay under c ln n for a long time,
    so compare c with the slope of regret against ln n, and never with regret itself.

    Parameters
    ----------
    network : Network
        Every edge must have a ``Discrete`` law, whose times do not exceed ``max_time``.
    k : int
        The number of paths per round.
    spare, deadline
        The bound covers neither, so they must keep their defaults.

    Returns
    -------
    float
        The constant, in the network's unit. It is 0 if no laws on the edges outside the optimal
        sets could make another set better. The value is proven by a dual solution that is checked
        apart from the search, so a search that falls short can only make it lower.

    Raises
    ------
    InfeasibleError
        If k paths do not fit.
    InputError
        If a law is missing, continuous or replayed, a time exceeds ``max_time``, or there is a
        spare or a deadline.
    LimitError
        Before any search, if there are more than 1,000 edges, 20,000 paths, 500,000 ways to choose
        k of them, or 50,000 feasible sets; if the times span more than 4,096 common steps; or if
        sets * k * hops * (hops + 10) * (steps + 1) exceeds 80 million, where hops is the most edges
        on a path. With k = 2, the paper's grids fit up to 6 x 6.

    See Also
    --------
    gap_dependent_bound : The paper's upper bound for SDCB, which also grows as ln n.

    Examples
    --------
    Two links take 1 with the chances 0.2 and 0.5, and otherwise 0. So c is 0.3 / KL(0.5, 0.2).

    >>> import mmlp
    >>> links = [mmlp.Edge("a", "b", mmlp.Discrete([0, 1], [1 - p, p])) for p in (0.2, 0.5)]
    >>> round(mmlp.regret_lower_bound(mmlp.Network(links, "a", "b"), k=1), 2)
    1.34
    """
    refuse_other_objectives(k, spare, deadline)
    instance = build_instance(network, k)
    programme = solve_programme(instance)
    return instance.step * certified_value(instance, programme.alternatives, programme.weights)


def solve_programme(instance: Instance) -> Programme:
    """Add confusing networks to the programme until its value settles.

    Most iterations work on the few rivals that look hardest to rule out. The others' networks go
    stale meanwhile, so the search ends only after a pass over all rivals has changed nothing.
    """
    programme = Programme(instance)
    if not instance.sets:
        return programme
    rivals = Rivals(instance)
    if not rivals.sets:
        return programme
    rates = instance.loads.mean(axis=0)
    value = 0.0
    for _ in range(_MAX_PASSES):
        value_before = value
        rivals.improve(np.arange(len(rivals.sets)), rates)
        rates = _settle(programme, rivals, rates)
        value = programme.weights.sum()
        if value < value_before * (1 + _LEAST_RISE):
            break
    return programme


def _settle(programme: Programme, rivals: Rivals, rates: Floats) -> Floats:
    """Work on the hardest rivals until the value stops rising, and return the averaged rates."""
    improved = max(_RIVALS_IMPROVED, len(rates))
    added = max(_NETWORKS_ADDED, len(rates))
    values = []
    for iteration in range(_MAX_ITERATIONS):
        rivals.improve(np.argsort(rivals.information(rates))[:improved], rates)
        hardest = np.argsort(rivals.information(rates))[:added]
        programme.extend([rivals.alternative(row) for row in hardest])
        rates = ((rates + programme.rates()) / 2).clip(min=_LEAST_RATE * rates.max())
        values.append(programme.weights.sum())
        if iteration >= _PATIENCE and values[-1] < values[-1 - _PATIENCE] * (1 + _LEAST_RISE):
            break
    return rates
