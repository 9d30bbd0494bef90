"""Decoding text however it was saved, so that parsers meet only plain UTF-8.

Text stays in ``bytes`` throughout. A long log is nearly always UTF-8 already, and then reaches
pyarrow without a copy.
"""

import codecs
import os
import re
import unicodedata
from pathlib import Path

from mmlp._model.errors import InputError
from mmlp._reading.files import read_bytes
from mmlp._reading.messages import SUPPORTED_FORMATS

# UTF-32 comes first, as its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Cyrillic, Greek, Hebrew, Arabic, Japanese, simplified Chinese, Korean and traditional Chinese.
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_UNDEFINED_IN_CP1252 = re.compile(rb"[\x81\x8d\x8f\x90\x9d]")
_UTF8_MARKS = re.compile(b"(?:%s)++" % codecs.BOM_UTF8)
# Unicode normalisation sorts a letter's accents in quadratic time. No script needs this many.
_PILED_ACCENTS = re.compile(rb"(?:\xcc[\x80-\xbf]|\xcd[\x80-\xaf]){100}")
_XML_ENCODING = re.compile(rb"<\?xml[^>]*encoding=[\"'](?!(?i:utf))([\w-]+)")

# How much of a file's start each guess looks at. More would be slower, and seldom surer.
_XML_DECLARATION_BYTES = 200
_UTF16_SAMPLE_BYTES = 400
_CODE_PAGE_SAMPLE_BYTES = 2**20

_MAX_SMALL_FILE_BYTES = 2**24


def read_text(file: str | os.PathLike[str], limit: int = _MAX_SMALL_FILE_BYTES) -> str:
    """Return the text of a small file, in whichever usual encoding it was saved.

    Parameters
    ----------
    file : str or path-like
        The file, which may be gzipped.
    limit : int, default 16 MiB
        The largest size to accept, in bytes.

    Returns
    -------
    str
        The text with plain line feeds, and without a byte order mark or a Markdown fence.

    Raises
    ------
    InputError
        If the file cannot be read or holds no text. The message names the file.
    LimitError
        If it is larger than ``limit``.
    """
    try:
        return _to_utf8(read_bytes(Path(file), limit), encoding=None, notes=[]).decode()
    except InputError as error:
        raise type(error)(f"{file}: {error}") from error


def decode_network_text(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """Return a network's file as parsers expect it. A guess at the encoding goes in ``notes``."""
    data = _to_utf8(data, encoding or _declared_encoding(data), notes)
    if not data or data.isspace():
        raise InputError("it is empty")
    if not data.isascii():  # macOS writes an accent apart from its letter.
        if (b"\xcc" in data or b"\xcd" in data) and _PILED_ACCENTS.search(data):
            raise InputError("a letter has a hundred accents or more, so this is no text")
        data = unicodedata.normalize("NFC", data.decode()).encode()
    return data


def _to_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """Return text as UTF-8 with plain line feeds, and no byte order mark or fence."""
    encoding = encoding or _wide_encoding(data)
    if encoding is None and not _is_utf8(data):
        data = data.removeprefix(codecs.BOM_UTF8)
        if mended := _mend_stray_bytes(data):
            data = mended
            read_as = "UTF-8 with a few letters in cp1252"
        else:
            encoding = _guess_code_page(data)
            read_as = encoding
        notes.append(f"The text is not plain UTF-8, and was read as {read_as}; see --encoding.")
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except (LookupError, ValueError) as error:
            raise InputError(f"cannot read the text as {encoding}: {error}") from error
    return _strip_fence(_tidy_control_characters(data))


def _declared_encoding(data: bytes) -> str | None:
    """Return the encoding that XML declares, unless it is a form of UTF.

    Such a declaration often outlives a change of encoding, so the bytes are the better guide.
    """
    declared = _XML_ENCODING.match(data[:_XML_DECLARATION_BYTES])
    return declared[1].decode() if declared else None


def _wide_encoding(data: bytes) -> str | None:
    """Recognise UTF-16 or UTF-32 by its mark, or UTF-16 by the zero in each ASCII character."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    sample = data[:_UTF16_SAMPLE_BYTES]
    even_zeros = sample[0::2].count(0)
    odd_zeros = sample[1::2].count(0)
    # A quarter of the characters have a zero on one side, and fewer have one on the other.
    if max(even_zeros, odd_zeros) > len(sample) / 8 > min(even_zeros, odd_zeros):
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _mend_stray_bytes(data: bytes) -> bytes | None:
    """Mend UTF-8 to which an editor has added letters in cp1252.

    Return None if stray bytes make up more than half of the characters beyond ASCII.
    """
    text = data.decode(errors="surrogateescape")  # A stray byte b becomes U+DC00 + b.
    stray_count = len(data) - len(text.encode(errors="ignore"))
    non_ascii_count = len(text) - len(text.encode("ascii", "ignore"))
    if non_ascii_count < 2 * stray_count:
        return None
    letters = bytes(range(0x80, 0x100)).decode("cp1252", "replace")
    return text.translate(dict(enumerate(letters, start=0xDC80))).encode()


def _guess_code_page(data: bytes) -> str:
    """Assume Western European, unless whole words lie outside ASCII, as in other scripts."""
    sample = data[:_CODE_PAGE_SAMPLE_BYTES]
    non_ascii_count = len(re.findall(rb"[\x80-\xff]", sample))
    count_in_words = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    if 2 * count_in_words > non_ascii_count:
        import charset_normalizer

        if guess := charset_normalizer.from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best():
            return guess.encoding
    return "latin-1" if _UNDEFINED_IN_CP1252.search(data) else "cp1252"


def _tidy_control_characters(data: bytes) -> bytes:
    """Drop byte order marks and padding, unify line endings, and refuse what is not text."""
    if marks := _UTF8_MARKS.match(data):
        data = data[marks.end() :]
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\x1a\0")  # Old tools end or pad a file with these.
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise InputError(f"line {line} has a NUL byte, so this is no text. {SUPPORTED_FORMATS}")
    return data


def _strip_fence(data: bytes) -> bytes:
    """Remove a Markdown fence that was copied with the text. Line numbers stay as they are."""
    opening = re.match(rb"(\s*)```[\w-]*", data)
    if not opening:
        return data
    return opening[1] + data[opening.end() :].rstrip().removesuffix(b"```")
