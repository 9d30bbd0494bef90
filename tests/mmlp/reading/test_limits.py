"""Input that is too large is refused with a LimitError."""

import io
import json
import zipfile

import pytest

import mmlp
from tests.mmlp.reading.samples import ENDS, workbook


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("deep.json", "[" * 100_000, "nesting"),
        ("deep.gml", "graph [ " * 100_000, "nesting"),
        ("deep.graphml", "<a>" * 100_000, "nesting"),
        ("many.json", '"target"' * 1_000_001, "1,000,000 edges"),
        # These are cut short, so parsing them would give another error.
        (
            "many.graphml",
            '<graph edgedefault="directed">' + "<edge " * 1_000_001,
            "1,000,000 edges",
        ),
        ("two-way.graphml", '<graph edgedefault="undirected">' + "<edge " * 500_001, "1,000,000"),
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
def test_a_file_beyond_a_limit_is_refused(read, name, content, message):
    with pytest.raises(mmlp.LimitError, match=message):
        read(name, content, *ENDS)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**31 + 1)
    with pytest.raises(mmlp.LimitError, match="2,048 MiB"):
        mmlp.read_network(tmp_path / "huge.csv")


def test_the_limits_hold_for_every_shape(read):
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", bytes(2**28 + 1))
    wide = json.dumps({str(i): i for i in range(1001)})
    for name, content in {
        "bomb.xlsx": bomb.getvalue(),
        "wide.xlsx": workbook([range(1001)]),
        "wide.jsonl": f"{wide}\n{wide}",
        "deep.jsonl": '{"a": 1}\n' + '{"a":' * 1000,
        "matrix.txt": ("0 " * 1100 + "\n") * 3,
    }.items():
        with pytest.raises(mmlp.LimitError):
            read(name, content, "a", "b")
