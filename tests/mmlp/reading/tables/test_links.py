"""A table's rows become links, however the table is spelt."""

import io

import numpy as np
import pandas as pd
import pytest

import mmlp
from tests.mmlp.reading.samples import ENDS, TABLE, TABLE_EDGES

HEADER, BODY = TABLE.split("\n", 1)
SEMICOLONS = TABLE.replace(",", ";").replace(".", ",")
FORMS = {
    "plain": TABLE,
    "tabs": TABLE.replace(",", "\t"),
    "aligned with spaces": TABLE.replace(",", "   "),
    "semicolons and decimal commas": SEMICOLONS,
    "thousands": SEMICOLONS.replace("1200", "1.200"),
    "quoted thousands": TABLE.replace("1200.25", '"1,200.25"'),
    "excel's hint": "sep=;\n" + SEMICOLONS,
    "title": "Ping time from Oslo to Rome, May,,\n\nby source\n" + TABLE,
    "spaces": TABLE.replace(",", " , "),
    "quotes after spaces": '"' + TABLE.replace(",", '", "').replace("\n", '"\n"')[:-1],
    "empty rows": TABLE.replace("\n", "\n,,,\n  \n"),
    "delimiter at the end": TABLE.replace("\n", ",\n"),
    "other names": "FROM,Dst,Time (ms),Capacity\n" + BODY,
    "longer names": "src_host,dst_host,avgRTT [ms],cap\n" + BODY,
    "units in cells": TABLE.replace("time_ms", "rtt")
    .replace("1.5", "1.5 ms")
    .replace(",9,", ",0.009s,"),
    "comments and a repeated header": f"# {HEADER}\n# a remark\n{BODY}{HEADER}\n",
    "a clock beside the time": f"time,{HEADER}\n"
    + "".join(f"12:30,{row}\n" for row in BODY.splitlines()),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_table(read, form):
    network = read("a.csv", FORMS[form], *ENDS)
    assert (network.edges, network.unit) == (TABLE_EDGES, "ms")


def test_frames_and_parquet(read):
    frame = pd.read_csv(
        io.StringIO(TABLE), dtype={"source": "category", "target": str}, keep_default_na=False
    )
    assert mmlp.read_network(frame, *ENDS).edges == TABLE_EDGES
    assert mmlp.read_network(frame.set_index(["source", "target"]), *ENDS).edges == TABLE_EDGES
    assert read("a.parquet", frame.to_parquet(), *ENDS).edges == TABLE_EDGES
    durations = frame.assign(time_ms=pd.to_timedelta(frame["time_ms"], "ms"))
    assert mmlp.read_network(durations, *ENDS).edges == TABLE_EDGES


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,b,-2,1", "negative"),
        ("a,b,fast,1", "must be a number, got 'fast'"),
        ("a,b,1.2.3,1", "must be a number"),
        ("a,,1,1", "must name a node"),
        ("a,b,1,5,1", "5 cells"),
        ("a,b,1,0.5", "whole number"),
        ("NA,007,1,3", "differs"),
    ],
)
def test_a_bad_row_is_an_error_with_its_line(read, row, message):
    with pytest.raises(mmlp.InputError, match=f"line 8.*{message}"):
        read("a.csv", f"Title\n{TABLE}\n{row}\n", *ENDS)


@pytest.mark.parametrize(("name", "spread"), [("sd_ms", 2), ("std (s)", 0.002), ("variance", 4)])
def test_a_mean_and_a_spread(read, name, spread):
    first, second = read(
        "a.csv", f"from,to,mean_ms,{name}\na,b,8,{spread}\nb,a,9,0\n", "a", "b"
    ).laws()
    assert (first.mean(), first.shape * first.scale**2) == pytest.approx((8, 4))
    assert second == mmlp.Discrete([9])


def test_undirected_links_pool_both_directions(read):
    network = read("a.csv", "u,v,time\na,b,1\nb,a,3\n", "b", "a", undirected=True)
    law = mmlp.Discrete([1, 3])
    assert network.edges == (mmlp.Edge("a", "b", law), mmlp.Edge("b", "a", law))


def test_a_key_sets_parallel_links_apart_and_order_is_kept(read):
    network = read("a.csv", "source,target,key,time\na,b,0,5\na,b,1,2\na,b,0,1\n", "a", "b")
    assert [law.samples.tolist() for law in network.laws()] == [[5, 1], [2]]


def test_a_long_log_is_grouped_as_pandas_groups_it():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, 140, (300_000, 3)), columns=["from", "to", "time"])
    groups = frame.groupby(["from", "to"], sort=False)["time"].agg(list)
    edges = mmlp.read_network(frame, 0, 1).edges
    assert [((int(e.source), int(e.target)), e.law.samples.tolist()) for e in edges] == [
        *groups.items()
    ]


def test_nodes_may_be_called_as_the_columns_are(read):
    assert len(read("a.csv", "u,v,time\nu,v,1\nu,v,time\nv,u,2\n", "u", "v").edges) == 2
