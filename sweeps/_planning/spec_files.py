"""Reading a sweep's options from a TOML file."""

import os
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mmlp import InputError
from mmlp.frontend import one_of, read_text

_OPTIONS_THAT_NAME_FILES = ("network", "flow")
# Word processors put in curly quotes and no-break spaces.
_TO_PLAIN_CHARACTERS = str.maketrans("\u201c\u201d\u2018\u2019\u00a0", "\"\"'' ")
_QUOTED_WITH_BACKSLASH = re.compile(r'"([^"\'\n]*\\[^"\'\n]*)"')


def read_spec_file(
    file: Path, option_names: Sequence[str]
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Return the options at the top of the file, and those of each ``[[block]]``.

    Their values are not yet checked. A key may be spelt with hyphens, as its flag is. Any key that
    is not among ``option_names`` is an InputError.
    """
    top = _parse_toml(file)
    if not top:
        raise InputError(f"{file} holds no options")
    tables = top.pop("block", [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{file}: each block must be a table that starts with [[block]]")
    blocks = [
        _options_of(table, option_names, f"block {number} of {file}", file.parent)
        for number, table in enumerate(tables, start=1)
    ]
    # "block" is among the names only so that a misspelling of it gets the suggestion.
    return _options_of(top, [*option_names, "block"], str(file), file.parent), blocks


def _options_of(
    table: dict[str, Any], option_names: Sequence[str], place: str, folder: Path
) -> dict[str, Any]:
    options = {}
    for key, value in table.items():
        name = one_of(f"key in {place}:", key.replace("-", "_"), option_names)
        options[name] = _locate(value, folder) if name in _OPTIONS_THAT_NAME_FILES else value
    return options


def _parse_toml(file: Path) -> dict[str, Any]:
    """Parse the file as it is, or else with two common slips mended."""
    text = read_text(file)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        mended = text.translate(_TO_PLAIN_CHARACTERS)
        # The backslashes of a Windows path are escapes in double quotes, but not in single ones.
        mended = _QUOTED_WITH_BACKSLASH.sub(r"'\1'", mended)
        try:
            return tomllib.loads(mended)
        except (ValueError, RecursionError):
            raise InputError(f"{file}: invalid TOML: {error}") from error


def _locate(value: Any, folder: Path) -> Any:
    """Replace each name of a file in ``folder`` by its path, and leave anything else as it is."""
    if isinstance(value, list):
        return [_locate(item, folder) for item in value]
    if isinstance(value, str):
        for name in (value, value.replace("\\", "/")):
            if os.path.isfile(folder / name):
                return str(folder / name)
    return value
