"""Parquet files that can be replaced under a reader.

A Parquet file is a magic number, the data, and a footer that holds the data's offsets. polars looks
at a file three times: for its size, for the footer at that size, and for the data that the footer
points to. If the file is replaced in between, it applies offsets of the old version to the new one.

So the new version keeps the old data and the old footer at their offsets. Parquet allows this, as
bytes that the last footer does not point to are ignored. The new data goes into a gap before or
after the old data if it fits there, and otherwise at the end. All other bytes are zero::

    version 1   PAR1 data-1 footer-1
    version 2   PAR1 data-1 footer-1 data-2 footer-2
    version 3   PAR1 data-3 ........ data-2 footer-2 footer-3

A read thus survives one replacement, at a cost in size. Data is appended only if both gaps are too
small for it, so the two gaps and the two versions of a growing table take up to four times its
size. Each replacement also adds a footer.
"""

import pyarrow as pa
import pyarrow.parquet as pq

_MAGIC = b"PAR1"  # A file starts and ends with it.
_FOOTER_LENGTH_BYTES = 4  # The footer's length stands before the closing magic number.
# Like text, these columns repeat a few values, and so are dictionary-encoded.
_REPETITIVE_COLUMNS = ["size", "k", "in_flight", "seed", "round", "edge", "optimal"]


def to_parquet(table: pa.Table, padding: int = 0) -> bytes:
    """Return a Parquet file, with ``padding`` zero bytes between its magic number and its data."""
    text_columns = [field.name for field in table.schema if field.type == pa.string()]
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        table.schema,
        compression="zstd",
        use_dictionary=text_columns + _REPETITIVE_COLUMNS,
        write_page_checksum=True,
    ) as writer:
        sink.write(bytes(padding))  # The writer takes its offsets from the sink's position.
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def to_parquet_keeping(table: pa.Table, previous: bytes | None) -> bytes:
    """Return a Parquet file of ``table`` that keeps the data and footer of ``previous`` in place.

    If there is no previous file, or its footer is damaged, the result is an ordinary file.
    """
    unpadded = to_parquet(table)
    if previous is None:
        return unpadded
    try:
        old_start, old_stop = _data_span(previous)
    except (OSError, pa.ArrowException):
        return unpadded
    old_footer = _footer_start(previous)

    data_size = _footer_start(unpadded) - len(_MAGIC)
    gap_before = (len(_MAGIC), old_start)
    gap_after = (max(old_stop, len(_MAGIC)), old_footer)
    fitting_starts = [start for start, stop in (gap_before, gap_after) if stop - start >= data_size]
    new_start = fitting_starts[0] if fitting_starts else len(previous)

    # Encoding it again with padding gives a footer with the right offsets.
    padding = new_start - len(_MAGIC)
    new = to_parquet(table, padding) if padding > 0 else unpadded
    new_footer = _footer_start(new)

    file = bytearray(len(previous))
    file[: len(_MAGIC)] = _MAGIC
    file[old_start:old_stop] = previous[old_start:old_stop]
    file[old_footer:] = previous[old_footer:]
    file[new_start:new_footer] = new[new_start:new_footer]  # At the end, this appends.
    return bytes(file) + new[new_footer:]


def _data_span(file: bytes) -> tuple[int, int]:
    """Return the start and stop of the data that the footer points to, or zeros without rows."""
    footer = pq.read_metadata(pa.BufferReader(file))
    offsets = []
    for group in map(footer.row_group, range(footer.num_row_groups)):
        if group.num_rows == 0:
            continue
        for chunk in map(group.column, range(group.num_columns)):
            start = chunk.dictionary_page_offset or chunk.data_page_offset
            offsets += [start, start + chunk.total_compressed_size]
    return min(offsets, default=0), max(offsets, default=0)


def _footer_start(file: bytes) -> int:
    footer_stop = len(file) - len(_MAGIC) - _FOOTER_LENGTH_BYTES
    footer_length = int.from_bytes(file[footer_stop : -len(_MAGIC)], "little")
    return footer_stop - footer_length
