"""Playing policies from Python, and the laws that the optimistic ones should hand their oracle."""

import itertools
import math

import numpy as np
from scipy import optimize, special

import mmlp
from tests.brute_force import all_sets, assert_feasible


def play(policy, environment, rounds):
    played = []
    for _ in range(rounds):
        played.append(paths := policy.select())
        policy.update(paths, environment.step(paths))
    return played


def history(name, network, k, seed, rounds):
    """Yields each round after the covering phase: its number, its set, and the draws before it."""
    policy, environment = mmlp.make_policy(name, network, k, seed), mmlp.Environment(network, seed)
    draws = [[] for _ in network.edges]
    usable = {e for s in all_sets(network, k) for p in s for e in p}
    for n in range(1, rounds + 1):
        paths = policy.select()
        assert_feasible(network, paths, k)
        if all(draws[edge] for edge in usable):
            yield n, paths, draws
        else:
            assert not all(draws[edge] for path in paths for edge in path)
        times = environment.step(paths)
        policy.update(paths, times)
        for edge, time in zip(itertools.chain(*paths), itertools.chain(*times), strict=True):
            draws[edge].append(time)


def radius(n, count):
    return math.sqrt(3 * math.log(n) / (2 * count))


def kl_bound(p, n, count):
    def excess(q):
        return special.rel_entr(p, q) + special.rel_entr(1 - p, 1 - q) - math.log(n) / count

    return 1 if p > 1 - 1e-13 or excess(1 - 1e-14) < 0 else optimize.brentq(excess, p, 1 - 1e-14)


RAISED = {
    "sdcb": lambda p, n, count: p + radius(n, count),
    "sdcb:scale=0.25": lambda p, n, count: p + radius(n, count) / 4,
    "sdcb-kl": kl_bound,
    "greedy": lambda p, n, count: p,
}


def optimistic_law(name, n, times):
    if not times:
        return {0: 1}
    points = sorted({0, *times})
    shares = [np.mean(np.array(times) <= point) for point in points]
    cdf = [min(RAISED[name](share, n, len(times)), 1) for share in shares]
    return dict(zip(points, np.diff(cdf, prepend=0), strict=True))
