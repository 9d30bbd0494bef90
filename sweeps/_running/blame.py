"""Saying why a run failed, and at which line of the user's code."""

import os
import re
import signal
import traceback
from collections.abc import Iterable

import mmlp

_OURS = re.compile(r"[/\\](mmlp|sweeps)[/\\]_\w+[/\\]\w+\.py$|^<string>$|^<frozen")
_INSTALLED = re.compile(r"[/\\](site-packages|dist-packages|lib[/\\]python3[.\d]*)[/\\]")


def _users_line(innermost_first: Iterable[tuple[str, object]]) -> str:
    """The innermost line in the user's own files, or else the line that we called."""
    foreign = [(file, line) for file, line in innermost_first if not _OURS.search(file)]
    own = [frame for frame in foreign if not _INSTALLED.search(frame[0])] or foreign[-1:]
    return f" ({os.path.basename(own[0][0])}:{own[0][1]})" if own else ""


def describe_error(error: BaseException) -> str:
    frames = [(each.filename, each.lineno) for each in traceback.extract_tb(error.__traceback__)]
    kind = "" if isinstance(error, mmlp.MMLPError) else f"{type(error).__name__}: "
    return f"{kind}{error!s:.1000}{_users_line(reversed(frames))}"


def last_line(output: str) -> str:
    """From the stack that a dying or aborted worker printed."""
    _, found, stack = output.rpartition("(most recent call first)")
    return _users_line(re.findall(r'File "(.*)", line (\d+)', stack) if found else ())


def describe_death(status: int, output: str) -> str:
    if status >= 0:
        return f"its process exited with status {status}"
    name = next((each.name for each in signal.Signals if each == -status), f"signal {-status}")
    if -status == signal.SIGKILL:
        return f"killed by {name}, which most often means that the machine ran out of memory"
    return f"killed by {name}: {signal.strsignal(-status)}{last_line(output)}"
