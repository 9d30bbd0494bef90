"""The checkpoints of unfinished runs, each in a file ``_checkpoints/RUNID-ROUNDS.npz``."""

import re
import threading
from collections import defaultdict
from collections.abc import Callable

from sweeps._storage.folder import ResultFolder
from sweeps._storage.format.states import Checkpoint, decode_state

CHECKPOINTS = "_checkpoints"
_FILE_NAME = re.compile(r"(?P<run_id>\w+)-(?P<rounds>\d+)\.npz")


def _file_name(run_id: str, rounds: int) -> str:
    return f"{CHECKPOINTS}/{run_id}-{rounds}.npz"


class Checkpoints:
    """The checkpoint files of a folder, and the checkpoints that wait to be written.

    One thread may flush while another adds and asks. Files are read and written outside the lock,
    so neither waits for the other's requests.
    """

    def __init__(self, folder: ResultFolder, note: Callable[[str], None]) -> None:
        self._folder = folder
        self._note = note
        self._lock = threading.Lock()  # It guards the next two, which are keyed by run id.
        self._stored_rounds: dict[str, set[int]] = defaultdict(set)
        self._queued: dict[str, Checkpoint] = {}
        for file in folder.list_files(CHECKPOINTS):
            if match := _FILE_NAME.fullmatch(file.name):
                self._stored_rounds[match["run_id"]].add(int(match["rounds"]))

    def run_ids(self) -> list[str]:
        """Return the runs that have, or have had, a file."""
        with self._lock:
            return list(self._stored_rounds)

    def add(self, run_id: str, checkpoint: Checkpoint) -> None:
        """Queue a checkpoint for the next flush, in place of any that the run has queued."""
        with self._lock:
            self._queued[run_id] = checkpoint

    def latest(self, run_id: str, horizon: int) -> Checkpoint | None:
        """Return the run's latest intact checkpoint that is not beyond ``horizon``, if any.

        A damaged file that is met on the way is set aside.
        """
        with self._lock:
            if run_id in self._queued:  # It is from this sweep, and so within the horizon.
                return self._queued[run_id]
            latest_first = sorted(self._stored_rounds.get(run_id, ()), reverse=True)
        for rounds in latest_first:
            if rounds > horizon:
                continue
            name = _file_name(run_id, rounds)
            data = self._folder.read(name)
            if data is None:
                continue
            try:
                decode_state(data)
                return Checkpoint(rounds, data)
            except ValueError:
                self._note(f"{self._folder.set_aside(name, data)} Its rounds are redone.")
                self._remove(run_id, rounds)
        return None

    def flush(self) -> None:
        """Write each queued checkpoint, and only then remove its run's earlier ones."""
        with self._lock:
            queued = dict(self._queued)
        for run_id, checkpoint in queued.items():
            self._folder.write({_file_name(run_id, checkpoint.rounds): checkpoint.data})
            with self._lock:
                self._stored_rounds[run_id].add(checkpoint.rounds)
                if self._queued[run_id] is checkpoint:  # A newer one may have come meanwhile.
                    del self._queued[run_id]
            self.remove_up_to(run_id, checkpoint.rounds - 1)

    def remove_up_to(self, run_id: str, last_round: int) -> None:
        """Remove the run's files up to and including this round."""
        with self._lock:
            stored = list(self._stored_rounds.get(run_id, ()))
        for rounds in stored:
            if rounds <= last_round:
                self._remove(run_id, rounds)

    def _remove(self, run_id: str, rounds: int) -> None:
        self._folder.remove(_file_name(run_id, rounds))
        with self._lock:
            self._stored_rounds[run_id].discard(rounds)
