"""What a folder holds, and adding to it. Only the driver writes, under the folder's lock."""

import contextlib
import functools
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from sweeps._storage.checkpoints import CHECKPOINTS, Checkpoints
from sweeps._storage.files import ConflictError, StorageError
from sweeps._storage.folder import Folder
from sweeps._storage.lock import lock
from sweeps._storage.log import RunLog
from sweeps._storage.manifest import MANIFEST, read_manifest
from sweeps._storage.schema import FORMAT, RECORD, SCHEMAS, Record, row_counts
from sweeps._storage.segments import RECORDS, Segment, segment_numbers
from sweeps._storage.states import Checkpoint

SEGMENT_ROWS = 500_000
_ROWS_PER_RUN = 50  # What a run counts for besides its rows.
_BYTES_PER_ROW = 64  # And how its state counts.
_FLUSH_SECONDS = 3.0
_WRITING_SHARE = 0.02  # Of the driver's time.
_MOST_UNWRITTEN = 50_000  # Records. With more, the sweep waits for the store.
_OUTCOME = ["run_id", "rounds", "status"]
_INDEX = [*_OUTCOME, "network", "network_id", "policy", "policy_id"]


class Stored(NamedTuple):
    segment: int
    rounds: int
    status: str

    def worth(self) -> tuple[bool, int]:
        return self.status == "ok", self.rounds


def _weights(records: pa.Table) -> list[int]:
    states = pc.binary_length(records["state"]).fill_null(0).to_numpy() // _BYTES_PER_ROW
    rows = row_counts(records, "regret.round") + row_counts(records, "edges.edge")
    return (rows + states + _ROWS_PER_RUN).tolist()


