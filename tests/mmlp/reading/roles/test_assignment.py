"""Each column is read for what it is, and the user is told."""

import json

import pytest

import mmlp
from mmlp._cli.solve import main


def one_link(read, header, row, **options):
    return read("a.csv", f"src,dst,{header}\na,b,{row}\n", "a", "b", **options)


@pytest.mark.parametrize(
    ("header", "row", "mean", "unit"),
    [
        ("rtt_min,rtt_avg,rtt_max", "8,90,300", 90, None),
        ("MinRTT,AvgRTT,MaxRTT", "8,90,300", 90, None),
        ("min,avg,max", "8,90,300", 90, None),
        ("min_ms_latency,ms_latency_mean,latency_p95_ms", "8,90,300", 90, "ms"),
        ("delay_min,delay_max,delay_median", "8,300,90", 90, None),
        ("Travel time (min),max_speed", "7,80", 7, "min"),
        ("time_avg_min,time_max_min", "7,80", 7, "min"),
        ("avg_speed_kmh,duration_s,loss_avg", "100,7,0.5", 7, "s"),
        ("time,ms", "1700000000,50", 50, "ms"),
        ("time,response_ms", "2024-01-01 12:00:00,50", 50, "ms"),
        ("time_ms,rtt_us", "1700000000123,50", 50, "us"),
        ("hour,ttl,timeout_ms,ping", "3,64,1000,50", 50, None),
        ("duration", "00:12:30", 750, "s"),
        ("rtt", "25 ms", 25, "ms"),
        ("rtt_ms", "<1", 0.5, "ms"),
        ("rtt_ms,throughput_mbps,throughput_std", "10,900,300", 10, "ms"),
    ],
)
def test_the_time_is_found(read, header, row, mean, unit):
    network = one_link(read, header, row)
    assert (network.laws(), network.unit) == ([mmlp.Discrete([mean])], unit)


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("length_m,avg_speed_kmh", "1000,100", "no column holds the time"),
        ("avg_throughput_mbps", "900", "no column holds the time"),
        ("mean_loss,speed_m_per_s,Speed (km/h)", "0.1,3,9", "no column holds the time"),
        ("time", "1700000000", "no column holds the time"),
        ("time", "12:30:00", "--time-column"),
        ("free_flow_time,delay", "30,0", "'free_flow_time' or 'delay'.*--time-column"),
        ("rtt_min,rtt_max", "3,9", "'rtt_min' or 'rtt_max'"),
        ("avg_rtt,avg_speed,std", "3,9,1", "spread of 'avg_rtt' or of 'avg_speed'.*none"),
        ("avg,unit", "3,Mbps", "must be a unit of time"),
        ("rtt,capacity", "3,2.5", "--capacities"),
    ],
)
def test_an_ambiguous_header_is_refused(read, header, row, message):
    with pytest.raises(mmlp.InputError, match=message):
        one_link(read, header, row)


def test_a_spread_has_its_own_unit_and_can_be_switched_off(read):
    assert one_link(read, "rtt_ms_avg,rtt_us_std", "10,500").laws() == [mmlp.Gamma(400, 0.025)]
    assert one_link(read, "rtt,sd", "10,5", spread_column="none").laws() == [mmlp.Discrete([10])]


@pytest.mark.parametrize("copies", [1, 100_000])
def test_repeated_summaries_are_a_mixture_on_one_link(read, copies):
    (law,) = read(
        "a.csv", "src,dst,avg,mdev\n" + "a,b,10,2\na,b,200,30\n" * copies, "a", "b"
    ).laws()
    assert law.mean() == pytest.approx(105)
    assert (law.probs * (law.values - 105) ** 2).sum() - 95**2 == pytest.approx(452, rel=0.01)


def test_a_unit_column_and_a_directed_column(read):
    network = read(
        "a.csv",
        "u,v,latency,unit,directed\na,b,1.5,s,true\nb,c,20,ms,false\nc,b,0.03,s,no\n",
        "a",
        "c",
    )
    both = mmlp.Discrete([20, 30])
    assert network.edges == (
        mmlp.Edge("a", "b", mmlp.Discrete([1500])),
        mmlp.Edge("b", "c", both),
        mmlp.Edge("c", "b", both),
    )


def test_the_command_says_what_it_used_and_what_looks_odd(tmp_path, capsys):
    file = tmp_path / "a.csv"
    file.write_text(
        "from,to,rtt_avg_ms,rtt_max_ms,capacity\noslo,rome,10,20,1000\nOslo,rome,9,20,2.5\n"
    )
    flags = ["solve", str(file), "--source", "oslo", "--sink", "rome", "--json"]
    assert main([*flags, "--capacities", "2"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert {"name": "rtt_avg_ms", "role": "time", "unit": "ms"} in answer["columns"]
    assert {"name": "rtt_max_ms", "role": "passed over", "unit": None} in answer["columns"]
    assert "'oslo' and 'Oslo'" in " ".join(answer["notes"])
    file.write_text(file.read_text().replace("2.5", "25"))
    assert main(flags) == 0
    assert "looks like a rate" in capsys.readouterr().err


def test_an_ambiguous_choice_lists_the_columns_and_the_option(read):
    text = "from_cloud,from_region,to,avgrtt\nx,a,b,3\n"
    with pytest.raises(
        mmlp.InputError, match=r"--source-column.*from_cloud, from_region, to, avgrtt"
    ):
        read("a.csv", text, "a", "b")
    assert read("a.csv", text, "a", "b", source_column="From_Region").laws() == [mmlp.Discrete([3])]
    with pytest.raises(mmlp.InputError, match="'time' or 'rtt'"):
        read("a.csv", "time,src,dst,rtt\n17,a,b,3\n", "a", "b")
