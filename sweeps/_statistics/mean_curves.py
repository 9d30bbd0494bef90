"""Mean regret at every recorded round, with the intervals of ``intervals``.

Curves arrive in blocks and are added up at once, so that only one sum for each group and seed is
in memory.
"""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from sweeps._statistics.intervals import interval_of_sample

_COLUMNS = ["round", "regret", "low", "high", "seeds"]


def mean_curves(
    runs: pd.DataFrame,
    blocks: Iterable[tuple[np.ndarray, np.ndarray, np.ndarray]],
    horizons: pd.Series,
    confidence: float,
) -> pd.DataFrame:
    """Return each group's mean curve.

    Parameters
    ----------
    runs : DataFrame
        The runs that count, with their ``seed`` and the number of their ``group``.
    blocks : iterable
        Triples of some positions in ``runs``, their recorded rounds, and their regret with shape
        (runs, rounds). A run may be in no block.
    horizons : Series
        The horizon of group 0, 1 and so on.
    confidence : float
        The level of the intervals.

    Returns
    -------
    DataFrame
        The columns ``round``, ``regret``, ``low``, ``high`` and ``seeds``, indexed by the group's
        number. A group without a curve has one row, at its horizon, with no regret.
    """
    group_and_seed = list(zip(runs["group"].tolist(), runs["seed"].tolist(), strict=True))
    sums: dict[tuple[int, int], np.ndarray] = {}
    counts: dict[tuple[int, int], int] = defaultdict(int)
    rounds_by_horizon = {}
    for positions, rounds, regret in blocks:
        rounds_by_horizon[rounds[-1]] = rounds
        for position, curve in zip(positions.tolist(), regret, strict=True):
            key = group_and_seed[position]
            sums[key] = sums.get(key, 0) + curve
            counts[key] += 1

    # Seeds are taken in the order of the runs, so that rounding does not depend on that of files.
    keys_by_group = defaultdict(list)
    for key in dict.fromkeys(group_and_seed):
        if key in sums:
            keys_by_group[key[0]].append(key)

    tables = []
    for group, horizon in enumerate(horizons):
        seed_curves = [sums[key] / counts[key] for key in keys_by_group[group]]
        rounds = rounds_by_horizon[horizon] if seed_curves else np.array([horizon])
        columns = {"round": rounds, **_summarise(seed_curves, confidence)}
        tables.append(pd.DataFrame(columns, index=np.full(len(rounds), group)))
    return pd.concat(tables) if tables else pd.DataFrame(columns=_COLUMNS)


def _summarise(seed_curves: list[np.ndarray], confidence: float) -> dict[str, np.ndarray | int]:
    """Return the columns that follow from one curve for each seed, of which there may be none."""
    sample = np.array(seed_curves or [np.full(1, np.nan)])
    low, high = interval_of_sample(sample, confidence)
    mean = sample.mean(axis=0)
    return {"regret": mean, "low": np.maximum(low, 0), "high": high, "seeds": len(seed_curves)}
