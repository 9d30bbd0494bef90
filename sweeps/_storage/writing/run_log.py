"""What runs print, warn and log, kept in one file for each sweep."""

import datetime
import uuid
from collections import Counter

from sweeps._storage.folder import ResultFolder

# The log is held in memory and rewritten whole, as S3 cannot append. These limits keep that cheap
# when a policy prints in every round, and still leave a run a few hundred lines.
_MAX_BYTES_PER_RUN = 2**14
_MAX_BYTES = 2**20
_MAX_ORDINARY_BYTES = _MAX_BYTES // 2  # The other half is kept for why runs failed.


class RunLog:
    """The log of one sweep. One thread may flush while another adds."""

    def __init__(self, folder: ResultFolder) -> None:
        started = datetime.datetime.now(datetime.UTC)
        self._folder = folder
        self._file_name = f"logs/{started:%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:4]}.log"
        self._chunks: list[bytes] = []
        self._chunks_written = 0
        self._total_bytes = 0
        self._bytes_by_run: Counter[str] = Counter()
        self._last_run = ""

    def add(self, run: str, text: str, *, run_failed: bool = False) -> None:
        """Queue a run's output, as far as the limits allow.

        Parameters
        ----------
        run : str
            The heading under which the text appears, and by which it is counted.
        text : str
            The output. If it is too long, its start is kept.
        run_failed : bool
            Whether the run failed after this text. Then it does not matter how much the run has
            printed before, and the end of a long text is kept, as that holds the cause.
        """
        data = text.encode(errors="backslashreplace")
        if run_failed:
            allowance = min(_MAX_BYTES_PER_RUN, _MAX_BYTES - self._total_bytes)
        else:
            allowance = min(
                _MAX_BYTES_PER_RUN - self._bytes_by_run[run],
                _MAX_ORDINARY_BYTES - self._total_bytes,
            )
        if allowance <= 0 or not data.strip():
            return
        if len(data) >= allowance:
            if run_failed:
                data = b"[cut]\n" + data[-allowance:]
            else:
                data = data[:allowance] + b"\n[the rest is cut]\n"
        if run != self._last_run:
            data = f"\n=== {run}\n".encode(errors="backslashreplace") + data
        self._chunks.append(data)
        self._bytes_by_run[run] += len(data)
        self._total_bytes += len(data)
        self._last_run = run

    def flush(self) -> None:
        """Write the file, if there is anything new."""
        chunks = list(self._chunks)
        if len(chunks) > self._chunks_written:
            self._folder.write({self._file_name: b"".join(chunks)})
            self._chunks_written = len(chunks)

    def location(self) -> str | None:
        """Return the file's path or URI, or None if nothing has been written."""
        return self._folder.path_of(self._file_name) if self._chunks_written else None
