"""Parquet files that can be replaced under a reader.

polars looks at a file three times: for its size, for its footer, and for the data that the footer
points to. If the file is replaced in between, what it saw first must still be right. So a new
version leaves the one before in place, and puts its own data where there is room. That makes a file
that has been replaced up to four times as large.
"""

import pyarrow as pa
import pyarrow.parquet as pq

_MAGIC = b"PAR1"
_FEW_VALUES = ["size", "k", "seed", "round", "edge", "optimal"]


def to_parquet(table: pa.Table, gap: int = 0) -> bytes:
    """The data starts ``gap`` bytes after the opening mark."""
    text = [field.name for field in table.schema if field.type == pa.string()]
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        table.schema,
        compression="zstd",
        use_dictionary=text + _FEW_VALUES,
        write_page_checksum=True,
    ) as writer:
        sink.write(bytes(gap))
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def _data_span(file: bytes) -> tuple[int, int]:
    """Where the data lies that the footer points to."""
    footer, spans = pq.read_metadata(pa.BufferReader(file)), []
    for group in map(footer.row_group, range(footer.num_row_groups)):
        for chunk in map(group.column, range(group.num_columns)) if group.num_rows else ():
            start = chunk.dictionary_page_offset or chunk.data_page_offset
            spans += [start, start + chunk.total_compressed_size]
    return min(spans, default=0), max(spans, default=0)


def _footer_start(file: bytes) -> int:
    return len(file) - len(_MAGIC) - 4 - int.from_bytes(file[-8:-4], "little")


def to_parquet_beside(table: pa.Table, previous: bytes | None) -> bytes:
    """A file in which the previous version's data and footer are where they were."""
    alone = to_parquet(table)
    try:
        start, stop = _data_span(previous or b"")
    except (OSError, pa.ArrowException):  # There is none, or it is damaged.
        return alone
    assert previous is not None
    first, footer, size = len(_MAGIC), _footer_start(previous), _footer_start(alone) - len(_MAGIC)
    gaps = [(first, start), (max(stop, first), footer)]
    place = next((low for low, high in gaps if high - low >= size), len(previous))
    new = to_parquet(table, place - first) if place > first else alone
    file = bytearray(len(previous))
    file[:first], file[start:stop], file[footer:] = _MAGIC, previous[start:stop], previous[footer:]
    file[place : _footer_start(new)] = new[place : _footer_start(new)]
    return bytes(file) + new[_footer_start(new) :]
