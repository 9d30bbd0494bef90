"""Damaged and foreign files give our own errors."""

import contextlib

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmlp
from tests.mmlp.reading.samples import (
    ENDS,
    FILES,
)

PIECES = [
    b"",
    b"\0",
    b"\xff",
    b"\n",
    b'"',
    b"[",
    b"]",
    b"{",
    b"<",
    b",",
    b"-",
    b"1e999",
    b"null",
    b"nan",
    b" ",
    b"9" * 30,
    b"[]",
]
EDITS = st.lists(
    st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(PIECES)), min_size=1, max_size=3
)


@pytest.mark.parametrize("name", [*FILES, "a.parquet"])
@settings(max_examples=300)
@given(EDITS)
def test_a_damaged_file_gives_a_network_or_our_error(read, name, edits):
    if name in FILES:
        data, ends = FILES[name][0].encode(), FILES[name][1]
    else:
        data, ends = pd.DataFrame([[*ENDS, 1.5]], columns=["from", "to", "rtt"]).to_parquet(), ENDS
    for share, length, piece in edits:
        start = int(share * len(data))
        data = data[:start] + piece + data[start + (length if name in FILES else len(piece)) :]
    with contextlib.suppress(mmlp.InputError):
        assert all(law.mean() >= 0 for law in read(name, data, *ends).laws())


def test_a_folder_an_empty_file_and_a_wrong_option_are_refused(read, tmp_path):
    with pytest.raises(mmlp.InputError, match="directory"):
        mmlp.read_network(tmp_path)
    for name in FILES:
        with pytest.raises(mmlp.InputError, match=f"{name}: it is empty"):
            read(name, "")
    with pytest.raises(mmlp.InputError, match="flow does not apply"):
        read("a.json", FILES["a.json"][0], flow="flows.tntp")


@pytest.mark.parametrize(
    "content",
    [
        b"%PDF-1.4 x",
        b"\x89PNG\0\1" * 50,
        b"digraph {\n a -> b\n}",
        b"<html></html>",
        b"nodes:\n- a\n",
    ],
)
def test_another_format_is_told_which_we_read(read, content):
    with pytest.raises(mmlp.InputError, match=r"JSON Lines.*GraphML"):
        read("file", content, "a", "b")
