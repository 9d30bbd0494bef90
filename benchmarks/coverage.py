"""How often intervals hold the truth, and how often a verdict or a warning is wrong.

The methods' constants were chosen on other logs, networks and seeds.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy import signal, stats

import mmlp
from mmlp._cli.answer import describe_answer
from mmlp._model.objective import check_objective
from sweeps._statistics.intervals import interval_of_sample
from sweeps._statistics.leads import MIN_SEEDS, lead_is_clear

from .measuring import show

_FIRST_SEED = 10_000
_LOGS = 200  # For each kind. A share near 95% then has a standard error of 1.5 points.
_TRUTH_SLICES = 2_000_000
_RUNS = 400  # For each policy and network. Their mean stands for the truth.
_SWEEPS = 2_000  # Each draws its seeds from those runs.
_TARGET = 0.93

Random = np.random.Generator
Times = Callable[[Random, int], list[np.ndarray]]
"""Draws so many slices of some parallel links."""


def _spells(random: Random, slices: int, share: float, length: float) -> np.ndarray:
    """Return whether each slice is in a spell. Spells and calms have geometric lengths."""
    in_spell = np.zeros(slices, bool)
    state = random.random() < share
    start = 0
    while start < slices:
        stop = start + random.geometric(1 / length if state else share / (1 - share) / length)
        in_spell[start:stop] = state
        start, state = stop, not state
    return in_spell


def _drift(random: Random, slices: int, memory: float) -> np.ndarray:
    """Return a stationary autoregressive series of standard normal values."""
    noise = random.normal(size=slices)
    noise[1:] *= math.sqrt(1 - memory**2)
    return signal.lfilter([1], [1, -memory], noise)


def _beside_steady_links(random: Random, risky: np.ndarray) -> list[np.ndarray]:
    """Return a link whose mean is a little under 50, and two that always take about that."""
    return [risky, *(usual + random.exponential(2, len(risky)) for usual in (48, 50))]


def _outages(share: float, length: float) -> Times:
    def draw(random: Random, slices: int) -> list[np.ndarray]:
        return _beside_steady_links(
            random, 20 + 22 / share * _spells(random, slices, share, length)
        )

    return draw


def _heavy_tail(random: Random, slices: int) -> list[np.ndarray]:
    return _beside_steady_links(random, 15 + 40 * random.pareto(2.5, slices))


def _congestion(memory: float) -> Times:
    def draw(random: Random, slices: int) -> list[np.ndarray]:
        return _beside_steady_links(random, 25 * np.exp(_drift(random, slices, memory)))

    return draw


def _shared_storms(random: Random, slices: int) -> list[np.ndarray]:
    storms = 150 * _spells(random, slices, 0.08, 6)
    return [times + storms for times in _beside_steady_links(random, random.gamma(2, 22, slices))]


_BACKTESTS: list[tuple[str, Times, int, float | None]] = [
    ("outages of 15 slices, 4% of 600", _outages(0.04, 15), 600, None),
    ("  the same under a deadline", _outages(0.04, 15), 600, 70),
    ("outages of 80 slices, 15% of 500", _outages(0.15, 80), 500, None),
    ("outages of 5 slices, 10% of 3,000", _outages(0.1, 5), 3000, None),
    ("single spikes, 5% of 100", _outages(0.05, 1), 100, None),
    ("a Pareto tail, 300 slices", _heavy_tail, 300, None),
    ("congestion with memory 0.9, 800 slices", _congestion(0.9), 800, None),
    ("congestion with memory 0.99, 400 slices", _congestion(0.99), 400, None),
    ("storms on all links at once, 500 slices", _shared_storms, 500, None),
]


def _network(links: list[tuple[str, str]], times: list[np.ndarray]) -> mmlp.Network:
    tables = [
        pd.DataFrame({"slice": range(len(series)), "source": source, "target": target}).assign(
            link=f"link {number}", time_ms=series
        )
        for number, ((source, target), series) in enumerate(zip(links, times, strict=True))
    ]
    return mmlp.read_network(pd.concat(tables), "s", "t")


def _true_gain(result: mmlp.Backtest, truth: list[np.ndarray], deadline: float | None) -> float:
    chosen, usual = (
        np.maximum(*(truth[link] for (link,) in paths))
        for paths in (result.paths, result.least_total_paths)
    )
    if deadline is None:
        return 1 - chosen.mean() / usual.mean()
    return np.mean(chosen <= deadline) - np.mean(usual <= deadline)


def backtests() -> None:
    """Choose two of three links. Logs on which both ways choose the same two are not counted."""
    for title, draw, slices, deadline in _BACKTESTS:
        random = np.random.default_rng(_FIRST_SEED)
        truth = draw(random, _TRUTH_SLICES)
        held: list[bool] = []
        given, shown = [], []
        while len(held) < _LOGS:
            network = _network([("s", "t")] * 3, draw(random, slices))
            result = mmlp.backtest(network, 2, deadline=deadline)
            if sorted(result.paths) != sorted(result.least_total_paths):
                held.append(result.low <= _true_gain(result, truth, deadline) <= result.high)
                given.append(math.isfinite(result.low))
                shown.append(result.verdict == "gain")
        figure = (
            f"given in {np.mean(given):.0%}, and then holds in {np.mean(held, where=given):.1%}; "
            f"wrong in {1 - np.mean(held):.1%}, a gain in {np.mean(shown):.0%}"
        )
        show(title, figure, "wrong in 7%", bool(np.mean(held) >= _TARGET))


_LINK_TIMES: dict[str, Callable[[Random], np.ndarray]] = {
    "log-normal, 60 slices": lambda random: random.lognormal(3, 1, 60),
    "a Pareto tail, 300 slices": lambda random: 10 + 10 * random.pareto(1.5, 300),
    "whole times and spikes, 200 slices": lambda random: (
        random.poisson(10, 200) + 200.0 * (random.random(200) < 0.03)
    ),
    "outages of 15 slices, 500 slices": lambda random: (
        random.gamma(20, 1, 500) + 100 * _spells(random, 500, 0.1, 15)
    ),
    "congestion with memory 0.95, 400 slices": lambda random: (
        20 * np.exp(0.7 * _drift(random, 400, 0.95))
    ),
}


def _warns(times: list[np.ndarray], spare: int) -> bool:
    network = _network([("s", "a"), ("a", "t"), ("s", "b"), ("b", "t")], times)
    objective = check_objective(2, spare, 60)
    best = mmlp.solve(network, 2, **objective._asdict())
    return bool(describe_answer(network, best, objective, None)["log_differs"])


def warnings() -> None:
    """Send on two routes of two links, which are independent, or late together in pairs."""
    for title, draw in _LINK_TIMES.items():
        random = np.random.default_rng(_FIRST_SEED)
        wrong = np.mean([_warns([draw(random) for _ in range(4)], n % 2) for n in range(_LOGS)])
        right = np.mean([_warns([draw(random), draw(random)] * 2, n % 2) for n in range(40)])
        figure = f"warns on {wrong:.1%} of independent logs, and {right:.0%} of dependent ones"
        show(title, figure, "5%", bool(wrong <= 0.05))


def _regrets() -> Iterator[tuple[str, dict[str, np.ndarray]]]:
    """Yield each network's name, and each policy's regret by seed."""
    links = [mmlp.Discrete([1, 10], [0.85, 0.15]), mmlp.Discrete([4])]
    trap = mmlp.Network([mmlp.Edge("s", "t", law) for law in links], "s", "t")
    networks: list[tuple[str, Callable[[int], mmlp.Network], int, int]] = [
        ("5 x 5", functools.partial(mmlp.grid, 5), 2, 1000),
        ("3 x 3, k = 3", functools.partial(mmlp.grid, 3, capacity=3), 3, 3000),
        ("two links", lambda seed: trap, 1, 500),
    ]
    seeds = range(_FIRST_SEED, _FIRST_SEED + _RUNS)
    for title, make, k, rounds in networks:
        regrets = {}
        for policy in ("greedy", "epsilon-greedy", "clcb", "thompson"):
            runs = (mmlp.simulate(make(seed), k, policy, rounds, seed) for seed in seeds)
            regrets[policy] = np.array([run.regret for run in runs])
        yield title, regrets


def _sweeps(values: np.ndarray, seeds: int) -> np.ndarray:
    """Return the values of many sweeps, with shape (seeds, sweeps)."""
    return np.random.default_rng(_FIRST_SEED).choice(values, (seeds, _SWEEPS))


def _coverage(values: np.ndarray, seeds: int) -> tuple[float, float]:
    """Return how often our interval holds the mean, and how often Student's does."""
    sample = _sweeps(values, seeds)
    low, high = interval_of_sample(sample, 0.95)
    margin = stats.t.ppf(0.975, seeds - 1) * stats.sem(sample)
    ours = (low <= values.mean()) & (values.mean() <= high)
    return ours.mean(), np.mean(abs(sample.mean(axis=0) - values.mean()) <= margin)


