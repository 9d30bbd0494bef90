"""Tables drawn with bars and rules: Markdown's, and those that databases' shells print."""

import re

from mmlp._model.errors import InputError
from mmlp._reading.limits import MAX_DOCUMENT_BYTES, check_shape, check_size
from mmlp._reading.messages import OTHER_SHAPES
from mmlp._reading.options import ReadOptions
from mmlp._reading.shapes.finding import find_tables
from mmlp._reading.shapes.grid import Grid, grid_from_rows
from mmlp._reading.tables.table import Table

# A rule under at least two columns, such as "| --- | ---: |" or "----+----".
_RULE = r"[ \t]*+(?=[|+]|:?[-=]{2}|:-)[|+]?(?:[ \t]*+:?[-=]++:?[ \t]*+(?:[|+]|$)){2,}+[ \t]*+$"
_RULE_LINE = re.compile(_RULE)
_RULE_UNDER_BARS = re.compile(rb"(?m)^[^|\n]*+\|.*+\n(?:[ \t]*+\n)?" + _RULE.encode())
_BAR = re.compile(r"(?<!\\)\|")
_EMPHASIS = re.compile(r"(\*\*|__|`|\*)([^*`]+)\1")
_ESCAPE = re.compile(r"\\([|_*])")


def has_ruled_table(data: bytes) -> bool:
    return b"|" in data and bool(_RULE_UNDER_BARS.search(data))


def parse_markdown(data: bytes, options: ReadOptions) -> Table:
    """Read the only table of links in a document."""
    check_size(len(data), MAX_DOCUMENT_BYTES)
    lines = data.decode().split("\n")
    grids = {f"line {span.start + 1}": _grid(lines, span) for span in _table_spans(lines)}
    tables = find_tables(grids, options)
    if len(tables) > 1:
        places = " and at ".join(list(tables)[:2])
        raise InputError(f"there are tables of links at {places}; keep one. {OTHER_SHAPES}")
    return tables.popitem()[1]


def _table_spans(lines: list[str]) -> list[range]:
    """Return the lines of each run of rows that has a rule. Only prose ends a run."""
    spans = []
    start = None
    has_rule = False
    for index, line in enumerate([*lines, "The end."]):
        is_rule = bool(_RULE_LINE.match(line))
        if is_rule or "|" in line:
            start = index if start is None else start
            has_rule |= is_rule
        elif line.strip() and start is not None:
            if has_rule:
                spans.append(range(start, index))
            start = None
            has_rule = False
    return spans


def _grid(lines: list[str], span: range) -> Grid:
    """Return a table's rows, under the last line of text above it, which may give its unit."""
    above = (lines[index] for index in reversed(range(span.start)))
    title = next((line for line in above if line.strip()), "")
    rows = [[title.strip("#* ")], *(_cells(lines[index]) for index in span)]
    return grid_from_rows(rows, lambda row: f"line {span.start + row}")


def _cells(line: str) -> list[str]:
    if not line or _RULE_LINE.match(line):
        return []
    cells = []
    for text in _BAR.split(line.strip().removeprefix("|").removesuffix("|")):
        emphasised = _EMPHASIS.fullmatch(text.strip())
        cells.append(_ESCAPE.sub(r"\1", emphasised[2] if emphasised else text.strip()))
    check_shape(columns=len(cells) - 1)
    return cells