class Store:
    """A run stays in the segment that first took it, so no table ever holds it twice.

    ``add`` and ``start_for`` may be called while another thread flushes.
    """

    def __init__(self, folder: Folder, note: Callable[[str], None]) -> None:
        self.folder, self._note = folder, note
        self.checkpoints, self.log = Checkpoints(folder, note), RunLog(folder)
        self.runs: dict[str, Stored] = {}
        self.identities: set[tuple[str, str]] = set()
        """Each stored network and policy, as its label and its id."""
        self._segments = {number: Segment(folder, number) for number in segment_numbers(folder)}
        self._records = functools.lru_cache(2)(lambda number: self._segments[number].read())
        self._final_states = functools.lru_cache(4)(self._read_final_states)
        self._unwritten: deque[Record] = deque()
        self._flush_at = 0.0
        self._index_segments()
        self._drop_checkpoints(self.checkpoints.run_ids())

    def _index_segments(self) -> None:
        """Files that were copied in by hand can hold a run again. Its furthest copy stays."""
        doubles = defaultdict(list)
        for number, segment in self._segments.items():
            index = segment.recover(_INDEX, self._note).to_pydict()
            for run_id, *outcome in zip(*(index[name] for name in _OUTCOME), strict=True):
                stored = Stored(number, *outcome)
                if run_id in self.runs:
                    stored, double = sorted(
                        (self.runs[run_id], stored), key=Stored.worth, reverse=True
                    )
                    doubles[double.segment].append(run_id)
                self.runs[run_id] = stored
            for axis in ("network", "policy"):
                self.identities.update(zip(index[axis], index[f"{axis}_id"], strict=True))
        for number, run_ids in doubles.items():
            self._segments[number].write(_without(self._segments[number].read(), run_ids))
        if doubles:
            count = sum(map(len, doubles.values()))
            self._note(f"{count:,} runs were in the folder twice, and now are there once.")

    def _read_final_states(self, number: int) -> dict[str, Any]:
        records = self._segments[number].read()
        return dict(zip(records["run_id"].to_pylist(), records["state"], strict=True))

    def _final_state(self, run_id: str) -> Checkpoint | None:
        stored = self.runs.get(run_id)
        if stored is None or stored.status != "ok":
            return None
        state = self._final_states(stored.segment).get(run_id)
        return (
            Checkpoint(stored.rounds, state.as_py())
            if state is not None and state.as_py()
            else None
        )

    def start_for(self, run_id: str, rounds: int) -> Checkpoint | None:
        """The furthest sound state that a run of ``rounds`` rounds can go on from."""
        return self.checkpoints.furthest(run_id, rounds) or self._final_state(run_id)

    def _drop_checkpoints(self, run_ids: Iterable[str]) -> None:
        """Those that a stored result has overtaken."""
        for run_id in run_ids:
            if (stored := self.runs.get(run_id)) and stored.status == "ok":
                self.checkpoints.remove_up_to(run_id, stored.rounds)

    def add(self, record: Record) -> None:
        """The record is safe after the next flush."""
        run_id = record["run_id"]
        if record["status"] != "ok" and (start := self.start_for(run_id, record["rounds"])):
            self.checkpoints.add(run_id, start)  # A failed extension must not cost the run.
        self._unwritten.append(record)

    def is_backed_up(self) -> bool:
        return len(self._unwritten) > _MOST_UNWRITTEN

    def prepare_tables(self) -> None:
        """Before runs are added: there are files, and all have this format's columns."""
        if not self._segments:
            self._write(0, RECORD.empty_table())
        for segment in self._segments.values():
            if segment.format < FORMAT:
                segment.write(segment.read())

    def _write(self, number: int, new: pa.Table) -> None:
        segment = self._segments.get(number) or Segment(self.folder, number)
        old = self._records(number) if number in self._segments else RECORD.empty_table()
        self._records.cache_clear()
        run_ids = new["run_id"].to_pylist()
        while True:
            try:
                segment.write(pa.concat_tables([_without(old, run_ids), new]))
                break
            except ConflictError:  # A paused predecessor has landed a last write, or we are one.
                self.folder.check_lock()
                segment.recover(_OUTCOME, lambda _: None)
                old = segment.read()
        self._segments[number] = segment
        for run_id, rounds, status in zip(*new.select(_OUTCOME).to_pydict().values(), strict=True):
            self.runs[run_id] = Stored(number, rounds, status)

    def flush(self, only_if_due: bool = False) -> None:
        start = time.monotonic()
        due = not only_if_due or start >= self._flush_at
        taken = [self._unwritten.popleft() for _ in range(len(self._unwritten) * due)]
        self.checkpoints.write_out()  # After taking, as a failed record relies on its checkpoint.
        if taken:
            self._write_records({record["run_id"]: record for record in taken})
            spent = time.monotonic() - start
            self._flush_at = start + min(max(_FLUSH_SECONDS, spent / _WRITING_SHARE), 20 + spent)
        if due:
            self.log.write_out()

    def _write_records(self, records: dict[str, Record]) -> None:
        new = pa.Table.from_pylist(list(records.values()), RECORD)
        last, rows = max(self._segments), defaultdict(list)
        filled = sum(_weights(self._records(last)))
        for row, (run_id, weight) in enumerate(zip(records, _weights(new), strict=True)):
            if run_id not in self.runs:
                last, filled = (
                    (last, filled + weight) if filled < SEGMENT_ROWS else (last + 1, weight)
                )
            rows[self.runs[run_id].segment if run_id in self.runs else last].append(row)
        for number in sorted(rows):
            self._write(number, new.take(rows[number]))
        self._drop_checkpoints(records)


def _without(records: pa.Table, run_ids: list[str]) -> pa.Table:
    return records.filter(pc.invert(pc.is_in(records["run_id"], pa.array(run_ids, pa.string()))))


@contextlib.contextmanager
def open_store(folder: Folder, note: Callable[[str], None]) -> Iterator[Store]:
    """Lock the folder and repair it. A newer or foreign folder is refused untouched."""
    manifest = read_manifest(folder)
    if manifest is None and not folder.entries(RECORDS):
        ours = [entry for entry in folder.entries("") if entry.name == MANIFEST]
        if ours or any(e.name[0] != "." for table in SCHEMAS for e in folder.entries(table)):
            raise StorageError(
                f"{folder.label} holds results that no sweep wrote; use another --out"
            )
    with lock(folder, note):
        if manifest is None and (data := folder.read(MANIFEST)) is not None:
            note(folder.set_aside(MANIFEST, data))
        folder.remove_drafts("", RECORDS, CHECKPOINTS, *SCHEMAS)
        yield Store(folder, note)
