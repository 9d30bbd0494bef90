"""Columns that say which way a link goes, and what their cells mean.

Either the name asks a question that the cells answer, as ``oneway`` and ``bidirectional`` do, or
the cells name the direction themselves, as those of Gephi's ``Type`` do.
"""

import enum
import re
import unicodedata
from collections.abc import Sequence

from mmlp._reading.roles.cell_kinds import Column
from mmlp._reading.roles.headings import Heading
from mmlp._reading.values.loss_marks import FALSE_CELLS, TRUE_CELLS, fold_cell


class Direction(enum.IntEnum):
    """Which way a row's link goes."""

    FORWARD = 0
    BOTH = 1
    BACKWARD = 2  # From the target to the source.
    UNKNOWN = 3


# These serve as names and as cells, without case, spaces or punctuation.
_ONE_WAY = frozenset(
    "directed directional oneway 1way unidirectional unidir uni simplex asymmetric".split()
)
_TWO_WAY = frozenset(
    """undirected nondirected notdirected nondirectional bidirectional bidirected bidirection bidir
    bidi bi twoway twoways 2way both bothways bothway bothdirections bothdir twodirectional mutual
    reciprocal symmetric symmetrical duplex fullduplex halfduplex""".split()
)
# These names have other uses, as in a duplex that is "full", so their cells must bear them out.
_DOUBTFUL_NAMES = frozenset(
    "uni bi both mutual reciprocal symmetric symmetrical asymmetric simplex duplex".split()
)
_NAME_FILLERS = frozenset("is link edge road street flag".split())
_OPEN_NAME_WORDS = frozenset(
    """type edgetype linktype kind direction directions dir directionality directedness orientation
    way ways mode flow traffic arrow sense""".split()
)

_DIRECTION_BY_CELL = {
    **dict.fromkeys([*_ONE_WAY, *"forward forwards fwd ft one single".split()], Direction.FORWARD),
    **dict.fromkeys([*_TWO_WAY, "two"], Direction.BOTH),
    **dict.fromkeys("backward backwards reverse reversed rev tf".split(), Direction.BACKWARD),
}
_DIRECTION_BY_ARROW = {
    **dict.fromkeys("-> --> => > →".split(), Direction.FORWARD),
    **dict.fromkeys("<-> <--> <=> <> ↔ ⇄".split(), Direction.BOTH),
    **dict.fromkeys("<- <-- <= < ←".split(), Direction.BACKWARD),
}
_TICKS = frozenset("x ✓ ✔".split())


def direction_candidates(columns: Sequence[Column]) -> list[Column]:
    """Return the columns whose names ask for the direction, or else those whose cells give it."""
    asking = []
    for column in columns:
        question = _question(column.heading)
        if question in _DOUBTFUL_NAMES:
            if Direction.UNKNOWN not in read_directions(column.sample.cells, column.heading):
                asking.append(column)
        elif question:
            asking.append(column)
    if asking:
        return asking
    return [
        column
        for column in columns
        if column.heading.quantity & _OPEN_NAME_WORDS and _names_directions(column.sample.cells)
    ]


def asks_direction(heading: Heading) -> bool:
    return bool(_question(heading))


def read_directions(cells: Sequence[str], heading: Heading) -> list[Direction]:
    """Return what each cell means. True is one-way, unless the column's name says the opposite."""
    if _question(heading) in _TWO_WAY:
        answers = dict.fromkeys(TRUE_CELLS | _TICKS, Direction.BOTH)
        answers |= dict.fromkeys(FALSE_CELLS, Direction.FORWARD)
    else:
        answers = dict.fromkeys(TRUE_CELLS, Direction.FORWARD)
        answers |= dict.fromkeys(FALSE_CELLS, Direction.BOTH)
    if _question(heading) == "oneway":  # This is OpenStreetMap's convention.
        answers["-1"] = Direction.BACKWARD
    answers[""] = Direction.FORWARD
    return [answers.get(fold_cell(cell), _named_direction(cell)) for cell in cells]


def _question(heading: Heading) -> str | None:
    """Return a name in its plain form, such as "twoway", if it asks about the direction."""
    name = "".join(word for word in heading.words if word not in _NAME_FILLERS).removeprefix("is")
    return name if name in _ONE_WAY | _TWO_WAY else None


def _letters(cell: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", cell).casefold())


def _named_direction(cell: str) -> Direction:
    if cell.strip() in _DIRECTION_BY_ARROW:
        return _DIRECTION_BY_ARROW[cell.strip()]
    return _DIRECTION_BY_CELL.get(_letters(cell), Direction.UNKNOWN)


def _names_directions(cells: Sequence[str]) -> bool:
    """Tell whether at least half of the cells are directions, or one can be nothing else."""
    if any(_letters(cell) in ("undirected", "bidirectional", "twoway") for cell in cells):
        return True
    directions = [_named_direction(cell) for cell in cells if cell]
    return bool(directions) and 2 * directions.count(Direction.UNKNOWN) <= len(directions)
