"""The names of nodes, and undirected links."""

import pytest

import mmlp
from tests.mmlp.reading.samples import FILES, JSON


def test_an_undirected_edge_is_two_edges(read):
    network = read("a.json", JSON.replace("true", "false").replace('"edges"', '"links"'))
    assert [(edge.source, edge.target) for edge in network.edges[:2]] == [
        ("NA", "007"),
        ("007", "NA"),
    ]


def test_names_that_differ_in_width_alone_get_a_note(read):
    network = read("a.csv", "from,to,rtt\nab,c,1\nａｂ,c,2\n", "ab", "c")
    assert any("separate nodes" in note for note in network.notes)


@pytest.mark.parametrize("name", FILES)
def test_every_format_takes_several_ends_and_disjoint_routes(read, name):
    text, (source, sink) = FILES[name]
    plain = read(name, text, source, sink)
    ends = mmlp.AnyOf({str(source): 2}), mmlp.AnyOf([sink])
    network = read(name, text, *ends, disjoint="links")
    assert (network.source, network.sink) == (
        mmlp.AnyOf({plain.source: 2}),
        mmlp.AnyOf([plain.sink]),
    )
    assert (network.edges, network.disjoint) == (plain.edges, "links")


def test_a_matrix_needs_no_column_for_a_mirror(read):
    matrix = ",hub,me\neu,1,9\nus,2,8\nhub,,1\n"
    network = read("a.csv", matrix, mmlp.AnyOf(["eu", "us"]), "me")
    assert mmlp.solve(network, k=2).routes == (("eu", "hub", "me"), ("us", "me"))
