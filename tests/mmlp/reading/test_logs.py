"""Losses and the clock."""

import random

import pytest
from hypothesis import given, settings

import mmlp
from mmlp._cli.solve import main
from tests.brute_force import seeds

LOSSES = {
    **{
        mark: ("rtt", "10", mark, {})
        for mark in ("", "NaN", "-1", "-1.0", "timeout", "Timed out", "*", "inf")
    },
    "status": ("rtt,status", "10,ok", "0,timeout", {}),
    "http": ("rtt,status_code", "10,200", "3,503", {}),
    "success": ("rtt,success", "10,True", "0,False", {}),
    "lost": ("rtt,lost", "10,0", "0,1", {}),
    "received": ("rtt,packet_loss", "10,20%", "0,100%", {}),
    "error": ("rtt,error", "10,", "5000,no buffer space", {}),
    "own number": ("rtt", "10", "9999.0", {"lost": 9999}),
    "own word": ("rtt,result", "10,fine", "0,weg", {"lost": ["Weg"]}),
}


@pytest.mark.parametrize(("header", "good", "bad", "options"), LOSSES.values(), ids=LOSSES)
def test_a_loss_is_left_out_or_takes_the_timeout(read, header, good, bad, options):
    text = f"u,v,{header}\nx,y,{bad}\na,b,{bad}\na,b,{good}\na,b,{bad}\na,b,{bad}\n"
    without, counted = (
        read("a.csv", text, "a", "b", timeout=limit, **options) for limit in (None, 100)
    )
    assert without.edges[0] == mmlp.Edge("a", "b", mmlp.Discrete([10]))
    assert counted.edges[0] == mmlp.Edge("a", "b", mmlp.Discrete([10, 100, 100, 100]))
    assert without.edges[1].capacity == counted.edges[1].capacity == 0
    assert any("a -> b 75%" in note and "--timeout" in note for note in without.notes)


@pytest.mark.parametrize("cells", [("0", "1"), ("ok", "weg")])
def test_a_status_that_could_mean_either_is_asked_about(read, cells):
    with pytest.raises(mmlp.InputError, match="--lost"):
        read("a.csv", "u,v,rtt,status\n" + "".join(f"a,b,1,{cell}\n" for cell in cells), "a", "b")


def test_the_answer_warns_of_a_lossy_route(tmp_path, capsys):
    (file := tmp_path / "a.csv").write_text("u,v,rtt\na,b,10\na,b,\na,c,8\nc,b,8\n")
    flags = ["solve", str(file), "--source", "a", "--sink", "b", "--k", "1"]
    main(flags)
    assert "edge 0 (a -> b) lost 50%" in capsys.readouterr().out
    main([*flags, "--timeout", "100"])
    printed = capsys.readouterr().out
    assert "a -> c -> b" in printed
    assert "Warning" not in printed


CLOCKS = [
    ("slice", str),
    ("time", lambda n: 1_700_000_000 + 60 * n),
    ("timestamp", lambda n: f"2024-01-{n + 1:02}T00:00:00Z"),
    ("Date", lambda n: f"{n + 9}/01/2024 10:00"),
    ("time", lambda n: f"{n + 8}:30"),
    ("date,time", lambda n: f"2024-01-0{1 + n // 3},{n % 3:02}:00:00"),
]


def replayed(network, rounds):
    world = mmlp.Environment(mmlp.with_replay(network))
    path = sorted(range(2), key=lambda edge: network.edges[edge].source)
    return [world.step([path])[0] for _ in range(rounds)]


@settings(max_examples=30)
@given(seeds)
def test_replay_follows_the_clock_whatever_the_order_of_the_rows(read, seed):
    luck = random.Random(seed)
    name, spell = luck.choice(CLOCKS)
    rows = [
        f"{spell(n)},{ends},{base + n}\n"
        for n in range(6)
        for ends, base in (("a,b", 10), ("b,c", 20))
        if base + n != 23
    ]
    network = read("a.csv", f"{name},u,v,rtt\n" + "".join(luck.sample(rows, len(rows))), "a", "c")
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
