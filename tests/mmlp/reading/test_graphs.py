import math

import networkx as nx
import pytest

import mmlp
from tests.mmlp.reading.samples import ENDS, GML, GRAPHML, JSON, TNTP


def means(network):
    return [law.mean() for law in network.laws()]


def test_json_keeps_the_files_order_and_every_kind_of_law(read):
    network = read("a.json", JSON)
    assert means(network) == pytest.approx([1.75, 10 / 3, 6, 0])
    assert [edge.capacity for edge in network.edges] == [1, 2, 1, 1]
    assert read("a.json", JSON, sink="NA").sink == "NA"


def test_an_undirected_edge_is_two_edges(read):
    network = read("a.json", JSON.replace("true", "false").replace('"edges"', '"links"'))
    assert [(edge.source, edge.target) for edge in network.edges[:2]] == [
        ("NA", "007"),
        ("007", "NA"),
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.75", "0.5", r"edge 0 \(NA -> 007\): probs must sum to 1"),
        ('"time": 0', '"time": -1', "edge 3 .*not negative"),
        ('"time": 0', '"weight": 1', "edge 3 .*no time.*weight"),
        ('"time": 0', '"time": 0, "samples": [1]', "both"),
        ('"capacity": 2', '"capacity": 2.5', "whole number"),
        ('"gamma"', '"gama"', "did you mean 'gamma'"),
        ('"name": "gamma",', "", "law must hold a name"),
        ('{"id": "NA"}', '{"id": "N"}', "not declared: 'NA'"),
        ("]}\n", "", "invalid JSON.*line"),
    ],
)
def test_bad_json_names_the_cause(read, old, new, message):
    with pytest.raises(mmlp.InputError, match=message):
        read("a.json", JSON.replace(old, new))


def test_gml_times_come_from_coordinates_and_no_link_is_silently_free(read):
    network, degree = read("a.gml", GML, *ENDS), 6371 * math.pi / 180 / 200
    assert means(network)[::2] == pytest.approx([degree, degree, 0, degree, degree], abs=1e-5)
    assert network.nodes == ("Zürich", "None#1", "None#2", "007")
    assert any("2 links touch a node without coordinates" in note for note in network.notes)


def test_a_junction_without_coordinates_is_no_short_cut(read):
    network = read(
        "a.gml", GML.replace("Latitude 1.0 Longitude 1.0", "Latitude 0 Longitude 41"), *ENDS
    )
    assert means(network)[6::2] == pytest.approx([20 * 6371 * math.pi / 180 / 200] * 2, abs=1e-4)


def test_gml_times_from_an_attribute_and_nodes_by_id(read):
    network = read("a.gml", GML, 0, "2", time_column="cost")
    assert (means(network)[::2], network.source, network.sink) == (
        [5, 6, 7, 8, 9],
        "Zürich",
        "None#2",
    )
    with pytest.raises(mmlp.InputError, match="could be any of None#1, None#2"):
        read("a.gml", GML, 0, "None")


def test_graphml_defaults_and_mixed_directions(read):
    network = read("a.graphml", GRAPHML, *ENDS)
    assert (means(network), network.unit) == ([4.5, 0, 0], "ms")
    assert [edge.capacity for edge in network.edges] == [2, 1, 1]


@pytest.mark.parametrize("entity", ['"aaaa"', 'SYSTEM "a.graphml"'])
def test_xml_entities_are_not_expanded(read, entity):
    text = GRAPHML.replace("<graphml", f"<!DOCTYPE g [<!ENTITY e {entity}>]><graphml").replace(
        "007", "&e;"
    )
    with pytest.raises(mmlp.InputError, match="entities are not expanded"):
        read("a.graphml", text, *ENDS)


def test_what_networkx_writes_is_read(read):
    graph = nx.MultiDiGraph(source="é", sink="b")
    graph.add_edge("é", "b", values=[1, 2], probs=[0.5, 0.5], capacity=2)
    graph.add_edge("é", "b", samples=[7])
    expected = mmlp.from_networkx(graph).edges
    assert means(mmlp.from_networkx(graph)) == [1.5, 7]
    assert read("a.gml", "\n".join(nx.generate_gml(graph))).edges == expected


@pytest.mark.parametrize("name", ["time", "mean_latency"])
def test_a_spread_attribute_is_not_ignored(name):
    (law,) = mmlp.from_networkx(nx.DiGraph([(0, 1, {name: 8, "sd": 2})]), 0, 1).laws()
    assert law == mmlp.Gamma(16, 0.5)


def test_tntp_paths_do_not_pass_through_zones(read):
    network = read("a.tntp", TNTP, 1, 3)
    assert [edge.capacity for edge in network.edges] == [5, 0, 2, 1]
    assert mmlp.solve(network, 1).expected_longest == 10
    assert mmlp.solve(mmlp.with_capacities(network, 2), 2).expected_longest == 10
    assert mmlp.solve(read("a.tntp", TNTP, 2, 3), 1).expected_longest == 1


def test_tntp_flows_give_congested_times(read, tmp_path):
    (flow := tmp_path / "flow.tntp").write_text(
        "From To Volume Cost\n4 \t3 \t200 \t99\n1 2 0 0\n2 3 0 0\n1 4 5 0\n"
    )
    assert means(read("a.tntp", TNTP, 1, 3, flow=flow)) == pytest.approx([0, 1, 0, 34])
    with pytest.raises(mmlp.InputError, match="this is a flow file"):
        mmlp.read_network(flow)
    with pytest.raises(mmlp.InputError, match="counts 4 links, but 3 follow"):
        read("a.tntp", TNTP.rsplit("\n", 2)[0], 1, 3)


def test_topohub_by_name_or_id_and_says_that_times_are_modelled():
    network = mmlp.read_network("topohub:topozoo/Abilene", "3", "New York")
    assert (network.source, network.unit) == ("Seattle", "ms")
    new_york_to_chicago = network.edges[0].law
    assert new_york_to_chicago.mean() == pytest.approx(1146 / 200, abs=0.01)
    assert any("modelled, not measured" in note for note in network.notes)
