"""The runs that a folder holds, and adding to them.

Records are queued, and a flush writes them in one batch. A run that is stored already goes back
into its segment. A new one goes into the last segment, or starts the next if that is full. Either
way the segment is rewritten whole, so the folder never has many small files and needs no
compaction. In return a flush costs as much as the segments that it touches, and flushes are spaced
out to match. But a record takes 10 kB or more in memory, so a large queue is written at once. If
records come faster than they can be written, the driver waits.

The constants below trade speed, memory and the work that a crash loses. They are round choices and
not measured optima, and the tables' rows do not depend on them.
"""

import contextlib
import functools
import time
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from sweeps._storage.errors import ConflictError, StorageError
from sweeps._storage.folder import ResultFolder
from sweeps._storage.format.manifest import MANIFEST, read_manifest
from sweeps._storage.format.schema import (
    FORMAT,
    RECORD_SCHEMA,
    TABLE_SCHEMAS,
    Record,
    list_lengths,
)
from sweeps._storage.format.segments import RECORDS, Segment, segment_numbers
from sweeps._storage.format.states import Checkpoint
from sweeps._storage.writing.checkpoints import CHECKPOINTS, Checkpoints
from sweeps._storage.writing.lock import lock_folder
from sweeps._storage.writing.run_log import RunLog

# A segment of this size takes no new runs. Larger ones mean fewer files, and slower flushes.
SEGMENT_ROWS = 500_000
# Sizes are in rows of ``regret`` and ``edges``. These two convert the rest of a record, and so
# hold a segment to about 10,000 runs and 32 MB of states, until its runs are extended.
_OVERHEAD_ROWS_PER_RUN = 50
_STATE_BYTES_PER_ROW = 64

# Flushes are spaced so that they take this share of the time, within the next two limits.
_FLUSHING_SHARE = 0.02
_MIN_FLUSH_INTERVAL_SECONDS = 3.0  # From one flush's start to the next one's.
_MAX_FLUSH_PAUSE_SECONDS = 20.0  # From one flush's end: docs/results.md promises this delay.

# A queue of this size is written at once. With less, a segment is rewritten more often as it fills.
_LARGE_QUEUE_ROWS = SEGMENT_ROWS // 2
# With more than this unwritten, the driver waits. It lets one queue fill while another is written.
_MAX_UNWRITTEN_ROWS = 2 * _LARGE_QUEUE_ROWS
_CACHED_SEGMENTS = 2  # A flush reads the last segment, and often one that is being extended.
_CACHED_STATE_SEGMENTS = 2  # Runs are extended segment by segment, and some are handed out again.

# A driver that has lost the lock can land one late write to each of a segment's four files. Many
# more conflicts than that have another cause, which trying again will not remove.
_MAX_WRITE_ATTEMPTS = 10

_ENTRY_COLUMNS = ["run_id", "rounds", "status"]
_LABEL_COLUMNS = ["network", "network_id", "policy", "policy_id"]


class IndexEntry(NamedTuple):
    """Where a run's record is, and how the run ended.

    Attributes
    ----------
    segment : int
        The number of the segment that holds it.
    rounds : int
        The horizon that it was given.
    status : str
        ``ok``, ``infeasible`` or ``failed``.
    """

    segment: int
    rounds: int
    status: str

    def progress(self) -> tuple[bool, int]:
        """Return a key by which the better of two copies of a run is the greater."""
        return self.status == "ok", self.rounds


