"""Excel workbooks. A worksheet is written out as CSV, and then read as any other."""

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
from mmlp._reading.delimited import text_sheet
from mmlp._reading.parsed import FORMATS, Options
from mmlp._reading.roles import roles_named
from mmlp._reading.sheets import MAX_COLUMNS, Sheet, check_shape
from mmlp._reading.text import MAX_GRAPH_BYTES, check_size

_LAST_ROW = 2**20


def _check_archive(data: bytes) -> None:
    """zipfile unpacks no more than a member declares, so the declared sizes are a true limit."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"this zip archive is no workbook. {FORMATS}")
        check_size(sum(member.file_size for member in archive.infolist()), MAX_GRAPH_BYTES)
        for name in archive.namelist():
            if b"<!ENTITY" in archive.read(name).replace(b"\0", b""):
                raise InputError("XML entities are not expanded; remove their declarations")


def _text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()} s"
    return "" if value is None else " ".join(str(value).splitlines())


def _as_csv(worksheet: Any) -> bytes:
    worksheet.reset_dimensions()  # Some programs declare wrong ones.
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    for number, row in enumerate(worksheet.iter_rows(values_only=True), 1):
        cells = list(map(_text, row))
        while len(cells) > MAX_COLUMNS and not cells[-1]:
            cells.pop()
        check_shape(0, len(cells))
        if number > _LAST_ROW:
            raise LimitError(f"a worksheet is limited to {_LAST_ROW:,} rows")
        writer.writerow(cells if any(cells) else [""] * 2)
        check_size(text.tell(), MAX_GRAPH_BYTES)  # A long text may be stored once and used often.
    return unicodedata.normalize("NFC", text.getvalue()).encode(errors="replace")


def _worksheets(data: bytes, wanted: str | None) -> dict[str, bytes]:
    import openpyxl

    try:
        _check_archive(data)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            shown = [each for each in book.worksheets if each.sheet_state == "visible"]
            if wanted is not None:
                shown = [book[one_of("sheet", wanted, [each.title for each in book.worksheets])]]
            return {each.title: _as_csv(each) for each in shown}
    except InputError:
        raise
    except Exception as error:  # Damage can surface in zipfile, zlib, the XML parser or openpyxl.
        raise InputError(f"damaged workbook: {error}") from error


def workbook_sheet(data: bytes, options: Options) -> Sheet:
    texts, tables = _worksheets(data, options.sheet), {}
    for title, text in texts.items():
        with contextlib.suppress(InputError):
            sheet = text_sheet(text, options)
            if sheet.roles or roles_named(sheet.names, options) > 1:
                tables[title] = sheet
    if len(tables) > 1:
        titles = " or ".join(map(repr, tables))
        raise InputError(f"the table could be on {titles}; name it with --sheet (sheet= in Python)")
    if not tables:
        return text_sheet(max(texts.values(), key=len, default=b""), options)
    ((title, sheet),) = tables.items()
    return sheet._replace(
        notes=[*[f"The table is on the sheet {title!r}."] * (len(texts) > 1), *sheet.notes]
    )
