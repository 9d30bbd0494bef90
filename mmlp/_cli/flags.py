"""What all commands share: flags for reading networks, and how errors reach the user."""

import argparse
import os
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from mmlp._model.errors import InfeasibleError, InputError, MMLPError, unknown_choice, whole_number
from mmlp._model.version import __version__

READING_OPTIONS = (
    "source",
    "sink",
    "jitter",
    "undirected",
    "source_column",
    "target_column",
    "time_column",
    "spread_column",
    "capacity_column",
    "flow",
    "encoding",
    "max_time",
    "timeout",
    "lost",
    "clock_column",
    "link_column",
    "status_column",
    "unit_column",
    "directed_column",
    "sheet",
)
"""The arguments of ``read_network`` that ``add_reading_flags`` gives a flag."""


def printable(text: object) -> str:
    """Text in which a name from a file cannot steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda match: repr(match[0])[1:-1], str(text))


class Parser(argparse.ArgumentParser):
    """Has ``--version``, and raises InputError with the nearest flag instead of exiting."""

    def __init__(self, **settings: Any) -> None:
        settings.setdefault("formatter_class", argparse.RawDescriptionHelpFormatter)
        super().__init__(allow_abbrev=False, **settings)
        self.add_argument("--version", action="version", version=f"mmlp {__version__}")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see --help)")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self._subparsers is None:
            for word in sys.argv[1:] if args is None else args:
                flag = word.partition("=")[0]
                if (
                    re.fullmatch(r"--?[A-Za-z][\w-]*", flag)
                    and flag not in self._option_string_actions
                ):
                    raise unknown_choice("flag", flag, self._option_string_actions)
        return super().parse_known_args(args, namespace)


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    """Flags that are not given are None."""
    add = parser.add_argument_group(
        "reading a network", "An optional column can be named none."
    ).add_argument
    add("--source", metavar="NODE", help="where paths start, by name or id")
    add("--sink", metavar="NODE", help="where paths end")
    add("--jitter", type=float, metavar="CV", help="add a modelled random delay to fixed times")
    add("--undirected", action="store_const", const=True, help="every link goes both ways")
    add("--source-column", metavar="NAME", help="the column where a link starts")
    add("--target-column", metavar="NAME", help="the column where a link ends")
    add(
        "--time-column", "--time-attribute", metavar="NAME", help="the column or attribute of times"
    )
    add("--spread-column", metavar="NAME", help="the same, for their standard deviation")
    add("--capacity-column", metavar="NAME", help="the same, for how many paths a link carries")
    add("--link-column", metavar="NAME", help="the column that tells parallel links apart")
    add("--clock-column", metavar="NAME", help="the column of timestamps or slice numbers")
    add("--status-column", metavar="NAME", help="the column that says whether a probe arrived")
    add("--unit-column", metavar="NAME", help="the column with each row's unit of time")
    add("--directed-column", metavar="NAME", help="the column that is false for two-way links")
    add("--timeout", type=float, metavar="T", help="the time that a lost measurement takes")
    add("--lost", nargs="+", action="extend", metavar="MARK", help="further marks of a loss")
    add("--sheet", metavar="NAME", help="the worksheet of a workbook")
    add("--flow", metavar="FILE", help="a TNTP flow file, for congested times")
    add("--encoding", metavar="NAME", help="of text that is not Unicode, such as cp1250")
    add("--max-time", type=float, metavar="TIME", help="where policies cut times off")


def parse_capacity(text: str | int) -> tuple[int, int]:
    """Read one capacity or an inclusive range.

    >>> parse_capacity("1-4"), parse_capacity(2)
    ((1, 4), (2, 2))
    """
    match = re.fullmatch(r"\s*([0-9]{1,12})\s*(?:[-\u2013]\s*([0-9]{1,12})\s*)?", str(text))
    if not match:
        raise InputError(f"a capacity is a whole number or a range such as 1-4, got {text!r}")
    least = whole_number("a capacity", int(match[1]), 1)
    return least, whole_number(f"the upper end of capacity {text}", int(match[2] or least), least)


def run_command(
    command: Callable[[Sequence[str] | None], int], arguments: Sequence[str] | None
) -> int:
    """Run a command, and turn its errors into one line and an exit status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = command(arguments)
        sys.stdout.flush()
        return status
    except MMLPError as error:
        print(f"error: {printable(error)}", file=sys.stderr)
        return 1 if isinstance(error, InfeasibleError) else 2
    except MemoryError:
        print("error: out of memory; the input is too large for this machine", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
