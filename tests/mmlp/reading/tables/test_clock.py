"""A log's clock is read in every usual form, and orders its rows."""

import random

import pytest
from hypothesis import given, settings

import mmlp
from tests.brute_force import seeds

CLOCKS = [
    ("slice", str),
    ("time", lambda n: 1_700_000_000 + 60 * n),
    ("timestamp", lambda n: f"2024-01-{n + 1:02}T00:00:00Z"),
    ("Date", lambda n: f"{n + 9}/01/2024 10:00"),
    ("time", lambda n: f"{n + 8}:30"),
    ("date,time", lambda n: f"2024-01-0{1 + n // 3},{n % 3:02}:00:00"),
]


def replayed(network, rounds):
    environment = mmlp.Environment(mmlp.with_replay(network))
    path = sorted(range(2), key=lambda edge: network.edges[edge].source)
    return [environment.step([path])[0] for _ in range(rounds)]


@settings(max_examples=30)
@given(seeds)
def test_replay_follows_the_clock_whatever_the_order_of_the_rows(read, seed):
    rng = random.Random(seed)
    name, spell = rng.choice(CLOCKS)
    rows = [
        f"{spell(n)},{ends},{base + n}\n"
        for n in range(6)
        for ends, base in (("a,b", 10), ("b,c", 20))
        if base + n != 23
    ]
    network = read("a.csv", f"{name},u,v,rtt\n" + "".join(rng.sample(rows, len(rows))), "a", "c")
    assert replayed(network, 7) == [
        [10, 20],
        [11, 21],
        [12, 22],
        [13, 22],
        [14, 24],
        [15, 25],
        [10, 20],
    ]
    assert "In 1 gaps" in mmlp.with_replay(network).notes[-1]


def test_links_with_moments_of_their_own_are_cut_into_slices(read):
    rows = [
        f"{60 * n + late + n % 2},{ends},{n}\n"
        for n in range(9)
        for ends, late in (("a,b", 0), ("b,c", 7))
    ]
    assert replayed(read("a.csv", "ts,u,v,rtt\n" + "".join(rows), "a", "c"), 9) == [
        [n, n] for n in range(9)
    ]


def test_dates_that_could_be_either_way_round_are_not_guessed(read):
    text = "date,u,v,rtt\n01/02/2024,a,b,1\n02/01/2024,a,b,2\n"
    assert any("either way round" in note for note in read("a.csv", text, "a", "b").notes)
    with pytest.raises(mmlp.InputError, match="either way round"):
        read("a.csv", text, "a", "b", clock_column="date")
