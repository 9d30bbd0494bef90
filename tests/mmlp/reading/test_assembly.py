"""The names of nodes, and undirected links."""

from tests.mmlp.reading.samples import JSON


def test_an_undirected_edge_is_two_edges(read):
    network = read("a.json", JSON.replace("true", "false").replace('"edges"', '"links"'))
    assert [(edge.source, edge.target) for edge in network.edges[:2]] == [
        ("NA", "007"),
        ("007", "NA"),
    ]


def test_names_that_differ_in_width_alone_get_a_note(read):
    network = read("a.csv", "from,to,rtt\nab,c,1\nａｂ,c,2\n", "ab", "c")
    assert any("separate nodes" in note for note in network.notes)
