"""Finding fonts for names in scripts that matplotlib's own font lacks, such as Japanese."""

import dataclasses
import functools
from pathlib import Path

from matplotlib import font_manager, ft2font

# These claim every character, and draw a box for it.
_PLACEHOLDERS = ("lastresort", "adobeblank")
_OTHER_STYLES = ("bold", "italic", "oblique", "light", "thin", "black", "medium", "mono", "serif")


def add_fallbacks(families: list[str], text: str) -> bool:
    """Append to ``families`` the machine's fonts for what they lack, and tell if there were any."""
    count = len(families)
    for character in text:
        if any(_has_glyph(_file_of(family), character) for family in families):
            continue
        family = _family_with(character)
        if family is not None and family not in families:
            families.append(family)
    return len(families) > count


def _file_of(family: str) -> str:
    return font_manager.findfont(font_manager.FontProperties(family=[family]))


def _has_glyph(file: str, character: str) -> bool:
    return bool(font_manager.get_font(file).get_char_index(ord(character)))


@functools.cache
def _font_files() -> list[str]:
    """Return the machine's fonts, with the plain sans-serif ones first.

    matplotlib's own list is not enough, as it lacks any that were installed after its first use.
    """

    def rank(file: str) -> tuple[int, bool, str]:
        name = Path(file).name.lower()
        return sum(1 for style in _OTHER_STYLES if style in name), "sans" not in name, file

    files = {*font_manager.findSystemFonts(), *(f.fname for f in font_manager.fontManager.ttflist)}
    real = [file for file in files if not Path(file).name.lower().startswith(_PLACEHOLDERS)]
    return sorted(real, key=rank)


@functools.cache
def _load(file: str) -> tuple[str, frozenset[int]]:
    """Return a font's family and its code points, or none if it cannot be drawn at any size."""
    try:
        font = ft2font.FT2Font(file)
        return font.family_name, frozenset(font.get_charmap() if font.scalable else ())
    except (OSError, RuntimeError):
        return "", frozenset()


@functools.cache
def _family_with(character: str) -> str | None:
    """Return the first family that has a character, and make sure that matplotlib knows it."""
    for file in _font_files():
        family, code_points = _load(file)
        if ord(character) in code_points:
            _register(file, family)
            return family
    return None


def _register(file: str, family: str) -> None:
    """Tell matplotlib of a family in both weights that figures use, or it warns on each."""
    manager = font_manager.fontManager
    for style in {file, file.replace("Regular", "Bold")} - {e.fname for e in manager.ttflist}:
        if style in _font_files():
            manager.addfont(style)
    entries = [entry for entry in manager.ttflist if entry.name == family]
    for weight in {400, 700} - {entry.weight for entry in entries}:
        manager.ttflist += [dataclasses.replace(entry, weight=weight) for entry in entries[:1]]
