"""Tables as CSV and LaTeX, in which users' names stay text and are never run."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from sweeps._report.wording import format_cell

_FORMULA_START = re.compile(r"\s*[=+\-@]|[\t\r]")
_SPACES_AND_CONTROLS = re.compile(r"[\s\x00-\x1f\x7f]+")
_LATEX_ESCAPES = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        # At the start of a row, these two would belong to the \\ that ends the row before.
        "[": "{[}",
        "*": "{*}",
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)


def numeric_columns(table: pd.DataFrame) -> list[bool]:
    """Return whether each column holds numbers, and so is aligned to the right."""
    return [pd.api.types.is_numeric_dtype(dtype) for dtype in table.dtypes]


def to_csv(table: pd.DataFrame) -> bytes:
    """Return the table as CSV, with the byte order mark by which Excel knows UTF-8."""
    text_columns = table.select_dtypes(exclude="number").columns
    escaped = table.assign(**{name: table[name].map(_escape_formula) for name in text_columns})
    return escaped.to_csv(index=False).encode("utf-8-sig")


def _escape_formula(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and _FORMULA_START.match(value):
        return f"'{value}"
    return value


def to_latex(table: pd.DataFrame) -> bytes:
    """Return the table as a ``tabular`` for the booktabs package."""
    alignment = "".join("r" if numeric else "l" for numeric in numeric_columns(table))
    lines = [
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        _latex_row(table.columns),
        r"\midrule",
        *map(_latex_row, table.itertuples(index=False)),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return ("\n".join(lines) + "\n").encode()


def _latex_row(values: Iterable[Any]) -> str:
    cells = [_SPACES_AND_CONTROLS.sub(" ", format_cell(value)) for value in values]
    return " & ".join(cell.translate(_LATEX_ESCAPES) for cell in cells) + r" \\"
