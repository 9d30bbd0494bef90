"""Lost measurements are recognised, counted and reported."""

import numpy as np
import pytest

import mmlp
from mmlp._cli.solve import main

LOSSES = {
    **{
        mark: ("rtt", "10", mark, {})
        for mark in ("", "NaN", "-1", "-1.0", "timeout", "Timed out", "*", "inf")
    },
    "status": ("rtt,status", "10,ok", "0,timeout", {}),
    "http": ("rtt,status_code", "10,200", "3,503", {}),
    "http code": ("rtt,http_code", "10,200", "3,503", {}),
    "curl": ("rtt,http_code", "10,204", "3,000", {}),
    "jmeter": ("rtt,responseCode", "10,200", "3,500", {}),
    "bare code": ("rtt,code", "10,200", "3,429", {}),
    "proxy": ("rtt,upstream_status", "10,200.0", "3,502.0", {}),
    "status line": ("rtt,response", "10,200 OK", "3,503 Service Unavailable", {}),
    "any status": ("rtt,job_status", "10,ok", "3,failed", {}),
    "dns": ("rtt,rcode", "10,NOERROR", "3,SERVFAIL", {"lost": "servfail"}),
    "exit code": ("rtt,exit_code", "10,0", "3,28", {}),
    "success": ("rtt,success", "10,True", "0,False", {}),
    "lost": ("rtt,lost", "10,0", "0,1", {}),
    "received": ("rtt,packet_loss", "10,20%", "0,100%", {}),
    "error": ("rtt,error", "10,", "5000,no buffer space", {}),
    "own number": ("rtt", "10", "9999.0", {"lost": 9999}),
    "frozenset": ("rtt", "10", "0", {"lost": frozenset([0])}),
    "array": ("rtt", "10", "0", {"lost": np.array([0.0, 7.0])}),
    "array of one": ("rtt", "10", "0", {"lost": np.array(0)}),
    "range": ("rtt", "10", "0", {"lost": range(2)}),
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


@pytest.mark.parametrize(("name", "cells"), [("area_code", (212, 503)), ("size", (200, 500))])
def test_other_numbers_are_no_status_codes(read, name, cells):
    text = f"u,v,rtt,{name}\n" + "".join(f"a,b,1,{cell}\n" for cell in cells)
    assert read("a.csv", text, "a", "b").laws()[0].samples.tolist() == [1, 1]


@pytest.mark.parametrize("cell", ["time5out", "time/out", "time:out"])
def test_a_timeout_is_spelt_with_no_other_marks(read, cell):
    with pytest.raises(mmlp.InputError, match=r"line 5.*must be a number"):
        read("a.csv", f"u,v,rtt\na,b,1\na,b,timed-out\na,b,time_out\na,b,{cell}\n", "a", "b")


def test_the_answer_warns_of_a_lossy_route(tmp_path, capsys):
    file = tmp_path / "a.csv"
    file.write_text("u,v,rtt\na,b,10\na,b,\na,c,8\nc,b,8\n")
    flags = ["solve", str(file), "--source", "a", "--sink", "b", "--k", "1"]
    main(flags)
    assert "edge 0 (a -> b) lost 50%" in capsys.readouterr().out
    main([*flags, "--timeout", "100"])
    printed = capsys.readouterr().out
    assert "a -> c -> b" in printed
    assert "Warning" not in printed
