"""One pass over each real log from a cold start, as a new service would meet it.

``MMLP_LOGS`` names the logs' folder. The pairs and seeds are not those on which the constants of
``adaptive`` were chosen.
"""

import numpy as np

import mmlp

from .logs import FIRST_SEED, log_files, pairs_of
from .measuring import show

_RIVALS = ("moving-average", "greedy", "thompson-pooled")
_PAIRS = 48
# By file: the number of jobs, and the time-out. PlanetLab has 18 slices, so it is played in a loop.
_LOGS = {
    "seattle16_slices.csv": (688, None),
    "planetlab16.csv": (500, None),
    "grenoble_radio.csv.gz": (304, 1000),
    "england_motorways.csv.gz": (498, None),
    "aarhus_core.csv.gz": (834, None),
}


def _times(pairs: list[mmlp.Network], policy_name: str, jobs: int) -> np.ndarray:
    """Return each pair's mean finishing time under a policy."""
    means = []
    for seed, network in enumerate(pairs, FIRST_SEED):
        environment = mmlp.Environment(network)
        policy = mmlp.make_policy(policy_name, network, 2, seed)
        total = 0.0
        for _ in range(jobs):
            paths = policy.select()
            times = environment.step(paths)
            policy.update(paths, times)
            total += max(map(sum, times))
        means.append(total / jobs)
    return np.array(means)


def _fixed_times(pairs: list[mmlp.Network], jobs: int) -> np.ndarray:
    """Return each pair's mean finishing time on the routes that are solved from its whole log."""
    means = []
    for network in pairs:
        environment = mmlp.Environment(network)
        paths = mmlp.solve(network, 2).paths
        total = sum(max(map(sum, environment.step(paths))) for _ in range(jobs))
        means.append(total / jobs)
    return np.array(means)


def _compare(what: str, times: np.ndarray, baseline: np.ndarray, target: float | None) -> None:
    total, by_pair = times.sum() / baseline.sum(), times / baseline
    figure = f"{total:.2f} in all, median pair {np.median(by_pair):.2f}, worst {by_pair.max():.2f}"
    show(what, figure, str(target), None if target is None else bool(total <= target))


def one_pass() -> None:
    files = log_files()
    for name, (jobs, timeout) in _LOGS.items() if files else ():
        pairs = pairs_of(files[name], _PAIRS, replay=True, timeout=timeout)
        adaptive = _times(pairs, "adaptive", jobs)
        rivals = {policy: _times(pairs, policy, jobs) for policy in _RIVALS}
        best = min(rivals, key=lambda policy: rivals[policy].sum())
        _compare(f"{name}, against moving-average", adaptive, rivals["moving-average"], None)
        _compare(f"  against the best rival, {best}", adaptive, rivals[best], 1.05)
        if name.startswith("seattle"):
            _compare("  against the fixed routes", adaptive, _fixed_times(pairs, jobs), 0.9)
        if name.startswith("planetlab"):
            first = [_times(pairs, policy, 18) for policy in ("adaptive", "moving-average")]
            _compare("  its first 18 jobs, against moving-average", first[0], first[1], 1.25)
