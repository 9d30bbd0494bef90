"""Tables as CSV and LaTeX, with users' names kept as text."""

import re
from typing import Any

import pandas as pd

from sweeps._report.wording import number

_LATEX = {
    **{each: f"\\{each}" for each in "&%$#_{}"},
    **{each: f"{{{each}}}" for each in "[*"},  # At the start of a row these would belong to \\.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return number(value) if isinstance(value, float) or pd.isna(value) else f"{value:,}"


def is_numeric(table: pd.DataFrame) -> list[bool]:
    return [pd.api.types.is_numeric_dtype(kind) for kind in table.dtypes]


def to_csv(table: pd.DataFrame) -> bytes:
    """An apostrophe keeps a spreadsheet from running text as a formula."""

    def guarded(value: Any) -> Any:
        return (
            f"'{value}"
            if isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value)
            else value
        )

    text = table.select_dtypes(exclude="number").columns
    safe = table.assign(**{name: table[name].map(guarded) for name in text})
    return safe.to_csv(index=False).encode("utf-8-sig")


def to_latex(table: pd.DataFrame) -> bytes:
    """A tabular for the booktabs package."""

    def line(values: Any) -> str:
        cells = (re.sub(r"[\s\x00-\x1f\x7f]+", " ", cell_text(value)) for value in values)
        return " & ".join(cell.translate(str.maketrans(_LATEX)) for cell in cells) + r" \\"

    alignment = "".join("r" if numeric else "l" for numeric in is_numeric(table))
    head = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", line(table.columns), r"\midrule"]
    body = map(line, table.itertuples(index=False))
    return "\n".join([*head, *body, r"\bottomrule", r"\end{tabular}", ""]).encode()
