"""Counts of sent and lost probes give what the log of those probes would."""

import random

import numpy as np
import pytest

import mmlp
from mmlp._model.laws import readings_of


def one_link(read, header, *rows, **options):
    body = "".join(f"a,b,{row}\n" for row in rows)
    return read("a.csv", f"u,v,{header}\n{body}", "a", "b", **options)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("sent,lost", "10,1"),
        ("lost,sent", "1.0,10.0"),
        ("packets_sent,packets_lost", "10,1"),
        ("Packets Transmitted,Packets Received", "10,9"),
        ("sent,rcvd", "10,9"),
        ("packet_transmit,packet_loss_count", "10,1"),
        ("tx_packets,rx_packets", "10,9"),
        ("sent,received,lost,errors", "10,9,1,1"),
        ("received,lost", "9,1"),
        ("n_probes,n_failed", "10,1"),
        ("count,timeouts", "10,1"),
        ("attempts,successes", "10,9"),
        ("Snt,Loss%", "10,10.0%"),
        ("sent,loss_rate", "10,0.1"),
        ("sent,loss", "10,1"),
        ("sent,packet_loss", "10,10"),
    ],
)
def test_spellings_of_one_loss_in_ten(read, header, cells):
    (edge,) = one_link(read, f"avg_rtt_ms,{header}", f"10,{cells}").edges
    assert (edge.law.mean(), edge.capacity, readings_of(edge.law).loss_rate) == (10, 1, 0.1)
    (law,) = one_link(read, f"avg_rtt_ms,{header}", f"10,{cells}", timeout=1000).laws()
    assert law.mean() == pytest.approx(109)
    assert (readings_of(law).lost, readings_of(law).lost_left_out) == (1, False)


@pytest.mark.parametrize("timeout", [None, 500])
@pytest.mark.parametrize("seed", range(10))
def test_counts_give_the_laws_and_readings_of_the_full_log(read, seed, timeout):
    rng = random.Random(seed)
    summary = ["slice,u,v,rtt,sent,lost\n"]
    log = ["slice,u,v,rtt\n"]
    for moment in range(6):
        for ends in ("a,b", "b,c", "a,c"):
            time, sent = rng.randint(1, 50), rng.randint(2, 9)
            lost = rng.randint(0, sent) if moment else 1
            summary.append(f"{moment},{ends},{time if lost < sent else ''},{sent},{lost}\n")
            log += [f"{moment},{ends},{time}\n"] * (sent - lost) + [f"{moment},{ends},\n"] * lost
    counted, full = (
        read("a.csv", "".join(lines), "a", "c", timeout=timeout).laws() for lines in (summary, log)
    )
    assert counted == full
    for laws in zip(counted, full, strict=True):
        first, second = map(readings_of, laws)
        assert (first.lost, first.lost_left_out) == (second.lost, second.lost_left_out)
        assert np.array_equal(first.clock, second.clock)
        assert np.array_equal(np.sort(first.times), np.sort(second.times), equal_nan=True)


def test_the_losses_of_two_links_do_not_coincide(read):
    rows = "".join(f"{n},{ends},1,4,1\n" for n in range(500) for ends in ("a,b", "b,c"))
    laws = read("a.csv", "slice,u,v,rtt,sent,lost\n" + rows, "a", "c").laws()
    both = np.isnan(readings_of(laws[0]).times) & np.isnan(readings_of(laws[1]).times)
    assert both.mean() == pytest.approx(1 / 16, abs=0.02)


def test_rows_with_a_spread_are_weighted_by_their_probes(read):
    rows = ("10,2,10,1", "40,4,4,1", ",,2,2")
    (law,) = one_link(read, "avg,mdev,sent,lost", *rows).laws()
    assert law.mean() == pytest.approx((9 * 10 + 3 * 40) / 12)
    assert len(law.values) > 100
    (law,) = one_link(read, "avg,mdev,sent,lost", *rows, timeout=100).laws()
    assert law.mean() == pytest.approx((9 * 10 + 3 * 40 + 4 * 100) / 16)
    assert readings_of(law).loss_rate == 0.25


def test_huge_counts_keep_their_loss_rate(read, monkeypatch):
    monkeypatch.setattr("mmlp._reading.tables.links.MAX_PROBES", 10_000)
    network = one_link(read, "rtt,sent,lost", f"5,{10**8},{3 * 10**6}", f"5,{10**8},0")
    assert readings_of(network.laws()[0]).loss_rate == pytest.approx(0.015, abs=2e-4)
    assert any("3,000,000" in note for note in network.notes)


def test_a_link_that_lost_every_probe_is_closed(read):
    network = read("a.csv", "u,v,rtt,sent,lost\na,c,0,5,5\na,b,3,5,0\n", "a", "b")
    assert [(edge.target, edge.capacity) for edge in network.edges] == [("b", 1), ("c", 0)]


def test_lists_of_times_beside_counts(read):
    rows = ('"[1, 2]",3,1', '"[3, None]",2,1', "[],2,2")
    (law,) = one_link(read, "rtts,sent,lost", *rows, timeout=9).laws()
    assert sorted(law.samples) == [1, 2, 3, 9, 9, 9, 9]


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("sent,lost", "10,0", {}),
        ("sent,lost", "10,1", {"status_column": "none"}),
        ("sent,received", "1700000000,1700000001", {}),
        ("sent,received", "100,110", {}),
        ("bytes_sent,bytes_received", "100,90", {}),
    ],
)
def test_what_counts_no_losses_leaves_the_law_alone(read, header, cells, options):
    (law,) = one_link(read, f"rtt,{header}", f"10,{cells}", timeout=99, **options).laws()
    assert law.samples.tolist() == [10]


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("sent,lost", "10,11", "line 2: 'lost' exceeds"),
        ("sent,lost", "10,-3", "line 2: 'lost' must not be negative"),
        ("sent,loss", "20,5", "counts, percentages or fractions"),
        ("sent,lost,dropped", "10,1,2", "'lost' or 'dropped'.*--status-column"),
    ],
)
def test_doubtful_counts_are_refused(read, header, cells, message):
    with pytest.raises(mmlp.InputError, match=message):
        one_link(read, f"rtt,{header}", f"10,{cells}")


def test_the_status_column_chooses_the_count(read):
    (law,) = one_link(read, "rtt,sent,lost,dropped", "5,10,1,2", status_column="dropped").laws()
    assert readings_of(law).loss_rate == 0.2


def test_a_loss_rate_without_counts_is_remarked_on(read):
    assert any("partial losses" in note for note in one_link(read, "rtt,loss_pct", "5,20").notes)


@pytest.mark.parametrize(("name", "step"), [("n", 1), ("count", 1), ("sent", 1), ("sent", 250)])
def test_a_running_number_beside_a_flag_is_no_count(read, name, step):
    rows = [f"5,{step * n},{int(n == 3)}" for n in range(1, 11)]
    (law,) = one_link(read, f"rtt,{name},lost", *rows, timeout=9).laws()
    assert law.samples.tolist() == [5, 5, 9, 5, 5, 5, 5, 5, 5, 5]


def test_a_flag_of_success_is_no_count(read):
    (law,) = one_link(read, "rtt,attempts,success", "5,2,1", "5,3,0", timeout=9).laws()
    assert law.samples.tolist() == [5, 9]


def test_a_count_may_group_its_thousands(read):
    (law,) = one_link(read, "rtt,sent,lost", "5,1.000,12", "5,200,0").laws()
    assert readings_of(law).loss_rate == 0.01
