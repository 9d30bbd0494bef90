"""Planned runs packed into an array, as a sweep can have millions."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from sweeps._planning.runs import ID_LENGTH, PlannedRun

# The fields of a PlannedRun in 48 bytes. With its id and its seed, the tuple itself takes over 200.
_ROW = np.dtype(
    [
        ("run_id", f"S{ID_LENGTH}"),
        ("setting", object),
        ("identity", object),
        ("seed", np.int64),
        ("rounds", np.int64),
    ]
)


class RunList(Sequence[PlannedRun]):
    """A read-only sequence of runs, which makes each ``PlannedRun`` when it is asked for."""

    def __init__(self, rows: np.ndarray) -> None:
        self._rows = rows

    @classmethod
    def distinct_by_seed(cls, runs: Iterable[PlannedRun]) -> "RunList":
        """Return the first run with each id, sorted by seed and otherwise in the given order."""
        rows = np.fromiter(runs, _ROW)
        _, firsts = np.unique(rows["run_id"], return_index=True)
        return cls(rows[firsts[np.lexsort((firsts, rows["seed"][firsts]))]])

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, index: Any) -> Any:
        """Return a run for a position, and a ``RunList`` for a slice or a list of positions."""
        rows = self._rows[index]
        return RunList(rows) if isinstance(rows, np.ndarray) else _unpack(rows)

    def __iter__(self) -> Iterator[PlannedRun]:
        return map(_unpack, self._rows)


def _unpack(row: Any) -> PlannedRun:
    run_id, setting, identity, seed, rounds = row.item()
    return PlannedRun(run_id.decode(), setting, identity, seed, rounds)