def _share_clear(differences: np.ndarray, seeds: int) -> float:
    return float(np.mean([lead_is_clear(row, 0.95, 1) for row in _sweeps(differences, seeds).T]))


def _show_coverage(title: str, cases: dict[str, np.ndarray]) -> None:
    for seeds in (5, 20, 50):
        ours, students = np.transpose([_coverage(values, seeds) for values in cases.values()])
        figure = (
            f"median {np.median(ours):.1%}, worst {ours.min():.1%} ({list(cases)[ours.argmin()]}), "
            f"{np.sum(ours < _TARGET)} under 93%; "
            f"Student's {np.median(students):.1%} and {students.min():.1%}"
        )
        met = bool(ours.min() >= _TARGET) if seeds >= 20 else None
        show(f"{len(cases)} {title}, {seeds} seeds", figure, "93%", met)


def sweeps() -> None:
    """Draw sweeps from real runs. A difference is the better policy's regret less the other's."""
    means: dict[str, np.ndarray] = {}
    differences = {}
    for title, regrets in _regrets():
        means |= {f"{policy} on {title}": values for policy, values in regrets.items()}
        best_first = sorted(regrets.items(), key=lambda item: item[1].mean())
        for (better, less), (worse, more) in itertools.combinations(best_first, 2):
            differences[f"{better} against {worse} on {title}"] = less - more
    _show_coverage("means", means)
    _show_coverage("differences", differences)
    for seeds in (MIN_SEEDS, 20, 50):
        wrong = np.array([_share_clear(-values, seeds) for values in differences.values()])
        right = [_share_clear(values, seeds) for values in differences.values()]
        figure = (
            f"wrong: median {np.median(wrong):.1%}, worst {wrong.max():.1%} "
            f"({list(differences)[wrong.argmax()]}); right: median {np.median(right):.0%}"
        )
        show(f"leads called clear, {seeds} seeds", figure, "5%", bool(wrong.max() <= 0.05))


def coverage() -> None:
    backtests()
    warnings()
    sweeps()
