"""What a sweep tells its user on standard error while it runs."""

import contextlib
import datetime
import sys
import time
from collections.abc import Iterator
from typing import TextIO, cast

from rich import progress
from rich.console import Console

from mmlp.frontend import printable
from sweeps._running.streams import LosableStream

# A log file shows no bar, and gets a line this often instead: 120 lines an hour.
_LOG_LINE_SECONDS = 30.0


class ProgressDisplay:
    """Prints notes and a progress bar. A quiet one prints nothing, but still keeps the notes."""

    def __init__(self, quiet: bool) -> None:
        stderr = cast(TextIO, LosableStream(sys.stderr))
        self._console = Console(
            file=stderr, quiet=quiet, markup=False, emoji=False, highlight=False
        )
        self._notes: dict[str, None] = {}  # An ordered set.
        self._bar = progress.Progress(
            progress.TextColumn("{task.description}"),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("elapsed,"),
            progress.TimeRemainingColumn(),
            progress.TextColumn("left"),
            console=self._console,
            refresh_per_second=2,
        )
        self._bar_id = self._bar.add_task("starting", start=False)
        self._logged_at = time.monotonic()

    @property
    def is_watched(self) -> bool:
        """Whether it prints to a terminal."""
        return self._console.is_terminal and not self._console.quiet

    @property
    def notes(self) -> list[str]:
        return list(self._notes)

    def note(self, text: str) -> None:
        """Print a message, unless the same one was printed before."""
        if text not in self._notes:
            self._notes[text] = None
            self._console.print(printable(text), soft_wrap=True)

    @contextlib.contextmanager
    def showing_bar(self) -> Iterator[None]:
        with self._bar:
            self._bar.start_task(self._bar_id)
            yield

    def update(self, finished: int, under_way: float, total: int) -> None:
        """Show the progress in runs. ``under_way`` sums the done shares of unfinished ones."""
        text = f"{finished:,}/{total:,} runs"
        self._bar.update(
            self._bar_id, description=text, completed=finished + under_way, total=total
        )
        now = time.monotonic()
        if not self._console.is_terminal and now - self._logged_at > _LOG_LINE_SECONDS:
            self._logged_at = now
            if seconds_left := self._bar.tasks[0].time_remaining:
                text += f", {datetime.timedelta(seconds=seconds_left)} left"
            self._console.print(text)
