"""Playing policies from Python, and the laws that the optimistic ones should hand their oracle."""

import functools
import itertools
import math

import numpy as np
from scipy import optimize, special

import mmlp
from tests.brute_force import all_sets, assert_feasible


def play(policy, environment, rounds):
    """Play some rounds, and return each one's paths."""
    played = []
    for _ in range(rounds):
        paths = policy.select()
        policy.update(paths, environment.step(paths))
        played.append(paths)
    return played


def history(name, network, k, seed, rounds):
    """Yield each round after the covering phase: its number, its set, and the draws before it."""
    policy = mmlp.make_policy(name, network, k, seed)
    environment = mmlp.Environment(network, seed)
    draws = [[] for _ in network.edges]
    usable = {edge for paths in all_sets(network, k) for edge in itertools.chain(*paths)}
    check_once = functools.cache(lambda paths: assert_feasible(network, paths, k))
    for n in range(1, rounds + 1):
        paths = policy.select()
        check_once(paths)
        if all(draws[edge] for edge in usable):
            yield n, paths, draws
        else:
            assert not all(draws[edge] for path in paths for edge in path)
        times = environment.step(paths)
        policy.update(paths, times)
        for edge, time in zip(itertools.chain(*paths), itertools.chain(*times), strict=True):
            draws[edge].append(time)


def radius(n, count):
    """Return SDCB's radius in round n, for an edge with ``count`` times."""
    return math.sqrt(3 * math.log(n) / (2 * count))


def kl_bound(p, n, count):
    """Return the KL upper bound on a share p of ``count`` times, by scipy's root finder."""

    def excess(q):
        return special.rel_entr(p, q) + special.rel_entr(1 - p, 1 - q) - math.log(n) / count

    if p > 1 - 1e-13 or excess(1 - 1e-14) < 0:
        return 1
    return optimize.brentq(excess, p, 1 - 1e-14)


# By policy: to what it raises a point p of an empirical CDF.
RAISED_CDF = {
    "sdcb": lambda p, n, count: p + radius(n, count),
    "sdcb:scale=0.25": lambda p, n, count: p + radius(n, count) / 4,
    "sdcb-kl": kl_bound,
    "greedy": lambda p, n, count: p,
}


def optimistic_law(name, n, times):
    """Return the law that a policy should estimate in round n, as chances by time."""
    if not times:
        return {0: 1}
    points = sorted({0, *times})
    shares = np.searchsorted(np.sort(times), points, side="right") / len(times)
    cdf = [min(RAISED_CDF[name](share, n, len(times)), 1) for share in shares]
    return dict(zip(points, np.diff(cdf, prepend=0), strict=True))
