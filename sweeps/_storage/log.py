"""What runs print, warn and log, kept in the result folder."""

import datetime
import uuid
from collections import Counter

from sweeps._storage.folder import Folder

_BYTES_PER_RUN, _MOST_BYTES = 2**14, 2**20


class RunLog:
    """One file per sweep. It is capped per run and in all, with room left for why runs failed."""

    def __init__(self, folder: Folder) -> None:
        started = datetime.datetime.now(datetime.UTC)
        self._folder = folder
        self._name = f"logs/{started:%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:4]}.log"
        self._parts: list[bytes] = []
        self._sizes: Counter[str] = Counter()
        self._size, self._written, self._last_run = 0, 0, ""

    def add(self, run: str, text: str, *, last_words: bool = False) -> None:
        data = text.encode(errors="backslashreplace")
        room = min(_BYTES_PER_RUN - self._sizes[run], _MOST_BYTES // 2 - self._size)
        if last_words:
            room = min(_BYTES_PER_RUN, _MOST_BYTES - self._size)
        if room <= 0 or not data.strip():
            return
        if len(data) >= room:
            data = (
                b"[cut]\n" + data[-room:] if last_words else data[:room] + b"\n[the rest is cut]\n"
            )
        if run != self._last_run:
            data = f"\n=== {run}\n".encode(errors="backslashreplace") + data
        self._parts.append(data)
        self._sizes[run] += len(data)
        self._size, self._last_run = self._size + len(data), run

    def write_out(self) -> None:
        if len(parts := list(self._parts)) > self._written:
            self._folder.write({self._name: b"".join(parts)})
            self._written = len(parts)

    def location(self) -> str | None:
        return self._folder.describe(self._name) if self._written else None
