"""Reading a file's bytes within a limit, and decoding them however they were saved."""

import codecs
import gzip
import io
import os
import re
import zlib
from pathlib import Path

from mmlp._model.errors import InputError, LimitError
from mmlp._reading.parsed import FORMATS

MAX_TABLE_BYTES = 2**31
MAX_GRAPH_BYTES = 2**28
MAX_NESTING = 100

_CHUNK = 2**24
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise LimitError(f"a file of this kind is limited to {limit >> 20:,} MiB")


def check_nesting(depth: int) -> None:
    if depth > MAX_NESTING:
        raise LimitError(f"nesting is limited to {MAX_NESTING} levels")


def read_bytes(file: Path, limit: int) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    try:
        check_size(file.stat().st_size, limit)
        with file.open("rb") as stream:
            if stream.peek(2).startswith(b"\x1f\x8b"):
                return _read_within(gzip.GzipFile(fileobj=stream), limit)
            return file.read_bytes() if file.is_file() else _read_within(stream, limit)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(getattr(error, "strerror", None) or f"damaged file: {error}") from error


def _read_within(stream: io.BufferedIOBase, limit: int) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        check_size(size := size + len(chunk), limit)
    return b"".join(chunks)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 8 > min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(data: bytes) -> str:
    """Western European, unless whole words lie outside ASCII, as in other scripts."""
    sample = data[: 2**20]
    if sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample))) * 2 > len(
        re.findall(rb"[\x80-\xff]", sample)
    ):
        import charset_normalizer

        if guess := charset_normalizer.from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best():
            return guess.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _with_stray_bytes_mended(data: bytes) -> bytes | None:
    """For UTF-8 that an editor added code-page letters to. None if most of it is not UTF-8."""
    text = data.decode(errors="surrogateescape")
    strays = len(data) - len(text.encode(errors="ignore"))
    if len(text) - len(text.encode("ascii", "ignore")) < 2 * strays:
        return None
    letters = bytes(range(128, 256)).decode("cp1252", "replace")
    return text.translate(dict(enumerate(letters, 0xDC80))).encode()


def _unfenced(data: bytes) -> bytes:
    """Text that was copied with its Markdown fence. Line numbers stay."""
    opening = re.match(rb"(\s*)```[\w-]*", data)
    return opening[1] + data[opening.end() :].rstrip().removesuffix(b"```") if opening else data


def to_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """Text as UTF-8 with plain line feeds, and no byte order mark or fence."""
    encoding = encoding or _wide_encoding(data)
    if encoding is None and not _is_utf8(data):
        data = data.removeprefix(codecs.BOM_UTF8)
        if mended := _with_stray_bytes_mended(data):
            data, read_as = mended, "UTF-8 with a few letters in cp1252"
        else:
            encoding = read_as = _code_page(data)
        notes.append(f"The text is not plain UTF-8, and was read as {read_as}; see --encoding.")
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except (LookupError, ValueError) as error:
            raise InputError(f"cannot read the text as {encoding}: {error}") from error
    while data.startswith(codecs.BOM_UTF8):
        data = data[len(codecs.BOM_UTF8) :]
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\x1a\0")  # Old tools end or pad a file with these.
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise InputError(f"line {line} has a NUL byte, so this is no text. {FORMATS}")
    return _unfenced(data)


def read_text(file: str | os.PathLike[str], limit: int = _CHUNK) -> str:
    """The text of a small file in any usual encoding. Errors name the file."""
    try:
        return to_utf8(read_bytes(Path(file), limit), None, []).decode()
    except InputError as error:
        raise type(error)(f"{file}: {error}") from error
