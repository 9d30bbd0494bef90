"""Cells that stand for a lost measurement."""

import math
import re

import numpy as np

from mmlp._reading.options import Marks
from mmlp._reading.values.numbers import UNREADABLE, parse_numbers

TRUE_CELLS = frozenset("true t yes y 1".split())
FALSE_CELLS = frozenset("false f no n 0".split())

_USUAL_NUMBERS = (-1.0, math.inf)
_USUAL_TEXTS = re.compile(
    r"[* ]+|.*(time[d _-]*out|unreachable|no (reply|response|answer|route)).*"
    r"|lost|loss|drop(ped)?|fail(ed|ure)?|err(or)?|down|refused|missing|x|\+?(inf|infinity|∞)"
)


def fold_cell(cell: object) -> str:
    """Return a cell in the form in which it is compared: lower case, and ``1.0`` as ``1``."""
    return re.sub(r"^(-?\d+)\.0*$", r"\1", str(cell).strip().casefold())


class LossMarks:
    """The usual marks of a lost measurement, and those of the option ``lost``.

    Attributes
    ----------
    given : set of str
        The user's marks, folded by ``fold_cell``.
    numbers : list of float
        All marks that are numbers, both the usual ones and the user's.
    """

    def __init__(self, given: Marks | None = None) -> None:
        if given is None:
            given = []
        elif isinstance(given, str) or not np.iterable(given):
            given = [given]
        self.given = {fold_cell(mark) for mark in given}
        values = parse_numbers(list(self.given)).values
        self.numbers = [*_USUAL_NUMBERS, *(value for value in values if value > UNREADABLE)]

    def matches(self, cell: str) -> bool:
        """Tell whether a cell's text is a mark. This does not compare it with ``numbers``."""
        text = fold_cell(cell)
        return text in self.given or bool(_USUAL_TEXTS.fullmatch(text))
