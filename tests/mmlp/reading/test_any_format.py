import contextlib

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmlp
from tests.mmlp.reading.samples import ENDS, FILES, SAVED_AS


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("form", SAVED_AS)
def test_however_it_was_saved_it_reads_the_same(read, name, form):
    text, ends = FILES[name]
    clean = read(name, text, *ends).fingerprint()
    assert read(name, SAVED_AS[form](text), *ends).fingerprint() == clean
    assert read("unknown.txt", SAVED_AS[form](text), *ends).fingerprint() == clean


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


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("deep.json", "[" * 100_000, "nesting"),
        ("deep.gml", "graph [ " * 100_000, "nesting"),
        ("deep.graphml", "<a>" * 100_000, "nesting"),
        ("many.json", '"target"' * 1_000_001, "1,000,000 edges"),
        ("many.tntp", "<NUMBER OF LINKS> 2000000", "1,000,000 edges"),
        (
            "many.csv",
            "u,v,time\n" + "".join(f"{i},b,1\n" for i in range(1_000_002)),
            "1,000,000 edges",
        ),
        ("wide.csv", "a," * 2000, "columns"),
    ],
    ids=lambda value: value[:12],
)
def test_limits(read, name, content, message):
    with pytest.raises(mmlp.LimitError, match=message):
        read(name, content, *ENDS)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**31 + 1)
    with pytest.raises(mmlp.LimitError, match="2,048 MiB"):
        mmlp.read_network(tmp_path / "huge.csv")


def test_a_folder_an_empty_file_and_a_wrong_option_are_refused(read, tmp_path):
    with pytest.raises(mmlp.InputError, match="directory"):
        mmlp.read_network(tmp_path)
    for name in FILES:
        with pytest.raises(mmlp.InputError, match=f"{name}: it is empty"):
            read(name, "")
    with pytest.raises(mmlp.InputError, match="flow does not apply"):
        read("a.json", FILES["a.json"][0], flow="flows.tntp")
