"""A link's direction is read however it is spelt."""

import pandas as pd
import pytest

import mmlp


def arcs(network):
    return [edge.source + edge.target for edge in network.edges]


def two_links(read, name, first, second, **options):
    return read("a.csv", f"u,v,rtt,{name}\na,b,1,{first}\nb,c,2,{second}\n", "a", "c", **options)


@pytest.mark.parametrize("is_named", [False, True])
@pytest.mark.parametrize(
    ("name", "one_way", "two_way"),
    [
        ("directed", "true", "false"),
        ("isDirected", "1.0", "0.0"),
        ("One-way", "Y", "N"),
        ("is_oneway", "yes", "no"),
        ("unidirectional", "T", "F"),
        ("Bidirectional", "no", "yes"),
        ("bi-directional", "", "x"),
        ("is_bidir", "False", "True"),
        ("two_way", "0", "1"),
        ("2-way", "0", "1"),
        ("Both ways?", "no", "yes"),
        ("undirected", "0", "1"),
        ("symmetric", "false", "true"),
        ("duplex", "no", "yes"),
        ("Type", "Directed", "Undirected"),
        ("edge_type", "", "Mutual"),
        ("direction", "forward", "both"),
        ("Direction", "One way", "Two-Way"),
        ("dir", "->", "<->"),
        ("mode", "simplex", "duplex"),
        ("oneway", "one-way", "two-way"),
    ],
)
def test_spellings_of_direction(read, name, one_way, two_way, is_named):
    network = two_links(read, name, one_way, two_way, directed_column=name if is_named else None)
    assert arcs(network) == ["ab", "bc", "cb"]
    assert any(f"both ways where {name!r} is {two_way!r}" in note for note in network.notes)
    assert arcs(two_links(read, name, one_way, two_way, directed_column="none")) == ["ab", "bc"]


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("type", "fibre", "radio"),
        ("direction", "N", "S"),
        ("direction", "0", "1"),
        ("direction", "forward", "reverse"),
        ("duplex", "full", "half"),
    ],
)
def test_other_uses_of_such_names_are_passed_over(read, name, first, second):
    network = two_links(read, name, first, second)
    assert arcs(network) == ["ab", "bc"]
    assert f"Passed over: {name!r}." in network.notes


def test_a_link_may_go_backwards(read):
    assert arcs(two_links(read, "oneway", "yes", "-1")) == ["ab", "cb"]
    assert arcs(two_links(read, "direction", "both", "backward")) == ["ab", "ba", "cb"]


@pytest.mark.parametrize(("name", "first"), [("two_way", "yes"), ("Type", "Undirected")])
def test_an_unknown_direction_is_an_error_with_its_line(read, name, first):
    with pytest.raises(mmlp.InputError, match=r"line 3.*'maybe'.*--directed-column none"):
        two_links(read, name, first, "maybe")


def test_booleans_in_a_frame():
    frame = pd.DataFrame({"u": ["a", "b"], "v": ["b", "c"], "rtt": 1, "two_way": [False, True]})
    assert arcs(mmlp.read_network(frame, "a", "c")) == ["ab", "bc", "cb"]
