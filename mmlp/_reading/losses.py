"""Telling which rows of a log are measurements that were lost."""

import re
from collections.abc import Sequence

import numpy as np

from mmlp._model.arrays import Bools
from mmlp._model.errors import InputError
from mmlp._model.laws import readings_of
from mmlp._reading.cells import Amounts, coded
from mmlp._reading.headers import Heading
from mmlp._reading.numbers import UNREADABLE, parse_numbers
from mmlp._reading.parsed import Link, some_of
from mmlp._reading.roles import FAILURE_WORDS, SUCCESS_WORDS, outcome_words
from mmlp._reading.sheets import Sheet

TRUE, FALSE = frozenset("true t yes y 1".split()), frozenset("false f no n 0".split())
_LOST = re.compile(
    r"[* ]+|.*(time[d -_]*out|unreachable|no (reply|response|answer|route)).*"
    r"|lost|loss|drop(ped)?|fail(ed|ure)?|err(or)?|down|refused|missing|x|\+?(inf|infinity|∞)"
)
_DELIVERED = re.compile(r"(ok|success(ful)?|succeeded|up|good|reply|received|alive|done)|[23]\d\d")
_FAILED_REQUEST = re.compile(r"[45]\d\d")


def plain_text(cell: object) -> str:
    """In lower case, and a whole number without its decimals."""
    return re.sub(r"^(-?\d+)\.0*$", r"\1", str(cell).strip().casefold())


class Marks:
    """The usual marks of a lost measurement, and the user's."""

    def __init__(self, given: object) -> None:
        listed = (
            given if isinstance(given, list | tuple | set) else [] if given is None else [given]
        )
        self.own = {plain_text(mark) for mark in listed}
        self._numbers = [
            -1.0,
            np.inf,
            *(x for x in parse_numbers(list(self.own), None, False).values if x > UNREADABLE),
        ]

    def says_lost(self, cell: str) -> bool:
        text = plain_text(cell)
        return text in self.own or bool(_LOST.fullmatch(text))

    def among(self, times: Amounts) -> Bools:
        lost = np.isnan(times.values)
        low = np.fmin.reduce(times.values, initial=np.inf)
        high = np.fmax.reduce(times.values, initial=0)
        for number in self._numbers:
            if low <= number <= high:
                lost |= times.values == number
        return lost | times.text.where(self.says_lost) if times.text else lost


def _by_outcome(cells: set[str], marks: Marks, name: str) -> set[str] | None:
    """For a column such as ``status``, whose name does not say which value is the good one."""
    lost = {each for each in cells if marks.says_lost(each) or _FAILED_REQUEST.fullmatch(each)}
    lost |= cells & (FALSE - {"0"})
    unknown = {each for each in cells - lost - (TRUE - {"1"}) if not _DELIVERED.fullmatch(each)}
    if not unknown or cells & marks.own:
        return lost
    if unknown == cells and cells != {"0", "1"}:
        return None
    raise InputError(
        f"{name!r} holds {some_of(sorted(unknown))}, and it is not known which mean a lost "
        "measurement; name those with --lost (lost= in Python), or give --status-column none"
    )


def lost_by_status(sheet: Sheet, index: int, heading: Heading, marks: Marks) -> Bools | None:
    """None if the column turns out to say nothing about losses."""
    column, words = coded(sheet, index), outcome_words(heading)
    cells = {plain_text(text) for text in column.texts} - {"", plain_text(sheet.names[index])}
    numbers = dict(
        zip(
            cells,
            parse_numbers([c.removesuffix("%") for c in cells], None, False).values,
            strict=True,
        )
    )
    counts = all(value != UNREADABLE for value in numbers.values())
    lost: set[str] | None
    if words & SUCCESS_WORDS and (counts or cells <= TRUE | FALSE):
        lost = (cells & FALSE) | {cell for cell in cells if numbers[cell] == 0}
    elif words & FAILURE_WORDS and cells <= TRUE | FALSE and "loss" not in words:
        lost = cells & TRUE
    elif words & FAILURE_WORDS and counts:  # A share: only its whole means that there is no time.
        lost = {cell for cell in cells if numbers[cell] == 100 and "loss" in words} or None
    elif words == {"error"}:
        lost = {
            cell
            for cell in cells - FALSE
            if numbers[cell] == UNREADABLE and not _DELIVERED.fullmatch(cell)
        }
    else:
        lost = _by_outcome(cells, marks, sheet.names[index])
    return None if lost is None else column.where(lambda text: plain_text(text) in lost)


def describe_losses(links: Sequence[Link], timeout: float | None, unit: str | None) -> list[str]:
    lossy = [(rows, link) for link in links if (rows := readings_of(link.law)) and rows.lost]
    if not lossy:
        return []
    count = sum(rows.lost for rows, _ in lossy)
    closed = [f"{link.source} -> {link.target}" for rows, link in lossy if rows.loss_rate == 1]
    worst = sorted(
        (each for each in lossy if each[0].loss_rate < 1), key=lambda each: -each[0].loss_rate
    )
    rates = some_of(
        [f"{link.source} -> {link.target} {100 * rows.loss_rate:.3g}%" for rows, link in worst[:7]]
    )
    if timeout is not None:
        notes = [
            f"Lost measurements take {timeout:g}{f' {unit}' if unit else ''}; there are {count:,}."
        ]
    else:
        notes = [f"{count:,} {'row has' if count == 1 else 'rows have'} no time: left out."]
    if worst:
        flattery = (
            ""
            if timeout is not None
            else " Leaving losses out flatters them: with --timeout T, each takes T."
        )
        notes.append(f"The links that lose the most: {rates}.{flattery}")
    if closed:
        notes.append(
            f"Links with nothing but losses are closed ({len(closed):,}): {some_of(closed)}."
        )
    return notes
