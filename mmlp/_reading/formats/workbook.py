"""Excel workbooks. A worksheet is written out as CSV, and then read as any other delimited text."""

import contextlib
import csv
import datetime
import io
import unicodedata
import warnings
import zipfile
from typing import Any

from mmlp._model.errors import InputError, LimitError
from mmlp._model.validation import one_of
from mmlp._reading.formats.delimited import parse_delimited
from mmlp._reading.limits import MAX_COLUMNS, MAX_DOCUMENT_BYTES, check_shape, check_size
from mmlp._reading.messages import SUPPORTED_FORMATS
from mmlp._reading.options import ReadOptions
from mmlp._reading.roles.candidates import count_required_roles
from mmlp._reading.tables.table import Table

_MAX_WORKSHEET_ROWS = 2**20  # Excel's own limit.


def parse_workbook(data: bytes, options: ReadOptions) -> Table:
    """Read the worksheet that the user named, or else the only visible one that holds a table."""
    texts = _worksheets_as_csv(data, options.sheet)
    tables = {}
    for title, text in texts.items():
        with contextlib.suppress(InputError):
            table = parse_delimited(text, options)
            if table.roles or count_required_roles(table.names, options) > 1:
                tables[title] = table
    if len(tables) > 1:
        titles = " or ".join(map(repr, tables))
        raise InputError(f"the table could be on {titles}; name it with --sheet (sheet= in Python)")
    if not tables:  # The longest worksheet is the likeliest to give a helpful error.
        return parse_delimited(max(texts.values(), key=len, default=b""), options)
    title, table = tables.popitem()
    if len(texts) == 1:
        return table
    return table._replace(notes=[f"The table is on the sheet {title!r}.", *table.notes])


def _worksheets_as_csv(data: bytes, wanted: str | None) -> dict[str, bytes]:
    """Return the ``wanted`` worksheet, or else all visible ones, by title."""
    import openpyxl

    try:
        _check_archive(data)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            if wanted is None:
                sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            else:
                titles = [sheet.title for sheet in book.worksheets]
                sheets = [book[one_of("sheet", wanted, titles)]]
            return {sheet.title: _as_csv(sheet) for sheet in sheets}
    except InputError:
        raise
    except Exception as error:  # Damage can surface in zipfile, zlib, the XML parser or openpyxl.
        raise InputError(f"damaged workbook: {error}") from error


def _check_archive(data: bytes) -> None:
    """Refuse an archive that is no workbook, is too large once unpacked, or declares entities."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"this zip archive is no workbook. {SUPPORTED_FORMATS}")
        # zipfile unpacks no more than a member declares, so the declared sizes are a true limit.
        check_size(sum(member.file_size for member in archive.infolist()), MAX_DOCUMENT_BYTES)
        for name in archive.namelist():
            if b"<!ENTITY" in archive.read(name).replace(b"\0", b""):  # Also in UTF-16.
                raise InputError("XML entities are not expanded; remove their declarations")


def _as_csv(worksheet: Any) -> bytes:
    """Write one line for each row, so that the line in an error is the worksheet's row."""
    worksheet.reset_dimensions()  # Some programs declare wrong ones.
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for number, row in enumerate(worksheet.iter_rows(values_only=True), start=1):
        cells = [_cell_text(value) for value in row]
        while len(cells) > MAX_COLUMNS and not cells[-1]:
            cells.pop()
        check_shape(columns=len(cells))
        if number > _MAX_WORKSHEET_ROWS:
            raise LimitError(f"a worksheet is limited to {_MAX_WORKSHEET_ROWS:,} rows")
        writer.writerow(cells if any(cells) else ["", ""])
        check_size(text.tell(), MAX_DOCUMENT_BYTES)  # A text may be stored once and used often.
    return unicodedata.normalize("NFC", text.getvalue()).encode(errors="replace")


def _cell_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()} s"
    return " ".join(str(value).splitlines())
