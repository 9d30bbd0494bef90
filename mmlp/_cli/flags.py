"""The argument parser and the flags that all commands share."""

import argparse
import re
import sys
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

from mmlp._model.ends import AnyOf, parts_by_node
from mmlp._model.errors import InputError
from mmlp._model.validation import unknown_choice, whole_number
from mmlp._model.version import __version__

READING_OPTIONS = (
    "source",
    "sink",
    "disjoint",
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


class Parser(argparse.ArgumentParser):
    """An argument parser that has ``--version``, and raises InputError instead of exiting.

    A misspelt flag is answered with the nearest known one. Flags cannot be abbreviated, so a new
    flag never breaks a script.

    Parameters
    ----------
    **settings
        They are passed to ``argparse.ArgumentParser``.
    """

    def __init__(self, **settings: Any) -> None:
        settings.setdefault("formatter_class", argparse.RawDescriptionHelpFormatter)
        super().__init__(allow_abbrev=False, **settings)
        self.add_argument("--version", action="version", version=f"mmlp {__version__}")

    def error(self, message: str) -> NoReturn:
        """Raise InputError with argparse's message."""
        raise InputError(f"{message} (see --help)")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Parse as argparse does, but raise InputError for a flag that is not known."""
        if self._subparsers is None:  # Otherwise the subcommand's parser knows the flags.
            self._refuse_unknown_flags(sys.argv[1:] if args is None else args)
        return super().parse_known_args(args, namespace)

    def _refuse_unknown_flags(self, words: Sequence[str]) -> None:
        known = self._option_string_actions
        for word in words:
            flag = word.partition("=")[0]
            if re.fullmatch(r"--?[A-Za-z][\w-]*", flag) and flag not in known:
                raise unknown_choice("flag", flag, known)


class _EndFlag(argparse.Action):
    """Stores one node or a list of them. A repeated list adds to the one before."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        earlier = getattr(namespace, self.dest, None)
        is_list = isinstance(values, list)
        if earlier is not None and isinstance(earlier, AnyOf) != is_list:
            raise InputError(f"give either --{self.dest} or --{self.dest}s, and not both")
        if is_list:
            pairs = [*(earlier.parts.items() if earlier else ()), *map(_node_and_parts, values)]
            values = AnyOf(parts_by_node(pairs))
        setattr(namespace, self.dest, values)


def _node_and_parts(item: Any) -> tuple[Any, int]:
    match = re.fullmatch(r"(.+)=([0-9]{1,12})", item, re.DOTALL) if isinstance(item, str) else None
    return (match[1], int(match[2])) if match else (item, 1)


def parse_any_of(items: Iterable[Any]) -> AnyOf:
    """Read the values of ``--sources`` or ``--sinks``.

    Parameters
    ----------
    items : iterable
        Each is a node, or text such as ``"eu=2"`` for a node that handles two parts. A node whose
        own name ends like that needs a number after it.

    Returns
    -------
    AnyOf

    Raises
    ------
    InputError
        If there is no node, a node is repeated, or a number is 0.

    Examples
    --------
    >>> import mmlp.frontend
    >>> mmlp.frontend.parse_any_of(["eu=2", "us"])
    AnyOf({'eu': 2, 'us': 1})
    """
    return AnyOf(parts_by_node(map(_node_and_parts, items)))


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each of ``READING_OPTIONS``.

    Parameters
    ----------
    parser : argparse.ArgumentParser
        It gets a group of flags. One that is not given is parsed as None. ``--sources`` and
        ``--sinks`` set ``source`` and ``sink`` to an ``AnyOf``.
    """
    group = parser.add_argument_group("reading a network", "An optional column can be named none.")
    add = group.add_argument
    add("--source", action=_EndFlag, metavar="NODE", help="where paths start, by name or id")
    add("--sink", action=_EndFlag, metavar="NODE", help="where paths end")
    several: dict[str, Any] = {"action": _EndFlag, "nargs": "+", "metavar": "NODE"}
    add("--sources", dest="source", **several, help="any of these sends one part, or NODE=N parts")
    add("--sinks", dest="sink", **several, help="any of these takes one part, or NODE=N parts")
    add("--disjoint", metavar="{links,nodes}", help="what the routes of a job may not share")
    add("--jitter", type=float, metavar="CV", help="add a modelled random delay to fixed times")
    add("--undirected", action="store_const", const=True, help="every link goes both ways")
    add("--source-column", metavar="NAME", help="the column where a link starts")
    add("--target-column", metavar="NAME", help="the column where a link ends")
    add(
        "--time-column", "--time-attribute", metavar="NAME", help="the column or attribute of times"
    )
    add("--spread-column", metavar="NAME", help="the same, for their standard deviation")
    add("--capacity-column", metavar="NAME", help="the same, for how many paths a link carries")
    add("--link-column", metavar="NAME", help="the column that names parallel links")
    add("--clock-column", metavar="NAME", help="the column of timestamps or slice numbers")
    add("--status-column", metavar="NAME", help="the column that says which probes were lost")
    add("--unit-column", metavar="NAME", help="the column with each row's unit of time")
    add("--directed-column", metavar="NAME", help="the column that says which links are two-way")
    add("--timeout", type=float, metavar="T", help="the time that a lost measurement takes")
    add("--lost", nargs="+", action="extend", metavar="MARK", help="further marks of a loss")
    add("--sheet", metavar="NAME", help="the worksheet of a workbook")
    add("--flow", metavar="FILE", help="a TNTP flow file, for congested times")
    add("--encoding", metavar="NAME", help="of text that is not Unicode, such as cp1250")
    add("--max-time", type=float, metavar="TIME", help="where policies cut times off")


def parse_capacity(text: str | int) -> tuple[int, int]:
    """Read one capacity or an inclusive range of them.

    Parameters
    ----------
    text : str or int
        A whole number of at least 1, or two with a dash between them.

    Returns
    -------
    tuple of int
        The least and the greatest capacity, as ``with_capacities`` takes them.

    Raises
    ------
    InputError
        If the text is neither, or the range is empty.

    Examples
    --------
    >>> import mmlp.frontend
    >>> mmlp.frontend.parse_capacity("1-4"), mmlp.frontend.parse_capacity(2)
    ((1, 4), (2, 2))
    """
    match = re.fullmatch(r"\s*([0-9]{1,12})\s*(?:[-\u2013]\s*([0-9]{1,12})\s*)?", str(text))
    if not match:
        raise InputError(f"a capacity is a whole number or a range such as 1-4, got {text!r}")
    low = whole_number("a capacity", int(match[1]), 1)
    high = whole_number(f"the upper end of capacity {text}", int(match[2] or low), low)
    return low, high
