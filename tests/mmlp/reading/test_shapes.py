"""One network, written in every shape and spelling, is read back the same."""

import io
import json
import random
import zipfile

import networkx as nx
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings

import mmlp
from tests.brute_force import seeds
from tests.mmlp.reading.samples import TNTP

HEADERS = [
    ("source", "target", "time_ms"),
    ("From", "To", "RTT (ms)"),
    ("src_host", "dst_host", "avgLatencyMs"),
]
NAMES = [
    list("uvcde"),
    ["0", "1", "2", "3", "4"],
    ["Zürich", "São+Paulo", "007", "NA", "Rome,+Italy1"],
]


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def shapes(luck, nodes, times):
    header, rows = luck.choice(HEADERS), [[*ends, time] for ends, time in times.items()]
    frame, graph = pd.DataFrame(rows, columns=header), nx.DiGraph()
    graph.add_weighted_edges_from(rows)
    matrix = pd.DataFrame(
        [[times.get((u, v), 0 if u == v else None) for v in nodes] for u in nodes], nodes, nodes
    )
    separator = luck.choice(",;\t")
    yield "table.csv", frame.to_csv(sep=separator, index=False)
    yield (
        "units.csv",
        frame.assign(**{header[2]: [f"{time} ms" for time in times.values()]}).to_csv(),
    )
    yield "table.parquet", frame.to_parquet()
    yield "lines.jsonl", frame.to_json(orient="records", lines=True)
    yield "records.json", frame.to_json(orient="records", indent=luck.choice([0, 2]))
    yield "wrapped.json", json.dumps({"version": 1, "results": frame.to_dict("records")})
    yield "table.xlsx", workbook([["Notes"]], [["Pings"], [], header, *rows])
    yield "bare.csv", frame.to_csv(sep=separator, index=False, header=False)
    yield (
        "a.edgelist",
        "# edges from u to v\n"
        + "\n".join(nx.generate_edgelist(graph, data=["weight"]))
        + " # end\n",
    )
    yield "b.edgelist", "\n".join(nx.generate_edgelist(graph))
    yield "matrix.csv", matrix.to_csv(sep=separator, index_label=luck.choice(["", "From/to"]))
    yield "matrix.txt", matrix.to_string(na_rep="inf")
    yield (
        "matrix.xlsx",
        workbook(
            [["", *nodes], *matrix.astype(object).where(matrix.notna(), None).itertuples(name=None)]
        ),
    )
    if nodes[0] == "0":
        yield "bare_matrix.tsv", matrix.to_csv(sep="\t", index=False, header=False, na_rep="-1")
    yield "", frame
    yield "", matrix


@settings(max_examples=25)
@given(seeds)
def test_every_shape_gives_the_same_network(read, seed):
    luck = random.Random(seed)
    nodes = luck.choice(NAMES)[: luck.randint(3, 5)]
    pairs = [
        (u, v)
        for i, u in enumerate(nodes)
        for j, v in enumerate(nodes)
        if i < j or (i > j and luck.random() < 0.7)
    ]
    times = {
        ends: luck.choice([luck.randint(1, 400), round(luck.uniform(0.1, 400), 2)])
        for ends in pairs
    }
    for name, content in shapes(luck, nodes, times):
        network = (
            read(name, content, *nodes[:2]) if name else mmlp.read_network(content, *nodes[:2])
        )
        assert {(e.source, e.target): e.law.mean() for e in network.edges if e.capacity} == times, (
            name
        )


def test_an_edge_list_with_more_columns_asks_which_is_the_time(read):
    with pytest.raises(mmlp.InputError, match="--time-column"):
        read("a.txt", "a b 10 3\na c 2 4\n", "a", "b")
    assert read("a.txt", "a b 10 3\na c 2 4\n", "a", "b", time_column=4).laws()[0].mean() == 3


def test_two_sheets_with_tables_are_asked_about(read):
    book = workbook(*([["u", "v", "rtt"], ["a", "b", time]] for time in (1, 2)))
    with pytest.raises(mmlp.InputError, match="'Sheet1' or 'Sheet2'"):
        read("a.xlsx", book, "a", "b")
    assert read("a.xlsx", book, "a", "b", sheet="Sheet2").laws() == [mmlp.Discrete([2])]


def test_the_limits_hold_for_every_shape(read):
    with zipfile.ZipFile(
        bomb := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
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


def test_tntp_with_an_infinite_time_lanes_and_a_tagged_flow_file(read, tmp_path):
    assert read("a.tntp", TNTP.replace("1\t10\t", "1\tinf\t"), 1, 3).edges[3].capacity == 0
    lanes = TNTP.replace("toll type", "toll lanes").replace("Init ;", "capacity (per lane)")
    assert read("a.tntp", lanes.replace("0\t1;", "0\t54;"), 1, 3).edges[3].capacity == 3
    rows = "4 3 : 200 99 ;\n1 2 0 0 ;\n2 3 0 0 ;\n1 4 5 0 ;\n"
    (flow := tmp_path / "flow").write_text(
        f"<NUMBER OF ZONES> -1\n<END OF METADATA>\nTail Head Volume Cost ;\n{rows}"
    )
    assert read("a.tntp", TNTP, 1, 3, flow=flow).edges[3].law.mean() == pytest.approx(34)


def test_a_matrix_may_end_in_the_empty_rows_of_a_spreadsheet(tmp_path):
    (file := tmp_path / "matrix.csv").write_text(",a,b,c\na,,1.5,4\nb,2,,3\nc,5,6,\n,,,\n,,,\n")
    assert [law.mean() for law in mmlp.read_network(file, "a", "c").laws()] == [1.5, 4, 2, 3, 5, 6]


def test_comment_lines_in_json_lines_are_skipped(read):
    rows = [
        "# pings",
        '{"from": "a", "to": "b", "rtt": 1}',
        " // later",
        '{"from": "a", "to": "b", "rtt": 3}',
    ]
    assert read("a.jsonl", "\n".join(rows), "a", "b").laws() == [mmlp.Discrete([1, 3])]
    with pytest.raises(mmlp.InputError, match="line 5: invalid JSON"):
        read("a.jsonl", "\n".join([*rows, "{"]), "a", "b")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b,c,mean\na,0,1,2,1\nb,1,0,3,2\nc,2,3,0,2.5\n", "'mean' has no row"),
        ("node,region,a,b,c\na,eu,0,1,2\nb,eu,1,0,3\nc,us,2,3,0\n", "'region' has no row"),
        (",a,b\na,0,1\nb,1,0\ntotal,1,1\n", "'total' has no column"),
    ],
)
def test_a_lopsided_matrix_names_the_odd_label(read, text, message):
    with pytest.raises(mmlp.InputError, match=message):
        read("a.csv", text, "a", "b")


def test_names_that_differ_in_width_alone_get_a_note(read):
    network = read("a.csv", "from,to,rtt\nab,c,1\nａｂ,c,2\n", "ab", "c")
    assert any("separate nodes" in note for note in network.notes)
