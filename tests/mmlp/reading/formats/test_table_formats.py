"""One network, written in every format of table, is read back the same."""

import json
import random

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings

import mmlp
from tests.brute_force import seeds
from tests.mmlp.reading.samples import workbook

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


def shapes(rng, nodes, times):
    """Yield a file's name and content for each format. A DataFrame has no name."""
    header = rng.choice(HEADERS)
    rows = [[*ends, time] for ends, time in times.items()]
    frame = pd.DataFrame(rows, columns=header)
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(rows)
    matrix = pd.DataFrame(
        [[times.get((u, v), 0 if u == v else None) for v in nodes] for u in nodes], nodes, nodes
    )
    separator = rng.choice(",;\t")
    yield "table.csv", frame.to_csv(sep=separator, index=False)
    yield (
        "units.csv",
        frame.assign(**{header[2]: [f"{time} ms" for time in times.values()]}).to_csv(),
    )
    yield "table.parquet", frame.to_parquet()
    yield "lines.jsonl", frame.to_json(orient="records", lines=True)
    yield "records.json", frame.to_json(orient="records", indent=rng.choice([0, 2]))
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
    yield "matrix.csv", matrix.to_csv(sep=separator, index_label=rng.choice(["", "From/to"]))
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
    rng = random.Random(seed)
    nodes = rng.choice(NAMES)[: rng.randint(3, 5)]
    pairs = [
        (u, v)
        for i, u in enumerate(nodes)
        for j, v in enumerate(nodes)
        if i < j or (i > j and rng.random() < 0.7)
    ]
    times = {
        ends: rng.choice([rng.randint(1, 400), round(rng.uniform(0.1, 400), 2)]) for ends in pairs
    }
    for name, content in shapes(rng, nodes, times):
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
