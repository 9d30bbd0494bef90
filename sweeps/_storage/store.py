"""What a folder holds, and adding to it. Only the driver writes, under the folder's lock."""

import contextlib
import functools
import re
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from .folder import Folder, StorageError
from .lock import lock
from .manifest import MANIFEST, read_manifest
from .schema import RECORD, SCHEMAS, Record, row_counts
from .segments import RECORDS, Segment, segment_numbers
from .states import Checkpoint, decode_state

SEGMENT_ROWS = 500_000
_ROWS_PER_RUN = 50  # What a run counts for besides its rows.
_BYTES_PER_ROW = 64  # And how its state counts.
_FLUSH_SECONDS = 3.0
_WRITING_SHARE = 0.02  # Of the driver's time.
_CHECKPOINTS = "_checkpoints"
_OUTCOME = ["run_id", "rounds", "status"]
_INDEX = [*_OUTCOME, "network", "network_id", "policy", "policy_id"]


class Stored(NamedTuple):
    segment: int
    rounds: int
    status: str


def _weights(records: pa.Table) -> list[int]:
    states = pc.binary_length(records["state"]).fill_null(0).to_numpy() // _BYTES_PER_ROW
    rows = row_counts(records, "regret.round") + row_counts(records, "edges.edge")
    return (rows + states + _ROWS_PER_RUN).tolist()


