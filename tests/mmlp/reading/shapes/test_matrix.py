"""Matrices, their labels and their margins."""

import pytest

import mmlp
from tests.mmlp.reading.samples import means
from tests.mmlp.reading.shapes.test_finding import links_of

MATRIX = ",a,b\na,,20\nb,30,\n"


def test_a_matrix_may_end_in_the_empty_rows_of_a_spreadsheet(read):
    network = read("a.csv", ",a,b,c\na,,1.5,4\nb,2,,3\nc,5,6,\n,,,\n,,,\n", "a", "c")
    assert means(network) == [1.5, 4, 2, 3, 5, 6]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (",a,b,mean\na,0,20,10\nb,30,0,15\n", "not taken as nodes: 'mean'"),
        ("node,region,a,b\na,eu,0,20\nb,us,30,0\n", "not taken as nodes: 'region'"),
        (",a,b\na,0,20\nb,30,0\ntotal,30,20\n", "not taken as nodes: 'total'"),
        (",a,b\nNorth a,,20\nSouth b,30,\n", "'North a' are taken to mean 'a'"),
        (",Oslo (a),Rome (b)\na,,20\nb,30,\n", "'Oslo (a)' are taken to mean 'a'"),
        (",A,B\na,,20\nb,30,\n", "differ in case"),
        ("to\\from,a,b\na,,30\nb,20,\n", "from the column to the row"),
        ("From/To,a,b\na,,20\nb,30,\n", "from the row to the column"),
        (",a,b†\na,—,20*\nb†,30¹,—\n* at noon\n† new\n¹ at night\n", "2 x 2"),
        ("a,b\n0,20\n30,0\n\nAll measured in March\n", "2 x 2"),
        (",,\n,a,b\n,0,20\n,30,0\n", "2 x 2"),
        ("a,0,20\nb,30,0\n", "2 x 2"),
    ],
)
def test_what_is_assumed_is_noted(read, text, note):
    network = read("a.csv", text, "a", "b")
    assert links_of(network) == {("a", "b"): 20, ("b", "a"): 30}
    assert note in " ".join(network.notes)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "0 1 2\n1 0 5\n2 5 0\n"),
        ("a.json", "[[0, 1, 2], [1, 0, 5], [2, 5, 0]]"),
        ("a.json", '{"durations": [[null, 1, 2], [1, null, 5], [2, 5, null]]}'),
    ],
)
def test_the_first_row_of_a_symmetric_matrix_is_no_labels(read, name, text):
    assert means(read(name, text, 0, 1)) == [1, 2, 1, 5, 2, 5]


def test_addresses_are_labels(read):
    network = read("a.csv", "source,10.0.0.1,r\na,1,2\nr,3,\n", "a", "10.0.0.1")
    assert links_of(network) == {("a", "10.0.0.1"): 1, ("a", "r"): 2, ("r", "10.0.0.1"): 3}


def test_a_printed_matrix_has_no_corner(read):
    assert means(read("a.txt", "     b    c\na  1.0  2.0\nb  NaN  3.5\n", "a", "c")) == [1, 2, 3.5]


def test_clients_by_servers(read):
    network = read("a.csv", "client,x,y,z\na,1,2,3\nb,4,5,\n", "b", "y")
    assert means(network) == [1, 2, 3, 4, 5]


def test_labels_that_are_spelt_in_two_ways_are_shown(read):
    with pytest.raises(mmlp.InputError, match=r"rows are called 'NY' where its columns .* 'NYC'"):
        read("a.csv", ",a,NYC,b\na,0,1,9\nNY,1,0,2\nb,9,2,0\n", "a", "b")


@pytest.mark.parametrize(
    ("title", "unit"),
    [
        ("Latency between regions (US)", None),
        ("Latency in the US", None),
        ("RTT between us-east and us-west", None),
        ("Pings from MS Azure", None),
        ("Ms Smith's pings", None),
        ("Pinged every 500 ms", None),
        ("Mean of the last 24 hours", None),
        ("Delays at rush hour", None),
        ("Delays by link(s)", None),
        ("Contact us", None),
        ("RTT (min)", None),
        ("Round trips (ms)", "ms"),
        ("RTT [µs]", "us"),
        ("Latency (us)", "us"),
        ("US latency in milliseconds", "ms"),
        ("Travel time (min)", "min"),
        ("Driving times in minutes", "min"),
        ("rtt_ms", "ms"),
    ],
)
def test_a_title_gives_only_a_clear_unit(read, title, unit):
    assert read("a.csv", f"{title}\n\n{MATRIX}", "a", "b").unit == unit
    assert read("a.csv", f"{MATRIX}\n* {title}\n", "a", "b").unit == unit
