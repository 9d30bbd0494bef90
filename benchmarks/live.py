"""``adaptive`` under a service's conditions, on made-up networks.

The seeds here are not those on which its constants were chosen.
"""

import collections
import heapq
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

import mmlp

from .measuring import REPORT_SEEDS, show, timed

_SEEDS = range(20)
_TIME_OUT = 1000
LOST = math.inf


def parallel_links(count: int) -> mmlp.Network:
    return mmlp.Network([mmlp.Edge("s", "t")] * count, "s", "t", max_time=_TIME_OUT)


def serve(
    means: Callable[[int], Sequence[float]], jobs: int, in_flight: int = 1, seed: int = 0
) -> np.ndarray:
    """Return the link that each job took, when ``means(job)`` gives the links' mean times.

    A lost job reports after ``in_flight`` starts, and a quicker one sooner in proportion.
    """
    router = mmlp.Router(parallel_links(len(means(0))), 1, seed)
    noise = np.random.default_rng(seed).uniform(0.9, 1.1, jobs).tolist()
    flying: list[tuple[float, int, mmlp.Job, float]] = []
    links = []
    for number in range(jobs):
        while flying and flying[0][0] <= number:
            _, _, job, taken = heapq.heappop(flying)
            job.finish([taken])
        job = router.start()
        links.append(job.paths[0][0])
        taken = means(number)[links[-1]] * noise[number]
        reports_at = number + in_flight * min(taken / _TIME_OUT, 1)
        heapq.heappush(flying, (reports_at, number, job, taken))
    return np.array(links)


def best_link_down(start: float, stop: float) -> Callable[[int], Sequence[float]]:
    return lambda job: (LOST if start <= job < stop else 10, 20, 30)


def all_links_down(start: float, stop: float) -> Callable[[int], Sequence[float]]:
    return lambda job: [LOST] * 6 if start <= job < stop else (10, 30, 50, 70, 90, 110)


def excess_with_cancelling(
    means: Sequence[float], jobs: int, seed: int, router: mmlp.Router
) -> float:
    """Race two copies on links with exponential times. Return the excess over the best pair."""
    random = np.random.default_rng(seed)
    expected = 0.0
    for _ in range(jobs):
        job = router.start()
        chosen = [means[link] for (link,) in job.paths]
        times = random.exponential(chosen).tolist()
        job.finish([taken if taken == min(times) else mmlp.AtLeast(min(times)) for taken in times])
        expected += 1 / sum(1 / mean for mean in chosen)
    return expected / jobs * sum(1 / mean for mean in sorted(means)[:2]) - 1


def _show_shares(
    what: str, shares: list[float], worst: Callable[..., float], target: float
) -> None:
    """``worst`` is ``max`` if the target is an upper limit, and ``min`` if it is a lower one."""
    is_met = max(shares) <= target if worst is max else min(shares) >= target
    figure = f"median {np.median(shares):.2%}, worst {worst(shares):.2%}"
    show(what, figure, f"{target:.1%}", is_met)


def failures() -> None:
    for in_flight in (1, 40, 4000):
        known = 10_000 + 2 * in_flight  # By then every job that was sent unawares has reported.
        runs = [serve(best_link_down(9000, 30_000), 40_000, in_flight, seed) for seed in range(5)]
        dead = [float(np.mean(links[known:30_000] == 0)) for links in runs]
        _show_shares(f"jobs into a dead link, {in_flight:,} in flight", dead, max, 0.005)
        back = [float(np.mean(links[30_000:] == 0)) for links in runs]
        _show_shares("  on it in the 10,000 after it recovers", back, min, 0.95)
    first_use = [serve(best_link_down(0, 200), 5200, seed=seed)[200:] for seed in _SEEDS]
    outage = [serve(all_links_down(5000, 5500), 10_500, seed=seed)[5500:] for seed in _SEEDS]
    for what, runs in (("it was down at first", first_use), ("all links were down", outage)):
        shares = [float(np.mean(links == 0)) for links in runs]
        _show_shares(f"  on it in the 5,000 after {what}", shares, min, 0.95)