class Store:
    """A run stays in the segment that first took it, so no table ever holds it twice."""

    def __init__(
        self, folder: Folder, check_lock: Callable[[], None], note: Callable[[str], None]
    ) -> None:
        self._folder, self._check_lock, self._note = folder, check_lock, note
        self.runs: dict[str, Stored] = {}
        self.identities: set[tuple[str, str]] = set()
        """Each stored network and policy, as its label and its id."""
        self._segments = {number: Segment(folder, number) for number in segment_numbers(folder)}
        for number, segment in self._segments.items():
            index = segment.recover(_INDEX, note).to_pydict()
            self._index_runs(number, index)
            for axis in ("network", "policy"):
                self.identities.update(zip(index[axis], index[f"{axis}_id"], strict=True))
        self._checkpoints: dict[str, set[int]] = defaultdict(set)
        for entry in folder.entries(_CHECKPOINTS):
            if match := re.fullmatch(r"(\w+)-(\d+)\.npz", entry.base_name):
                self._checkpoints[match[1]].add(int(match[2]))
        self._drop_checkpoints([*self._checkpoints])
        self._read = functools.lru_cache(4)(self._read_segment)
        self._unwritten: dict[str, Record] = {}
        self._flush_at = 0.0

    def _index_runs(self, number: int, columns: dict[str, list[Any]]) -> None:
        for run_id, *outcome in zip(*(columns[name] for name in _OUTCOME), strict=True):
            self.runs[run_id] = Stored(number, *outcome)

    def _read_segment(self, number: int) -> tuple[pa.Table, dict[str, int]]:
        records = self._segments[number].read()
        return records, {run_id: row for row, run_id in enumerate(records["run_id"].to_pylist())}

    def _final_state(self, run_id: str) -> Checkpoint | None:
        stored = self.runs.get(run_id)
        if stored is None or stored.status != "ok":
            return None
        records, rows = self._read(stored.segment)
        data = records["state"][rows[run_id]].as_py()
        return Checkpoint(stored.rounds, data) if data else None

    def start_for(self, run_id: str, rounds: int) -> Checkpoint | None:
        """The furthest sound state that a run of ``rounds`` rounds can go on from."""
        for reached in sorted(self._checkpoints.get(run_id, ()), reverse=True):
            name = _checkpoint_file(run_id, reached)
            if reached <= rounds and (data := self._folder.read(name)) is not None:
                try:
                    decode_state(data)
                    return Checkpoint(reached, data)
                except ValueError:
                    self._note(f"{self._folder.set_aside(name, data)} Its rounds are redone.")
                    self._drop_checkpoint(run_id, reached)
        return self._final_state(run_id)

    def save_checkpoint(self, run_id: str, checkpoint: Checkpoint) -> None:
        self._folder.write({_checkpoint_file(run_id, checkpoint.rounds): checkpoint.data})
        for reached in [each for each in self._checkpoints[run_id] if each < checkpoint.rounds]:
            self._drop_checkpoint(run_id, reached)
        self._checkpoints[run_id].add(checkpoint.rounds)

    def _drop_checkpoint(self, run_id: str, reached: int) -> None:
        self._folder.remove(_checkpoint_file(run_id, reached))
        self._checkpoints[run_id].discard(reached)

    def _drop_checkpoints(self, run_ids: list[str]) -> None:
        """Those that a stored result has overtaken."""
        for run_id in run_ids:
            stored = self.runs.get(run_id)
            for reached in list(self._checkpoints.get(run_id, ())):
                if stored and stored.status == "ok" and reached <= stored.rounds:
                    self._drop_checkpoint(run_id, reached)

    def add(self, record: Record) -> None:
        """The record is safe after the next flush."""
        run_id = record["run_id"]
        if record["status"] != "ok" and (finished := self._final_state(run_id)):
            self.save_checkpoint(run_id, finished)  # A failed extension must not cost the run.
        self._unwritten[run_id] = record

    def create_tables(self) -> None:
        if not self._segments:
            self._write(0, RECORD.empty_table())

    def _write(self, number: int, new: pa.Table) -> None:
        self._check_lock()
        records = new
        if number in self._segments:
            old = self._read(number)[0]
            replaced = pc.is_in(old["run_id"], new["run_id"].combine_chunks())
            records = pa.concat_tables([old.filter(pc.invert(replaced)), new])
        segment = self._segments.get(number) or Segment(self._folder, number)
        segment.write(records)
        self._segments[number] = segment
        self._read.cache_clear()
        self._index_runs(number, new.select(_OUTCOME).to_pydict())

    def flush(self, only_if_due: bool = False) -> None:
        start = time.monotonic()
        if not self._unwritten or (only_if_due and start < self._flush_at):
            return
        new = pa.Table.from_pylist(list(self._unwritten.values()), RECORD)
        last, rows = max(self._segments), defaultdict(list)
        filled = sum(_weights(self._read(last)[0]))
        for row, (run_id, weight) in enumerate(zip(self._unwritten, _weights(new), strict=True)):
            if run_id not in self.runs:
                last, filled = (
                    (last, filled + weight) if filled < SEGMENT_ROWS else (last + 1, weight)
                )
            rows[self.runs[run_id].segment if run_id in self.runs else last].append(row)
        for number in sorted(rows):
            self._write(number, new.take(rows[number]))
        self._drop_checkpoints([*self._unwritten])
        self._unwritten.clear()
        spent = time.monotonic() - start
        self._flush_at = start + min(max(_FLUSH_SECONDS, spent / _WRITING_SHARE), 20 + spent)


def _checkpoint_file(run_id: str, rounds: int) -> str:
    return f"{_CHECKPOINTS}/{run_id}-{rounds}.npz"


@contextlib.contextmanager
def open_store(folder: Folder, note: Callable[[str], None]) -> Iterator[Store]:
    """Lock the folder and repair it. A newer or foreign folder is refused untouched."""
    manifest = read_manifest(folder)
    if manifest is None and not folder.entries(RECORDS):
        ours = [entry for entry in folder.entries("") if entry.base_name == MANIFEST]
        if ours or any(e.base_name[0] != "." for table in SCHEMAS for e in folder.entries(table)):
            raise StorageError(
                f"{folder.label} holds results that no sweep wrote; use another --out"
            )
    with lock(folder) as check_lock:
        if manifest is None and (data := folder.read(MANIFEST)) is not None:
            note(folder.set_aside(MANIFEST, data))
        folder.remove_drafts("", RECORDS, _CHECKPOINTS, *SCHEMAS)
        yield Store(folder, check_lock, note)