class RunStore:
    """The runs of a locked result folder. ``open_run_store`` makes one.

    One thread may flush while another adds results and calls ``resume_point``.

    Attributes
    ----------
    folder : ResultFolder
        Where the files are.
    runs : dict of str to IndexEntry
        The runs whose records are written, by run id. Queued ones are not yet among them.
    labels_and_ids : set of (str, str)
        The label and id of each network and each policy that the folder held when it was opened.
    checkpoints : Checkpoints
        The states of unfinished runs.
    log : RunLog
        What the runs of this sweep print.
    """

    def __init__(self, folder: ResultFolder, note: Callable[[str], None]) -> None:
        self.folder = folder
        self.runs: dict[str, IndexEntry] = {}
        self.labels_and_ids: set[tuple[str, str]] = set()
        self.checkpoints = Checkpoints(folder, note)
        self.log = RunLog(folder)
        self._note = note
        self._segments = {number: Segment(folder, number) for number in segment_numbers(folder)}
        self._cached_records = functools.lru_cache(_CACHED_SEGMENTS)(self._read_records)
        self._cached_states = functools.lru_cache(_CACHED_STATE_SEGMENTS)(self._read_states)
        self._queued: deque[Record] = deque()
        # The size of all records so far. Each of the two is changed by one thread alone.
        self._rows_added = 0
        self._rows_written = 0
        self._next_flush_at = 0.0

        duplicates = self._recover_and_index()
        self._remove_duplicates(duplicates)
        self._remove_obsolete_checkpoints(self.checkpoints.run_ids())

    def prepare_tables(self) -> None:
        """Give every table at least one file, and all files this format's columns.

        This must come before the first flush. It is not part of opening, so that a sweep with
        nothing to add leaves the folder of an earlier release as it is.
        """
        if not self._segments:
            self._merge_into_segment(0, RECORD_SCHEMA.empty_table())
        for segment in self._segments.values():
            if segment.format < FORMAT:
                segment.write(segment.read())

    def resume_point(self, run_id: str, rounds: int) -> Checkpoint | None:
        """Return the state from which a run continues to the horizon ``rounds``, if there is one.

        That is its latest checkpoint, or else the final state of its record. The run must not be
        stored as ``ok`` with a longer horizon.
        """
        return self.checkpoints.latest(run_id, rounds) or self._final_state(run_id)

    def add(self, record: Record) -> None:
        """Queue a record, which replaces any that its run has. It is safe after the next flush."""
        if record["status"] != "ok":
            # This record has no state, and must not take with it the one that the run had.
            start = self.resume_point(record["run_id"], record["rounds"])
            if start is not None:
                self.checkpoints.add(record["run_id"], start)
        self._rows_added += _size_in_rows(record)
        self._queued.append(record)

    def is_backed_up(self) -> bool:
        """Return whether so much is unwritten that the driver should wait."""
        return self._rows_added - self._rows_written > _MAX_UNWRITTEN_ROWS

    def flush(self, only_if_due: bool = False) -> None:
        """Write the queued checkpoints, then the records, then the log.

        With ``only_if_due``, the last two wait until enough time has passed since records were
        last written, or until the queue is large.
        """
        start = time.monotonic()
        is_large = self._rows_added - self._rows_written >= _LARGE_QUEUE_ROWS
        if only_if_due and start < self._next_flush_at and not is_large:
            self.checkpoints.flush()
            return
        # The records are taken first. The checkpoint that ``add`` queued for a failure among them
        # is then sure to be written before that failure is.
        records = [self._queued.popleft() for _ in range(len(self._queued))]
        self.checkpoints.flush()
        if records:
            self._write_records({record["run_id"]: record for record in records})
            self._rows_written += sum(map(_size_in_rows, records))
            self._next_flush_at = start + _flush_interval(time.monotonic() - start)
        self.log.flush()

    def _recover_and_index(self) -> dict[int, list[str]]:
        """Repair every segment, and fill ``runs`` and ``labels_and_ids``.

        Files that were copied in by hand can hold a run a second time. The better copy is indexed,
        or the earlier of two equal ones. The result has the others' run ids, by segment number.
        """
        duplicates = defaultdict(list)
        for number, segment in self._segments.items():
            records = segment.recover([*_ENTRY_COLUMNS, *_LABEL_COLUMNS], self._note)
            for run_id, entry in _index_entries(number, records):
                rival = self.runs.get(run_id)
                if rival is None:
                    self.runs[run_id] = entry
                elif entry.progress() > rival.progress():
                    self.runs[run_id] = entry
                    duplicates[rival.segment].append(run_id)
                else:
                    duplicates[number].append(run_id)
            for axis in ("network", "policy"):
                labels = records[axis].to_pylist()
                ids = records[f"{axis}_id"].to_pylist()
                self.labels_and_ids.update(zip(labels, ids, strict=True))
        return duplicates

    def _remove_duplicates(self, duplicates: dict[int, list[str]]) -> None:
        for number, run_ids in duplicates.items():
            segment = self._segments[number]
            segment.write(_without_runs(segment.read(), run_ids))
        if duplicates:
            count = sum(map(len, duplicates.values()))
            self._note(f"{count:,} runs were in the folder twice, and now are there once.")

    def _remove_obsolete_checkpoints(self, run_ids: Iterable[str]) -> None:
        """Remove those checkpoints of these runs that are no further than a stored result."""
        for run_id in run_ids:
            entry = self.runs.get(run_id)
            if entry is not None and entry.status == "ok":
                self.checkpoints.remove_up_to(run_id, entry.rounds)

    def _read_records(self, number: int) -> pa.Table:
        return self._segments[number].read()

    def _read_states(self, number: int) -> dict[str, bytes | None]:
        """Return the final states in a segment by run id.

        Their cache is never cleared. A sweep finishes each run once, and needs its old state only
        before that.
        """
        records = self._segments[number].read(["run_id", "state"])
        return dict(zip(records["run_id"].to_pylist(), records["state"].to_pylist(), strict=True))

    def _final_state(self, run_id: str) -> Checkpoint | None:
        """Return the state in a run's record. It has none if its policy cannot save one."""
        entry = self.runs.get(run_id)
        if entry is None or entry.status != "ok":
            return None
        data = self._cached_states(entry.segment).get(run_id)
        return Checkpoint(entry.rounds, data) if data else None

    def _write_records(self, records_by_id: dict[str, Record]) -> None:
        records = pa.Table.from_pylist(list(records_by_id.values()), RECORD_SCHEMA)
        rows_by_segment = self._assign_segments(records)
        for number in sorted(rows_by_segment):
            self._merge_into_segment(number, records.take(rows_by_segment[number]))
        self._remove_obsolete_checkpoints(records_by_id)

    def _assign_segments(self, records: pa.Table) -> dict[int, list[int]]:
        """Return, by segment number, the rows of ``records`` that belong in that segment."""
        last_segment = max(self._segments)
        last_size = sum(_sizes_in_rows(self._cached_records(last_segment)))
        sizes = _sizes_in_rows(records)
        rows_by_segment = defaultdict(list)
        for row, run_id in enumerate(records["run_id"].to_pylist()):
            if run_id in self.runs:
                rows_by_segment[self.runs[run_id].segment].append(row)
                continue
            if last_size >= SEGMENT_ROWS:
                last_segment += 1
                last_size = 0
            last_size += sizes[row]
            rows_by_segment[last_segment].append(row)
        return rows_by_segment

    def _merge_into_segment(self, number: int, new: pa.Table) -> None:
        """Write records into a segment, which may be new, in place of their runs' old ones."""
        if number in self._segments:
            segment = self._segments[number]
            old = self._cached_records(number)
        else:
            segment = Segment(self.folder, number)
            old = RECORD_SCHEMA.empty_table()
        self._cached_records.cache_clear()
        run_ids = new["run_id"].to_pylist()
        for _ in range(_MAX_WRITE_ATTEMPTS):
            try:
                segment.write(pa.concat_tables([_without_runs(old, run_ids), new]))
                break
            except ConflictError:
                # Either we have lost the lock, and the check raises. Or a driver that lost it to
                # us has landed a last write, and we start again from what that left.
                self.folder.check_lock()
                segment.recover(_ENTRY_COLUMNS, note=lambda _: None)
                old = segment.read()
        else:
            raise StorageError(
                f"cannot write to {self.folder.label}: {_MAX_WRITE_ATTEMPTS} writes in a row were "
                "refused as out of date. Another program is changing the folder, or the store's "
                "conditional writes are faulty"
            )
        self._segments[number] = segment
        self.runs.update(_index_entries(number, new))


