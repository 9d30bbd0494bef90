"""Seeded damage to a sample of every format gives a network or an InputError, and never hangs.

For a longer run, set MMLP_FUZZ_ROUNDS to the number of mutations of each shape. The sample of each
format in FILES gets twenty times as many.
"""

import contextlib
import io
import json
import os
import random
import re
import zipfile

import pytest

import mmlp
from tests.mmlp.reading.samples import FILES
from tests.mmlp.reading.writers import WRITERS, frame

ROUNDS = int(os.environ.get("MMLP_FUZZ_ROUNDS", "12"))
LINKS = {("a", "b"): 9, ("a", "c"): 1.5, ("c", "a"): 4, ("c", "b"): 2}
OSRM = {
    "code": "Ok",
    "durations": [[0, 9, 1.5], [9, 0, None]],
    "sources": [{"location": [0, index]} for index in range(2)],
    "destinations": [{"location": [0, index]} for index in range(3)],
}
TEXTS = {
    **FILES,
    "a.edgelist": ("a b {'weight': 9}\na c {'weight': 1.5}\n", ("a", "b")),
    "a.parquet": (frame(LINKS).to_parquet(), ("a", "b")),
    "osrm.json": (json.dumps(OSRM), (0, 1)),
}
NAMES = [*TEXTS, *(name for name in WRITERS if "." in name)]
PIECES = [
    *(bytes([byte]) for byte in b"\0\xff\n\t \"'[]{}<>,;|#%*-=:.0a"),
    *b'1e999 -1 null nan true [] {} [[]] [{}] "" "a" \\ud800 \xc2\xb2 --- from'.split(),
    b"9" * 30,
    b"",
]
JSON_VALUES = [None, True, -1, 1e999, 10**400, "", "a", "\ud800", [], {}, [[]], [{}], [1], {"a": 1}]
TOKEN = re.compile(rb'"[^"]*"|[\w.]+')


def sample(name):
    content, ends = TEXTS[name] if name in TEXTS else (WRITERS[name](LINKS), ("a", "b"))
    return (content.encode() if isinstance(content, str) else content), ends


def mutate_bytes(data, rng):
    """Replace a few bytes or a word, or repeat, drop or move a line, or cut the end off."""
    kind = rng.randrange(6)
    tokens = list(TOKEN.finditer(data))
    if kind < 2 and tokens:
        token = rng.choice(tokens)
        piece = rng.choice(PIECES) if kind else rng.choice(tokens)[0]
        return data[: token.start()] + piece + data[token.end() :]
    start = rng.randint(0, len(data))
    if kind == 2:
        lines = data.split(b"\n")
        line = lines.pop(rng.randrange(len(lines)))
        for _ in range(rng.randrange(3)):
            lines.insert(rng.randint(0, len(lines)), line)
        return b"\n".join(lines)
    if kind == 3:
        return data[:start]
    piece = rng.choice(PIECES)
    return data[:start] + piece + data[start + rng.choice([0, len(piece), 5]) :]


def mutate_value(value, rng):
    """Replace one part of a JSON document, which stays valid."""
    if not value or not isinstance(value, list | dict) or rng.random() < 0.15:
        return rng.choice(JSON_VALUES)
    key = rng.choice(list(value)) if isinstance(value, dict) else rng.randrange(len(value))
    changed = value.copy()
    changed[key] = mutate_value(value[key], rng)
    return changed


def mutate_sheets(data, rng):
    """Damage the XML inside a workbook, whose archive stays valid."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer, "w") as new:
        target = rng.choice([name for name in old.namelist() if re.search("sheet|Strings", name)])
        for name in old.namelist():
            xml = old.read(name)
            new.writestr(name, mutate_bytes(xml, rng) if name == target else xml)
    return buffer.getvalue()


def mutate(name, data, rng):
    if name.endswith(".xlsx") and rng.random() < 0.8:
        return mutate_sheets(data, rng)
    if name.endswith(".json") and rng.random() < 0.6:
        return json.dumps(mutate_value(json.loads(data), rng)).encode()
    for _ in range(rng.randint(1, 3)):
        data = mutate_bytes(data, rng)
    return data


@pytest.mark.parametrize("name", NAMES)
def test_a_mutated_file_gives_a_network_or_our_error(read, name):
    data, ends = sample(name)
    for seed in range(ROUNDS * 20 if name in FILES else ROUNDS):
        mutated = mutate(name, data, random.Random(f"{name} {seed}"))
        with contextlib.suppress(mmlp.InputError):
            assert all(law.mean() >= 0 for law in read(name, mutated, *ends).laws()), seed


@pytest.mark.parametrize("name", [*FILES, "counted.txt", "pivot.csv", "report.md", "a.edgelist"])
@pytest.mark.parametrize("piece", [b" ", b"\t", b"\n"])
def test_a_long_run_of_spaces_does_not_hang(read, name, piece):
    """In quadratic time, these would take many minutes."""
    data, ends = sample(name)
    middle = data.index(b"\n", len(data) // 2) - 1
    with contextlib.suppress(mmlp.InputError):
        read(name, data[:middle] + piece * 200_000 + data[middle:], *ends)
