"""How a command's text and errors reach the terminal."""

import os
import re
import sys
from collections.abc import Callable, Sequence

from mmlp._model.errors import InfeasibleError, MMLPError

EXIT_INFEASIBLE = 1
EXIT_BAD_INPUT = 2
# Shells report 128 plus the number of the signal, here SIGINT and SIGPIPE.
EXIT_INTERRUPTED = 130
EXIT_BROKEN_PIPE = 141

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")  # All but the newline.


def printable(text: object) -> str:
    r"""Escape control characters, so that a name from a file cannot steer the terminal.

    Parameters
    ----------
    text : object
        What to print. Its newlines are kept.

    Returns
    -------
    str
        The text, with each control character written as in a Python string.

    Examples
    --------
    >>> import mmlp.frontend
    >>> print(mmlp.frontend.printable("oslo\x1b[2J"))
    oslo\x1b[2J
    """
    return _CONTROL_CHARACTERS.sub(lambda match: repr(match[0])[1:-1], str(text))


def run_command(
    command: Callable[[Sequence[str] | None], int], arguments: Sequence[str] | None
) -> int:
    """Run a command, and turn its errors into one line and an exit status.

    Parameters
    ----------
    command : callable
        It takes the arguments and returns an exit status.
    arguments : sequence of str, or None
        They are passed on. By convention, None stands for those of the process.

    Returns
    -------
    int
        The command's own status, or 1 if k paths do not fit, 2 for any other ``MMLPError`` or for
        running out of memory, 130 on Ctrl-C, and 141 if standard output was closed.
    """
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # The terminal's encoding may lack some node's name.
            stream.reconfigure(errors="backslashreplace")
    try:
        status = command(arguments)
        sys.stdout.flush()
        return status
    except MMLPError as error:
        print(f"error: {printable(error)}", file=sys.stderr)
        return EXIT_INFEASIBLE if isinstance(error, InfeasibleError) else EXIT_BAD_INPUT
    except MemoryError:
        print("error: out of memory; the input is too large for this machine", file=sys.stderr)
        return EXIT_BAD_INPUT
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output again when it exits, which would print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_BROKEN_PIPE
