"""A workbook's cells are read by their own types."""

import io
import json
import zipfile

import pandas as pd
import pytest

import mmlp
from tests.mmlp.reading.samples import means, workbook
from tests.mmlp.reading.writers import edited

HEADER = ["from", "to", "latency_ms"]


def replaced(data, replacements):
    """Return a workbook with parts of its XML replaced, as other programs would write them."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer, "w") as new:
        for name in old.namelist():
            xml = old.read(name).replace(b"<v></v>", b"<v />")
            for before, after in replacements.items():
                xml = xml.replace(before, after)
            new.writestr(name, xml)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("cells", "times"),
    [
        ([4.125, "3,25", 6], [4.125, 3.25, 6]),
        ([4.125, "1.200,5", "1.250"], [4.125, 1200.5, 1250]),
        ([4.5, "3,25", "1,250"], [4.5, 3.25, 1.25]),
        ([4.125, "1,200.5", 2e-05], [4.125, 1200.5, 2e-05]),
    ],
)
def test_text_does_not_change_the_numbers_beside_it(read, cells, times):
    rows = [["a", target, cell] for target, cell in zip("bcd", cells, strict=True)]
    frame = pd.DataFrame(rows, columns=HEADER)
    assert means(read("a.xlsx", workbook([HEADER, *rows]), "a", "b")) == times
    assert means(read("a.xlsx", workbook([[None, *"bcd"], ["a", *cells]]), "a", "b")) == times
    assert means(read("a.json", json.dumps(frame.to_dict("records")), "a", "b")) == times
    assert means(mmlp.read_network(frame, "a", "b")) == times


@pytest.mark.parametrize(
    ("rows", "cell"),
    [
        ([HEADER, ["a", "b", "=2*2"], ["a", "c", 3]], "C2"),
        ([HEADER, ["a", "b", 1], ["=A2", "c", 3]], "A3"),
        ([[*HEADER, "lost"], ["a", "b", 1, "=C2>5"]], "D2"),
        ([[None, "a", "b"], ["a", 0, 4], ["b", "=C2", 0]], "B3"),
        ([["a", "b", "=2*2"], ["a", "c", 3]], "C1"),
    ],
)
def test_a_formula_without_a_value_is_named(read, rows, cell):
    for data in (workbook(rows), replaced(workbook(rows), {b"<v />": b"<v>0</v>"})):
        with pytest.raises(mmlp.InputError, match=f"cell {cell} holds a formula with no stored"):
            read("a.xlsx", data, "a", "b")


def test_a_formula_that_is_stored_or_not_needed_is_no_fault(read):
    unused = workbook([[*HEADER, "remark"], ["a", "b", 4, "=C2*2"]])
    assert means(read("a.xlsx", unused, "a", "b")) == [4]
    for value in (0, 4):
        saved = {b"<v />": b"<v>%d</v>" % value, b'fullCalcOnLoad="1"': b""}
        data = replaced(workbook([HEADER, ["a", "b", "=X1"]]), saved)
        assert means(read("a.xlsx", data, "a", "b")) == [value]


def test_a_header_of_merged_cells_keeps_its_unit(read):
    def merge(sheet):
        for cells in ("A1:A2", "B1:B2", "C1:D1"):
            sheet.merge_cells(cells)

    rows = [["from", "to", "RTT (us)"], [None, None, "max", "mean"], ["a", "b", 9, 4]]
    network = read("a.xlsx", edited(workbook(rows), merge), "a", "b")
    assert (means(network), network.unit) == ([4], "us")
