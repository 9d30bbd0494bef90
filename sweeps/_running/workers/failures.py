"""Saying why a run failed, and at which line of the user's code."""

import os
import re
import signal
import traceback
from collections.abc import Iterable

import mmlp

# Our private packages, and code without a file, such as a worker's start and Python's importer.
_OUR_FILES = re.compile(r"[/\\](mmlp|sweeps)[/\\]_\w+([/\\]\w+)+\.py$|^<string>$|^<frozen")
_INSTALLED_FILES = re.compile(r"[/\\](site-packages|dist-packages|lib[/\\]python3[.\d]*)[/\\]")


def describe_error(error: BaseException) -> str:
    """Return the error's message with the user's line. Errors that are not ours show their type."""
    stack = traceback.extract_tb(error.__traceback__)
    location = _user_location((frame.filename, frame.lineno) for frame in reversed(stack))
    prefix = "" if isinstance(error, mmlp.MMLPError) else f"{type(error).__name__}: "
    return f"{prefix}{error!s:.1000}{location}"


def describe_death(exit_status: int, output: str) -> str:
    """Return why a worker's process has ended, given what it printed last.

    >>> describe_death(1, "")
    'its process exited with status 1'
    """
    if exit_status >= 0:
        return f"its process exited with status {exit_status}"
    number = -exit_status
    try:
        name = signal.Signals(number).name
    except ValueError:
        name = f"signal {number}"
    if number == signal.SIGKILL:
        return f"killed by {name}, which most often means that the machine ran out of memory"
    return f"killed by {name}: {signal.strsignal(number)}{location_in_stack_dump(output)}"


def location_in_stack_dump(output: str) -> str:
    """Return the user's line in the last stack that ``faulthandler`` printed, or ``""``."""
    _, heading, stack = output.rpartition("(most recent call first)")
    if not heading:
        return ""
    return _user_location(re.findall(r'File "(.*)", line (\d+)', stack))


def _user_location(innermost_first: Iterable[tuple[str, object]]) -> str:
    """Return ``" (file.py:12)"`` for the frame that the user should look at, or ``""``.

    That is the innermost one in the user's own files. If there is none, as with an installed
    plug-in, it is the outermost one that is not ours.
    """
    frames = [(file, line) for file, line in innermost_first if not _OUR_FILES.search(file)]
    if not frames:
        return ""
    users_frames = [(file, line) for file, line in frames if not _INSTALLED_FILES.search(file)]
    file, line = users_frames[0] if users_frames else frames[-1]
    return f" ({os.path.basename(file)}:{line})"