def cancelling() -> None:
    cold, warm = [], []
    for seed in _SEEDS:
        router = mmlp.Router(parallel_links(6), 2, seed, spare=1)
        cold.append(excess_with_cancelling((10, 20, 40, 60, 90, 200), 5000, seed, router))
        router = mmlp.Router(parallel_links(4), 2, seed, spare=1)
        random = np.random.default_rng(seed)
        router.observe(dict(enumerate(random.exponential((10, 20, 22, 90), (200, 4)).T)))
        warm.append(excess_with_cancelling((1e9, 20, 22, 90), 5000, seed, router))
    _show_shares("excess in 5,000 jobs from a cold start", cold, max, 0.1)
    _show_shares("the same after the best link has died", warm, max, 0.1)


def _grid_regrets(policy: str, rounds: int, **options: Any) -> np.ndarray:
    grids = ((mmlp.grid(5, seed), seed) for seed in _SEEDS)
    return np.array(
        [mmlp.simulate(grid, 2, policy, rounds, seed, **options).regret for grid, seed in grids]
    )


def _show_ratio(what: str, regrets: np.ndarray, baseline: np.ndarray, target: float) -> None:
    ratio, by_seed = regrets.mean() / baseline.mean(), regrets / baseline
    figure = (
        f"{regrets.mean():.1f} (worst {regrets.max():.0f}) against {baseline.mean():.1f}: "
        f"{ratio:.2f}; by seed, median {np.median(by_seed):.2f} and worst {by_seed.max():.1f}"
    )
    show(what, figure, str(target), bool(ratio <= target))


def steady() -> None:
    regrets = [_grid_regrets(policy, 250_000) for policy in ("adaptive", "thompson-pooled")]
    _show_ratio("against thompson-pooled, 250,000 rounds", regrets[0], regrets[1], 1.5)
    for rounds in (5000, 50_000):
        by_totals = _grid_regrets("adaptive", rounds, feedback="routes")
        by_hops = _grid_regrets("adaptive", rounds)
        _show_ratio(f"totals against hops, {rounds:,} rounds", by_totals, by_hops, 3)


def _router_and_policy_seconds(seed: int, in_flight: int) -> np.ndarray:
    """Return the median time of ``start`` plus ``finish``, and that of ``select`` plus ``update``.

    The two take turns, so that they meet the same load. Each learns from its own paths, and hears
    of a job once ``in_flight`` are under way.
    """
    network = mmlp.grid(5, seed)
    router, policy = mmlp.Router(network, 2, seed), mmlp.make_policy("adaptive", network, 2, seed)
    environment = mmlp.Environment(network, seed)
    flying = collections.deque((router.start(), policy.select()) for _ in range(in_flight - 1))
    seconds = []
    for _ in range(20_000):
        starting, job = timed(router.start)
        selecting, paths = timed(policy.select)
        flying.append((job, paths))
        job, paths = flying.popleft()
        finishing, _ = timed(job.finish, environment.step(job.paths))
        updating, _ = timed(policy.update, paths, environment.step(paths))
        seconds.append((starting + finishing, selecting + updating))
    return np.median(seconds, axis=0)


def router_overhead() -> None:
    for in_flight in (1, 40, 4000):
        rows = [_router_and_policy_seconds(seed, in_flight) for seed in REPORT_SEEDS]
        by_router, by_policy = np.transpose(rows)
        ratios = by_router / by_policy
        figure = (
            f"{np.median(by_router) * 1e6:.0f} us, median {np.median(ratios):.2f} times select and "
            f"update, worst {ratios.max():.2f}"
        )
        show(f"start and finish, 5 x 5, {in_flight:,} in flight", figure, "1.5", max(ratios) <= 1.5)
