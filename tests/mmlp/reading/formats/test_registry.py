"""A format needs only a parser and an entry in the registry."""

import subprocess
import sys

import pytest

import mmlp
from mmlp._reading.formats import registry
from mmlp._reading.messages import SUPPORTED_FORMATS
from mmlp._reading.tables.table import row_number, table_from_records
from tests.mmlp.reading.samples import GML, SAVED_AS


def parse_arrows(data, options):
    """Read lines such as ``a -> b 21`` under a title."""
    rows = [line.split() for line in data.decode().splitlines()[1:]]
    records = ({"from": source, "to": target, "rtt": time} for source, _, target, time in rows)
    return table_from_records(records, row_number)


@pytest.mark.parametrize(("name", "title"), [("a.arrows.gz", "pings"), ("a.txt", "ARROWS")])
def test_a_new_format_is_found_by_suffix_or_signature(read, monkeypatch, name, title):
    arrows = registry.Format("arrows", parse_arrows, signature=rb"\AARROWS", suffixes=(".arrows",))
    monkeypatch.setattr(registry, "FORMATS", [*registry.FORMATS, arrows])
    content = SAVED_AS["utf-16"](f"{title}\na -> b 21\na -> b timeout\n")
    assert read(name, content, "a", "b", timeout=99).laws() == [mmlp.Discrete([21, 99])]


@pytest.mark.parametrize("name", [entry.name for entry in registry.FORMATS])
def test_users_are_told_of_every_format(name):
    assert name in SUPPORTED_FORMATS.lower()
    assert name in mmlp.read_network.__doc__.lower()


def test_reading_a_graph_imports_no_library_for_tables(tmp_path):
    file = tmp_path / "a.gml"
    file.write_text(GML, encoding="utf-8")
    script = (
        "import sys, mmlp; mmlp.read_network(sys.argv[1], 0, 3); "
        "assert not {'pyarrow', 'pandas', 'openpyxl'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, str(file)], check=True)
