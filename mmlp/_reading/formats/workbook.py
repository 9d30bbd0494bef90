"""Excel workbooks. Each worksheet is a grid, whose numbers stay apart from its text.

openpyxl's quick mode reports neither merged cells nor formulas, so those are looked up in the
worksheet's XML.
"""

import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from typing import Any

from mmlp._model.errors import InputError, LimitError
from mmlp._model.validation import one_of
from mmlp._reading.limits import MAX_COLUMNS, MAX_DOCUMENT_BYTES, check_shape, check_size
from mmlp._reading.messages import SUPPORTED_FORMATS
from mmlp._reading.options import ReadOptions
from mmlp._reading.shapes.finding import find_tables
from mmlp._reading.shapes.grid import Grid, grid_from_rows
from mmlp._reading.tables.table import MissingValue, Table, cell_text

_MAX_WORKSHEET_ROWS = 2**20  # Excel's own limit.

_MERGED_RANGE = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})["']""")
_FORMULA_TAG = re.compile(rb"f(?<=[<:]f)[ >/]")
_FORMULA_CELL = re.compile(
    rb"<(?:\w++:)?c (?P<fields>[^<>]*+)>\s*+"
    rb"<(?:\w++:)?f\b[^<]*+(?:</(?:\w++:)?f>\s*+)?"
    rb"(?:<(?:\w++:)?v>(?P<value>[^<]*+))?"
)
_CELL_NAME = re.compile(rb"""\br=["']([A-Z]{1,3}\d{1,7})["']""")
_NEVER_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")

_Rows = list[list[str]]


def parse_workbook(data: bytes, options: ReadOptions) -> Table:
    """Read the worksheet that the user named, or else the only visible one that holds a table."""
    grids = _worksheets(data, options.sheet)
    tables = find_tables(grids, options)
    if len(tables) > 1:
        titles = " or ".join(map(repr, tables))
        raise InputError(f"the table could be on {titles}; name it with --sheet (sheet= in Python)")
    title, table = tables.popitem()
    if len(grids) == 1:
        return table
    return table._replace(notes=[f"The table is on the sheet {title!r}.", *table.notes])


def _worksheets(data: bytes, wanted: str | None) -> dict[str, Grid]:
    """Return the ``wanted`` worksheet, or else all visible ones, by title."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings(action="ignore"):
            _check_archive(archive)
            is_calculated = not _NEVER_CALCULATED.search(archive.read("xl/workbook.xml"))
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            if wanted is None:
                sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            else:
                titles = [sheet.title for sheet in book.worksheets]
                sheets = [book[one_of("sheet", wanted, titles)]]
            grids = {}
            for sheet in sheets:
                xml = archive.read(sheet._worksheet_path)
                rows = _read_rows(sheet)
                _mark_formulas(rows, xml, is_calculated)
                _fill_merged(rows, xml)
                grids[sheet.title] = grid_from_rows(rows, lambda row: f"line {row + 1}")
            return grids
    except InputError:
        raise
    except Exception as error:  # Damage can surface in zipfile, zlib, the XML parser or openpyxl.
        raise InputError(f"damaged workbook: {error}") from error


def _check_archive(archive: zipfile.ZipFile) -> None:
    """Refuse an archive that is no workbook, is too large once unpacked, or declares entities."""
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(f"this zip archive is no workbook. {SUPPORTED_FORMATS}")
    # zipfile unpacks no more than a member declares, so the declared sizes are a true limit.
    check_size(sum(member.file_size for member in archive.infolist()), MAX_DOCUMENT_BYTES)
    for name in archive.namelist():
        if b"<!ENTITY" in archive.read(name).replace(b"\0", b""):  # Also in UTF-16.
            raise InputError("XML entities are not expanded; remove their declarations")


def _read_rows(worksheet: Any) -> _Rows:
    """Return every row from the first on. Those that are not empty are equally long."""
    worksheet.reset_dimensions()  # Some programs declare wrong ones.
    rows = []
    size = 0
    for number, values in enumerate(worksheet.iter_rows(values_only=True), start=1):
        cells = [_text(value) for value in values]
        while len(cells) > MAX_COLUMNS and not cells[-1]:
            cells.pop()
        check_shape(columns=len(cells))
        if number > _MAX_WORKSHEET_ROWS:
            raise LimitError(f"a worksheet is limited to {_MAX_WORKSHEET_ROWS:,} rows")
        size += len(cells) + sum(map(len, cells))  # A text may be stored once and used often.
        check_size(size, MAX_DOCUMENT_BYTES)
        rows.append(cells)
    width = max(map(len, rows), default=0)
    check_size(width * sum(map(bool, rows)), MAX_DOCUMENT_BYTES)
    for cells in filter(None, rows):
        cells += [""] * (width - len(cells))
    return rows


def _text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()} s"
    if isinstance(value, str):
        value = unicodedata.normalize("NFC", " ".join(value.splitlines()))
    return cell_text(value)


def _mark_formulas(rows: _Rows, xml: bytes, is_calculated: bool) -> None:
    """Put a ``MissingValue`` in place of each formula whose result is not stored.

    Libraries that write formulas store nothing, or else 0, and ask for the book to be calculated.
    """
    from openpyxl.utils.cell import coordinate_to_tuple

    if not _FORMULA_TAG.search(xml):
        return
    for cell in _FORMULA_CELL.finditer(xml):
        is_empty_text = b't="str"' in cell["fields"] and is_calculated
        is_placeholder = cell["value"] == b"0" and not is_calculated
        if is_empty_text or (cell["value"] and not is_placeholder):
            continue
        named = _CELL_NAME.search(cell["fields"])
        name = named[1].decode() if named else "?"
        fault = MissingValue(
            f"cell {name} holds a formula with no stored value; open the workbook in a "
            "spreadsheet program and save it, so that it is calculated"
        )
        if not named:
            raise InputError(fault)
        row, column = coordinate_to_tuple(name)
        rows[row - 1][column - 1] = fault


def _fill_merged(rows: _Rows, xml: bytes) -> None:
    """Repeat a merged cell's value in all of its range, unless it is a title, alone in its row."""
    from openpyxl.utils.cell import range_boundaries

    unfilled = sum(map(len, rows))  # Ranges that do not overlap cannot cover more cells.
    for reference in _MERGED_RANGE.findall(xml):
        left, top, right, bottom = range_boundaries(reference.decode())
        first = rows[top - 1] if top <= len(rows) else []
        if left > len(first) or sum(map(bool, first)) < 2:
            continue
        value = first[left - 1]
        for cells in rows[top - 1 : bottom]:
            count = len(cells[left - 1 : right])
            cells[left - 1 : right] = [value] * count
            unfilled -= count or 1
        if unfilled < -len(rows):
            raise InputError("damaged workbook: its merged cells overlap")
