"""A segment: some runs' records, and the three table files that follow from them.

The records are written first and hold a checksum of each table file. So whatever a crash or
damage did to the tables, they can be told apart and made again.
"""

import io
import json
import re
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from sweeps._storage.disk import Disk
from sweeps._storage.files import StorageError
from sweeps._storage.folder import Folder
from sweeps._storage.manifest import check_format
from sweeps._storage.parquet import to_parquet, to_parquet_beside
from sweeps._storage.schema import FORMAT, RECORD, SCHEMAS, table_of, upgraded

RECORDS = "_records"
_NUMBERED = re.compile(r"part-(\d{5,9})\.(parquet|zip)")


def segment_numbers(folder: Folder) -> list[int]:
    names = [entry.name for each in (RECORDS, *SCHEMAS) for entry in folder.entries(each)]
    return sorted({int(match[1]) for match in map(_NUMBERED.fullmatch, names) if match})


class Segment:
    def __init__(self, folder: Folder, number: int) -> None:
        self._folder = folder
        self._records_file = f"{RECORDS}/part-{number:05}.zip"
        self._files = {table: f"{table}/part-{number:05}.parquet" for table in SCHEMAS}
        self._checksums: dict[str, int | None] = dict.fromkeys(SCHEMAS)
        self.format = FORMAT
        """As it was recovered or last written."""

    def _unpack(
        self, data: bytes, columns: list[str] | None
    ) -> tuple[dict[str, Any], pa.Table] | None:
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                header = json.loads(archive.read("header.json"))
                if (found := int(header["format"])) <= FORMAT:
                    return header, pq.read_table(
                        pa.BufferReader(archive.read("records.parquet")), columns=columns
                    )
        except Exception:  # Damage can surface in zipfile, json or Arrow.
            return None
        check_format(found, self._folder)
        return None

    def read(self) -> pa.Table:
        found = self._unpack(self._folder.read(self._records_file) or b"", None)
        if found is None:
            raise StorageError(
                f"{self._folder.describe(self._records_file)} was damaged just now; run again"
            )
        return upgraded(found[1], RECORD)

    def _previous(self, table: str) -> bytes | None:
        """Only on a disk: on S3, a reader that meets two versions gives up in any case."""
        return (
            self._folder.read(self._files[table]) if isinstance(self._folder.files, Disk) else None
        )

    def write(self, records: pa.Table) -> None:
        tables = {
            table: to_parquet_beside(table_of(table, records), self._previous(table))
            for table in SCHEMAS
        }
        checksums: dict[str, int | None] = {
            table: zlib.crc32(data) for table, data in tables.items()
        }
        header = {"format": FORMAT, "checksums": checksums, "previous": self._checksums}
        with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
            archive.writestr("header.json", json.dumps(header))
            archive.writestr("records.parquet", to_parquet(records))
        files = {self._files[table]: data for table, data in tables.items()}
        self._folder.update({self._records_file: buffer.getvalue(), **files})
        self._checksums, self.format = checksums, FORMAT

    def _give_up(self, name: str, data: bytes | None) -> str:
        if data is None:
            return f"{self._folder.describe(name)} is missing."
        return self._folder.set_aside(name, data)

    def recover(self, columns: list[str], note: Callable[[str], None]) -> pa.Table:
        """Make the tables agree with the records, and return these columns of them."""
        folder, data = self._folder, self._folder.read(self._records_file, to_update=True)
        found = None if data is None else self._unpack(data, columns)
        tables = {table: folder.read(file, to_update=True) for table, file in self._files.items()}
        self._checksums = {
            t: None if each is None else zlib.crc32(each) for t, each in tables.items()
        }
        if found is None:
            note(f"{self._give_up(self._records_file, data)} Its runs are redone.")
            for table, content in tables.items():
                if content is not None:
                    folder.set_aside(self._files[table], content)
            self.write(RECORD.empty_table())
            return RECORD.empty_table().select(columns)
        header, records = found
        self.format = int(header["format"])
        for table, content in tables.items():
            if self._checksums[table] not in (
                header["checksums"][table],
                header["previous"][table],
            ):
                note(f"{self._give_up(self._files[table], content)} It is rebuilt.")
        if self._checksums != header["checksums"]:
            self.write(self.read())
        return records
