"""What stands around a table: titles, comments and footnotes."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from mmlp._reading.roles.headings import DURATION_WORDS
from mmlp._reading.values.units import UNIT_BY_WORD

_MARK = r"[*†‡§¹²³⁰⁴-⁹]{1,3}|\[\w\]"
_FOOTNOTE = re.compile(
    rf"(?:{_MARK}|\(\w\)) ?\w|(?i:notes?|sources?|n\.?b\.?):(?: |$)|\(\d+ rows?\)"
)
_MARK_AT_END = re.compile(rf"(?<=[\w)]) ?(?:{_MARK})$")

# A word that no number precedes, as one does in "every 5 minutes", with what stands around it.
_WORD_IN_TITLE = re.compile(r"(?<![^\W_])(?<!\d )(?<!\d-)[^\W\d_]+")
_INTRODUCES_UNIT = re.compile(r"(?i)(?:(?:^| )[(\[]|\b(?:in|units?:?|are) |, |[a-z]_)$")
_ENDS_PHRASE = re.compile(r"$|[)\],.;:]| [(\[]")
_PLAINLY_UNITS = frozenset(
    "ms msec msecs millis milliseconds Milliseconds μs usec microseconds Microseconds".split()
)
_MAX_TITLE_LENGTH = 300  # A longer text is prose, and not a title.


def is_comment(row: Sequence[str]) -> bool:
    return bool(row) and row[0].lstrip().startswith(("#", "%"))


def is_footnote(row: Sequence[str]) -> bool:
    """Tell whether a row starts as a footnote does, as with ``*`` or ``Note:``.

    A row that ends in a number is data, unless that is all one sentence.
    """
    cells = [cell.strip() for cell in row if cell.strip()]
    if not _FOOTNOTE.match(" ".join(cells[:2])):
        return False
    is_sentence = " " in cells[0] or not re.search(r"\w", cells[0]) or cells[0].endswith(":")
    return is_sentence or len(cells) == 1


def without_footnote_mark(cell: str) -> str:
    """Return ``12*`` as ``12``. A cell without a mark is returned itself, so it keeps its type."""
    mark = _MARK_AT_END.search(cell)
    return cell[: mark.start()] if mark else cell


def stated_unit(texts: Iterable[str]) -> str | None:
    """Return the unit of time that titles and footnotes clearly state, if they agree on one.

    >>> titles = ["RTT in ms", "Drive (minutes)", "Regions (US)", "Every 5 minutes", "Link(s)"]
    >>> [stated_unit([title]) for title in titles]
    ['ms', 'min', None, None, None]
    """
    units = set()
    for text in texts:
        title = unicodedata.normalize("NFKC", text[:_MAX_TITLE_LENGTH]).strip()
        for word in _WORD_IN_TITLE.finditer(title):
            if _is_unit(word[0], before=title[: word.start()], after=title[word.end() :]):
                units.add(UNIT_BY_WORD[word[0].lower()])
    return units.pop() if len(units) == 1 else None


def _is_unit(word: str, before: str, after: str) -> bool:
    if word in _PLAINLY_UNITS:
        return not after.startswith("-")
    # Short words in capitals are names, such as US and MS.
    if word.lower() not in UNIT_BY_WORD or (len(word) < 3 and not word.islower()):
        return False
    if word.lower() in ("hour", "minute", "second") or not _ENDS_PHRASE.match(after):
        return False
    earlier_words = re.findall(r"[a-z]+", before.lower())
    names_duration = bool({"time", "times", *DURATION_WORDS} & set(earlier_words[-1:]))
    if word.lower() == "min":  # It may be a minimum, as in "RTT (min)".
        return bool({"in", "time", "times", "duration"} & set(earlier_words[-1:]))
    if word == "us" and before.endswith((", ", "_")):  # It may be the country.
        return names_duration
    return names_duration or not before or bool(_INTRODUCES_UNIT.search(before))
