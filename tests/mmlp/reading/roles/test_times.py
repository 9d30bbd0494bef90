"""A clock, a count or a status code is never the time, and only a real doubt gets a question."""

import random

import networkx as nx
import pytest

import mmlp

ENDS = ("a,b", "a,c", "c,b")


def triangle(read, header, *columns, **options):
    """Read three links, whose cells are given column by column and separated by spaces."""
    rows = zip(ENDS, *(column.split() for column in columns), strict=True)
    text = f"src,dst,{header}\n" + "".join(",".join(row) + "\n" for row in rows)
    return read("a.csv", text, "a", "b", **options)


def means(network):
    return [law.mean() for law in network.laws()]


NO_TIMES = [
    ("hour_of_day", "1 14 15"),
    ("HourOfDay", "14 1 15"),
    ("minute_of_day", "840 70 930"),
    ("seconds_since_midnight", "840 70 930"),
    ("time_of_day", "14:00:00 01:10:00 15:30:00"),
    ("local_time", "1400 0110 1530"),
    ("pickup_time", "14:00:00 06:10:00 15:30:00"),
    ("dep_time", "1400 610 1530"),
    ("gate_time", "14:00:00 06:10:00 15:30:00"),
    ("gate_time", "00:14:00 00:06:10 00:15:30"),
    ("time", "20240131 20240102 20240215"),
    ("time", "14 1 15"),
    ("time_s", "0 1 2"),
    ("time_ms", "900 500 100"),
    ("elapsed", "0.5 1.5 2.5"),
    ("seconds", "10 20 30"),
    ("rtt_cnt", "10 3 10"),
    ("rtt_obs", "10 3 10"),
    ("ping_retries", "2 3 2"),
    ("rtt_sum", "20 30 20"),
    ("latency_bucket", "2 3 2"),
    ("ping_code", "200 204 200"),
    ("ping", "200 503 200"),
    ("ping", "1 0 1"),
    ("ping_hour", "14 1 15"),
    ("delay_minutes", "0 2 1"),
    ("delay", "3 0 1"),
    ("arr_delay_min", "3 2 5"),
]


@pytest.mark.parametrize("true_name", ["value", "scheduled", "Fahrt"])
@pytest.mark.parametrize(("name", "cells"), NO_TIMES)
def test_a_misleading_name_gets_a_question_that_the_flag_settles(read, name, cells, true_name):
    header = f"{name},{true_name}"
    with pytest.raises(mmlp.InputError, match=f"could be.*'{true_name}'.*--time-column"):
        triangle(read, header, cells, "90 4 5")
    assert means(triangle(read, header, cells, "90 4 5", time_column=true_name)) == [90, 4, 5]


@pytest.mark.parametrize(("name", "cells"), NO_TIMES[:9] + NO_TIMES[10:11] + NO_TIMES[12:19])
def test_a_clear_name_wins_over_a_clock_or_a_count(read, name, cells):
    network = triangle(read, f"{name},rtt_ms", cells, "90 4 5")
    assert means(network) == [90, 4, 5]
    assert name in [column["name"] for column in network.columns]


@pytest.mark.parametrize("cells", ["90 4 5", "4 5 90"])
@pytest.mark.parametrize(
    "name", ["time", "time_s", "delay", "delay_ms", "avg", "response_ms", "rtt", "round_trip_time"]
)
def test_ordinary_columns_cause_no_question_and_are_all_named(read, name, cells):
    others = ["vehicles", "cost", "distance_km", "hops", "channel", "run_id", "lat", "bw", "day"]
    header = ",".join([name, *others, "road", "is_toll", "row"])
    network = triangle(read, header, cells, *["7 3 12"] * len(others), "A1 B2 A1", "0 1 0", "0 1 2")
    assert means(network) == list(map(float, cells.split()))
    for other in [*others, "road", "is_toll", "row"]:
        assert repr(other) in " ".join(network.notes[:2])


@pytest.mark.parametrize("name", ["time_s", "rtt", "latency_ms", "delay", "travel_time", "avg"])
def test_an_unknown_column_is_no_rival_of_a_good_match(read, name):
    assert means(triangle(read, f"{name},foo", "4 90 5", "7 3 12")) == [4, 90, 5]


@pytest.mark.parametrize(("name", "hours"), [("travel_time", 6), ("duration", 6), ("lap_time", 0)])
def test_hours_and_minutes_can_be_durations(read, name, hours):
    network = triangle(read, name, f"{hours}:10:00 " * 3)
    assert means(network) == [3600 * hours + 600] * 3


@pytest.mark.parametrize("seed", range(8))
def test_a_running_clock_is_told_from_times_however_the_log_is_sorted(read, seed):
    rng = random.Random(seed)
    rows = [(ends, 5 * n + rng.random(), rng.uniform(1, 99)) for n in range(30) for ends in ENDS]
    rows.sort(key=lambda row: row[seed % 2], reverse=seed % 4 > 1)
    body = "".join(f"{ends},{clock},{time}\n" for ends, clock, time in rows)
    with pytest.raises(mmlp.InputError, match="'time_s' or 'cost'"):
        read("a.csv", "u,v,time_s,cost\n" + body, "a", "b")
    timed = read("a.csv", "u,v,cost,time_s\n" + body, "a", "b")
    clocked = read("a.csv", "u,v,time_s,rtt_ms\n" + body, "a", "b")
    assert timed.edges == clocked.edges
    assert {"name": "time_s", "role": "clock", "unit": None} in clocked.columns


def test_a_lone_column_that_runs_like_a_clock_gets_a_note(read):
    network = read("a.csv", "u,v,time_s\n" + "".join(f"a,b,{n}\n" for n in range(40)), "a", "b")
    assert any("clock" in note for note in network.notes)


def test_a_graphs_attributes_get_the_same_question():
    graph = nx.DiGraph([(0, 1, {"delay_minutes": 2, "scheduled": 90})])
    with pytest.raises(mmlp.InputError, match="'delay_minutes' or 'scheduled'"):
        mmlp.from_networkx(graph, 0, 1)
