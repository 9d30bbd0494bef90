"""The states of unfinished runs. A file is only ever removed in favour of a further state."""

import re
import threading
from collections import defaultdict
from collections.abc import Callable

from sweeps._storage.folder import Folder
from sweeps._storage.states import Checkpoint, decode_state

CHECKPOINTS = "_checkpoints"


def _file(run_id: str, rounds: int) -> str:
    return f"{CHECKPOINTS}/{run_id}-{rounds}.npz"


class Checkpoints:
    """One thread may write while another asks."""

    def __init__(self, folder: Folder, note: Callable[[str], None]) -> None:
        self._folder, self._note, self._lock = folder, note, threading.Lock()
        self._stored: dict[str, set[int]] = defaultdict(set)
        self._unwritten: dict[str, Checkpoint] = {}
        for entry in folder.entries(CHECKPOINTS):
            if match := re.fullmatch(r"(\w+)-(\d+)\.npz", entry.name):
                self._stored[match[1]].add(int(match[2]))

    def run_ids(self) -> list[str]:
        with self._lock:
            return list(self._stored)

    def add(self, run_id: str, checkpoint: Checkpoint) -> None:
        with self._lock:
            self._unwritten[run_id] = checkpoint

    def furthest(self, run_id: str, rounds: int) -> Checkpoint | None:
        """The furthest sound state that is not beyond ``rounds``."""
        with self._lock:
            if run_id in self._unwritten:
                return self._unwritten[run_id]
            stored = sorted(self._stored.get(run_id, ()), reverse=True)
        for reached in stored:
            name = _file(run_id, reached)
            if reached <= rounds and (data := self._folder.read(name)) is not None:
                try:
                    decode_state(data)
                    return Checkpoint(reached, data)
                except ValueError:
                    self._note(f"{self._folder.set_aside(name, data)} Its rounds are redone.")
                    self._remove(run_id, reached)
        return None

    def write_out(self) -> None:
        with self._lock:
            waiting = dict(self._unwritten)
        for run_id, checkpoint in waiting.items():
            self._folder.write({_file(run_id, checkpoint.rounds): checkpoint.data})
            with self._lock:
                self._stored[run_id].add(checkpoint.rounds)
                if self._unwritten[run_id] is checkpoint:
                    del self._unwritten[run_id]
            self.remove_up_to(run_id, checkpoint.rounds - 1)

    def remove_up_to(self, run_id: str, rounds: int) -> None:
        with self._lock:
            overtaken = [each for each in self._stored.get(run_id, ()) if each <= rounds]
        for reached in overtaken:
            self._remove(run_id, reached)

    def _remove(self, run_id: str, reached: int) -> None:
        self._folder.remove(_file(run_id, reached))
        with self._lock:
            self._stored[run_id].discard(reached)
