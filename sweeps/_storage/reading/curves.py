"""Runs' regret by round, as arrays.

The ``regret`` table has a few hundred rows for each run, and can be too large for one DataFrame. So
it is read a file at a time. In a file, a run's rows are adjacent and in order, and runs with the
same horizon have the same recorded rounds. Their curves can thus be gathered into one matrix
without sorting or grouping.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sweeps._storage.reading.scanning import Location, scan_table

# Up to this many runs, Parquet filters by their ids, which is exact. For more, it filters by a few
# axes, which takes short lists but lets other runs through. Only speed depends on this.
_MAX_RUNS_FILTERED_BY_ID = 1000

_UNWANTED = -1  # The position of a run that was not asked for.


class CurveBlock(NamedTuple):
    """The curves of some runs that have one horizon.

    Attributes
    ----------
    positions : ndarray of int, shape (n_runs,)
        Which rows of the caller's table of runs they are.
    rounds : ndarray of int, shape (n_recorded,)
        The recorded rounds, in rising order. The last is the horizon.
    regret : ndarray of float, shape (n_runs, n_recorded)
        Each run's regret up to each of those rounds.
    """

    positions: np.ndarray
    rounds: np.ndarray
    regret: np.ndarray


def read_curves(out: Location, runs: pd.DataFrame) -> Iterator[CurveBlock]:
    """Yield the curves of ``runs``, which are rows of ``read_runs``, each at most once.

    A curve is taken only if it ends at the horizon that ``runs`` gives. That leaves out shorter
    copies in other folders, and a run whose tables disagree as it is being extended just now.
    """
    if runs.empty:
        return
    run_ids = pa.array(runs["run_id"], pa.string())
    horizons = runs["rounds"].to_numpy()
    yielded = np.zeros(len(runs), bool)
    for _, rows in scan_table(out, "regret", _filters_for(runs), ["run_id", "round", "regret"]):
        position_of_row = pc.index_in(rows["run_id"], run_ids).fill_null(_UNWANTED).to_numpy()
        rounds = rows["round"].to_numpy()
        regret = rows["regret"].to_numpy()

        # A curve ends where the position changes. These arrays have one item for each curve.
        last_rows = np.flatnonzero(np.diff(position_of_row, append=_UNWANTED - 1))
        lengths = np.diff(last_rows, prepend=-1)
        positions = position_of_row[last_rows]
        last_rounds = rounds[last_rows]
        usable = (positions != _UNWANTED) & (last_rounds == horizons[positions])
        usable &= ~yielded[positions]
        yielded[positions[usable]] = True

        for horizon in np.unique(last_rounds[usable]):
            chosen = usable & (last_rounds == horizon)
            length = lengths[chosen][0]
            first_rows = last_rows[chosen] - length + 1
            block_rows = first_rows[:, None] + np.arange(length)
            yield CurveBlock(
                positions=positions[chosen], rounds=rounds[block_rows[0]], regret=regret[block_rows]
            )


def _filters_for(runs: pd.DataFrame) -> dict[str, Any]:
    """Return filters that let through at least the rows of these runs."""
    if len(runs) <= _MAX_RUNS_FILTERED_BY_ID:
        return {"run_id": runs["run_id"]}
    return {axis: runs[axis].unique() for axis in ("k", "seed", "capacity")}
