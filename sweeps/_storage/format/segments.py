"""A segment: the records of some runs, and the three table files that follow from them.

The records file is a zip archive, which checksums its own members. It holds ``records.parquet`` and
``header.json``, which has these keys:

``format``
    The ``FORMAT`` that wrote it.
``checksums``
    By table, the CRC-32 of the file that belongs to these records.
``previous``
    By table, the CRC-32 of the file that this write replaces, or null if there was none.

The records file is written first. So a table file with the first checksum is up to date, one with
the second was left behind by a crash, and any other is damaged. The last two are computed again,
and only damage is reported to the user.
"""

import io
import json
import re
import zipfile
import zlib
from collections.abc import Callable, Mapping
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from sweeps._storage.errors import StorageError
from sweeps._storage.folder import ResultFolder
from sweeps._storage.format.manifest import check_format
from sweeps._storage.format.parquet import to_parquet, to_parquet_keeping
from sweeps._storage.format.schema import (
    FORMAT,
    RECORD_SCHEMA,
    TABLE_SCHEMAS,
    derive_table,
    upgrade,
)

RECORDS = "_records"
_FILE_NAME = re.compile(r"part-(\d{5,9})\.(parquet|zip)")


def segment_numbers(folder: ResultFolder) -> list[int]:
    """Return, in order, the numbers of the segments of which any file exists."""
    numbers = set()
    for subfolder in (RECORDS, *TABLE_SCHEMAS):
        for file in folder.list_files(subfolder):
            if match := _FILE_NAME.fullmatch(file.name):
                numbers.add(int(match[1]))
    return sorted(numbers)


def _checksums(contents: Mapping[str, bytes | None]) -> dict[str, int | None]:
    return {table: None if data is None else zlib.crc32(data) for table, data in contents.items()}


def _pack(header: dict[str, Any], records: pa.Table) -> bytes:
    """Return the content of a records file."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("header.json", json.dumps(header))
        archive.writestr("records.parquet", to_parquet(records))
    return buffer.getvalue()


class Segment:
    """The four files of the segment with one number. It keeps no records in memory.

    If any of the files exists, ``recover`` must be called before ``write``, as it reads the tags
    and checksums that a write needs.

    Attributes
    ----------
    format : int
        The format of the files when they were last recovered or written.
    """

    def __init__(self, folder: ResultFolder, number: int) -> None:
        self._folder = folder
        self._records_file = f"{RECORDS}/part-{number:05}.zip"
        self._table_files = {table: f"{table}/part-{number:05}.parquet" for table in TABLE_SCHEMAS}
        # These are the checksums of the table files as they now are in the folder.
        self._checksums: dict[str, int | None] = dict.fromkeys(TABLE_SCHEMAS)
        self.format = FORMAT

    def read(self, columns: list[str] | None = None) -> pa.Table:
        """Return the records in the current format, or some columns that every format has."""
        unpacked = self._unpack(self._folder.read(self._records_file), columns)
        if unpacked is None:
            raise StorageError(
                f"{self._folder.path_of(self._records_file)} was damaged just now; run again"
            )
        _, records = unpacked
        return records if columns else upgrade(records, RECORD_SCHEMA)

    def write(self, records: pa.Table) -> None:
        """Replace the records, then the table files. A changed file raises ``ConflictError``."""
        contents = {table: self._encode_table(table, records) for table in TABLE_SCHEMAS}
        checksums = _checksums(contents)
        header = {"format": FORMAT, "checksums": checksums, "previous": self._checksums}
        files = {self._records_file: _pack(header, records)}
        for table, data in contents.items():
            files[self._table_files[table]] = data
        self._folder.update(files)
        self._checksums = checksums
        self.format = FORMAT

    def recover(self, columns: list[str], note: Callable[[str], None]) -> pa.Table:
        """Make the table files agree with the records, and return some columns of the records.

        ``columns`` must exist in every format. ``note`` is told of each damaged or missing file.
        If that is the records file, the segment is emptied, so that its runs are done again.
        """
        packed = self._folder.read(self._records_file, to_update=True)
        unpacked = self._unpack(packed, columns)
        contents = {
            table: self._folder.read(file, to_update=True)
            for table, file in self._table_files.items()
        }
        self._checksums = _checksums(contents)

        if unpacked is None:
            note(f"{self._set_aside(self._records_file, packed)} Its runs are redone.")
            for table, data in contents.items():
                self._set_aside(self._table_files[table], data)
            self.write(RECORD_SCHEMA.empty_table())
            return RECORD_SCHEMA.empty_table().select(columns)

        header, records = unpacked
        self.format = int(header["format"])
        for table, data in contents.items():
            intact_checksums = (header["checksums"][table], header["previous"][table])
            if self._checksums[table] not in intact_checksums:
                note(f"{self._set_aside(self._table_files[table], data)} It is rebuilt.")
        if self._checksums != header["checksums"]:
            self.write(self.read())
        return records

    def _unpack(
        self, packed: bytes | None, columns: list[str] | None
    ) -> tuple[dict[str, Any], pa.Table] | None:
        """Return a records file's header and records, or None if it is missing or damaged.

        A newer format is not damage, and raises ``StorageError``.
        """
        if packed is None:
            return None
        try:
            with zipfile.ZipFile(io.BytesIO(packed)) as archive:
                header = json.loads(archive.read("header.json"))
                stored_format = int(header["format"])
                if stored_format <= FORMAT:
                    parquet = pa.BufferReader(archive.read("records.parquet"))
                    return header, pq.ParquetFile(parquet).read(columns, use_threads=False)
        except Exception:  # Damage can surface in zipfile, json or Arrow.
            return None
        check_format(stored_format, self._folder)
        return None

    def _encode_table(self, table: str, records: pa.Table) -> bytes:
        """Return the next content of a table's file."""
        rows = derive_table(table, records)
        if self._folder.is_on_disk():
            return to_parquet_keeping(rows, self._folder.read(self._table_files[table]))
        return to_parquet(rows)  # On S3, a reader that meets two versions gives up in any case.

    def _set_aside(self, name: str, data: bytes | None) -> str:
        """Keep a copy of an unusable file, if it exists, and return what to tell the user."""
        if data is None:
            return f"{self._folder.path_of(name)} is missing."
        return self._folder.set_aside(name, data)
