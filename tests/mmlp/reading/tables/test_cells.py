"""Cells that are more than a plain number: lists, spelt durations, and ids that are numbers."""

import numpy as np
import pandas as pd
import pytest

import mmlp


def one_link(read, name, *cells, **options):
    body = "".join(f'a,b,"{cell}"\n' for cell in cells)
    return read("a.csv", f"u,v,{name}\n{body}", "a", "b", **options)


def samples(network):
    return [law.samples.tolist() for law in network.laws()]


@pytest.mark.parametrize("name", ["rtt_ms", "times", "latency_samples"])
@pytest.mark.parametrize(
    "cell",
    [
        "[100, 210.5, 300]",
        "[100,210.5,300]",
        "(100, 210.5, 300)",
        "{100,210.5,300}",
        "[100.  210.5 300. ]",
        "c(100, 210.5, 300)",
        "[np.float64(100.0), np.float64(210.5), np.float64(300.0)]",
        "['100 ms', '210.5 ms', '0.3 s']",
        "[100, None, 210.5, 'timeout', 300]",
        "100;210,5;300",
        "100|210.5|300",
        "100, 210.5, 300",
        "100 210.5 * 300",
    ],
)
def test_spellings_of_a_list(read, name, cell):
    assert samples(one_link(read, name, cell)) == [[100, 210.5, 300]]


def test_short_lists_and_lone_numbers_among_lists(read):
    network = one_link(read, "rtt", "[1, 2]", "[3]", "4", "[]", "", "(5,)", timeout=9)
    assert samples(network) == [[1, 2, 3, 4, 9, 9, 5]]


@pytest.mark.parametrize("wrap", [list, tuple, np.array, str])
def test_lists_in_a_frame_and_in_parquet(read, wrap):
    lists = [wrap([1.0, 2.0]), None, wrap([3.0, -1.0]), wrap([4.0])]
    frame = pd.DataFrame({"u": [*"abab"], "v": [*"bcbc"], "rtts_ms": lists, "rtt_std": 1})
    for network in (
        mmlp.read_network(frame, "a", "c", timeout=9),
        read("a.parquet", frame.to_parquet(), "a", "c", timeout=9),
    ):
        assert (samples(network), network.unit) == ([[1, 2, 3, 9], [9, 4]], "ms")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (("[1, 2]", "[3, 4]", "[5, ..., 6]"), "line 4.*must be a number"),
        (("1", "2", "3 4"), "line 4.*must be a number"),
        (("[]",), "no row has a time"),
        (("5 min 1 hour",), "must be a number"),
        (("1 hour", "5 miles"), "line 3.*must be a number"),
        (("P1M",), "must be a number"),
        (("10 - 20",), "must be a number"),
        (("20 (3)",), "must be a number"),
        (("Jan 31 2024 12:00:00",), "no column holds the time"),
        (("450m",), "must be a number"),
    ],
)
def test_what_is_no_time_stays_an_error(read, cells, message):
    with pytest.raises(mmlp.InputError, match=message):
        one_link(read, "duration", *cells)


@pytest.mark.parametrize(
    ("cell", "minutes"),
    [
        ("1 hour 5 mins", 65),
        ("2 Hours, 5 Minutes", 125),
        ("1 hr. and 5 min.", 65),
        ("1h5m", 65),
        ("1h 05m 30s", 65.5),
        ("1h05", 65),
        ("0m1.500s", 0.025),
        ("PT1H5M", 65),
        ("P1DT30S", 1440.5),
        ("1 day 2 hours", 1560),
        ("1.5 days", 2160),
        ("45m", 45),
    ],
)
def test_a_duration_in_parts(read, cell, minutes):
    network = one_link(read, "duration", "20 mins", cell)
    assert (samples(network), network.unit) == ([[20, pytest.approx(minutes)]], "min")


@pytest.mark.parametrize("two", ["2.0", "2.000000", "2.000000000000000000e+00", '"2,0"'])
def test_an_id_is_one_node_however_its_number_is_written(read, two):
    network = read("a.csv", f"u,v,time_ms\n1,{two},4\n2,3.0,4\n1,2,6\n", 1.0, 3)
    assert (network.nodes, samples(network)) == (("1", "2", "3.0"), [[4, 6], [4]])
    assert any("one node" in note for note in network.notes)


@pytest.mark.parametrize("names", [("7", "007", "8"), ("1", "1.0", "1.1"), ("200", "2e2", "x")])
def test_names_that_only_look_like_one_number_stay_apart(read, names):
    first, second, third = names
    text = f"u,v,time_ms\n{first},{second},4\n{second},{third},4\n"
    assert read("a.csv", text, first, third).nodes == names
