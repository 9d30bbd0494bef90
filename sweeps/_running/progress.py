"""What a sweep tells its user on standard error while it runs."""

import contextlib
import datetime
import time
from collections.abc import Iterator

from rich import progress
from rich.console import Console

from mmlp.frontend import printable

_LOG_SECONDS = 30.0


class Reporter:
    def __init__(self, quiet: bool) -> None:
        self._console = Console(
            stderr=True, quiet=quiet, markup=False, emoji=False, highlight=False
        )
        self.notes: dict[str, None] = {}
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
        self._task = self._bar.add_task("starting", start=False)
        self._logged_at = time.monotonic()

    def note(self, text: str) -> None:
        """Say a thing once."""
        if text not in self.notes:
            self.notes[text] = None
            self._console.print(printable(text), soft_wrap=True)

    @contextlib.contextmanager
    def showing_bar(self) -> Iterator[None]:
        with self._bar:
            self._bar.start_task(self._task)
            yield

    def show(self, done: int, under_way: float, total: int) -> None:
        text = f"{done:,}/{total:,} runs"
        self._bar.update(self._task, description=text, completed=done + under_way, total=total)
        if not self._console.is_terminal and time.monotonic() - self._logged_at > _LOG_SECONDS:
            self._logged_at, left = time.monotonic(), self._bar.tasks[0].time_remaining
            self._console.print(
                f"{text}, {datetime.timedelta(seconds=left)} left" if left else text
            )