def _index_entries(segment: int, records: pa.Table) -> Iterator[tuple[str, IndexEntry]]:
    """Yield the run id and the index entry of each record in a segment.

    Runs that ended alike share one entry, which more than halves the index.
    """
    shared_entry = functools.cache(IndexEntry)
    columns = [records[name].to_pylist() for name in _ENTRY_COLUMNS]
    for run_id, rounds, status in zip(*columns, strict=True):
        yield run_id, shared_entry(segment=segment, rounds=rounds, status=status)


def _size_in_rows(record: Record) -> int:
    """Return how much a record counts towards ``SEGMENT_ROWS``."""
    table_rows = len(record.get("regret.round", ())) + len(record.get("edges.edge", ()))
    state_bytes = len(record.get("state") or b"")
    return table_rows + state_bytes // _STATE_BYTES_PER_ROW + _OVERHEAD_ROWS_PER_RUN


def _sizes_in_rows(records: pa.Table) -> list[int]:
    """Return the ``_size_in_rows`` of each record in a table."""
    table_rows = list_lengths(records, "regret.round") + list_lengths(records, "edges.edge")
    state_bytes = pc.binary_length(records["state"]).fill_null(0).to_numpy()
    return (table_rows + state_bytes // _STATE_BYTES_PER_ROW + _OVERHEAD_ROWS_PER_RUN).tolist()


def _without_runs(records: pa.Table, run_ids: list[str]) -> pa.Table:
    return records.filter(pc.invert(pc.is_in(records["run_id"], pa.array(run_ids, pa.string()))))


def _flush_interval(duration: float) -> float:
    """Return the seconds from the start of a flush that took ``duration`` to the next start."""
    interval = max(_MIN_FLUSH_INTERVAL_SECONDS, duration / _FLUSHING_SHARE)
    return min(interval, duration + _MAX_FLUSH_PAUSE_SECONDS)


def _refuse_foreign_files(folder: ResultFolder) -> None:
    """Raise ``StorageError`` if a folder with no readable manifest has another program's files.

    Those are files where ours would go, with no records beside them.
    """
    if folder.list_files(RECORDS):
        return
    has_manifest = any(file.name == MANIFEST for file in folder.list_files(""))
    table_files = (file for table in TABLE_SCHEMAS for file in folder.list_files(table))
    if has_manifest or any(not file.name.startswith(".") for file in table_files):
        raise StorageError(f"{folder.label} holds results that no sweep wrote; use another --out")


@contextlib.contextmanager
def open_run_store(folder: ResultFolder, note: Callable[[str], None]) -> Iterator[RunStore]:
    """Lock a folder, repair it, and yield its store. Leaving unlocks it, and does not flush.

    Parameters
    ----------
    folder : ResultFolder
        The folder, which need not exist.
    note : callable
        Is given a message about each file that is found damaged, now or later.

    Raises
    ------
    StorageError
        If another driver holds the folder. Also if its manifest has a newer format or it has
        another program's files, and then it is left untouched.
    """
    manifest = read_manifest(folder)
    if manifest is None:
        _refuse_foreign_files(folder)
    with lock_folder(folder, note):
        if manifest is None:
            damaged_manifest = folder.read(MANIFEST)
            if damaged_manifest is not None:
                note(folder.set_aside(MANIFEST, damaged_manifest))
        folder.remove_drafts("", RECORDS, CHECKPOINTS, *TABLE_SCHEMAS)
        yield RunStore(folder, note)
