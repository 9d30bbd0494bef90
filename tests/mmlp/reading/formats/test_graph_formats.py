"""Node-link JSON, GML, GraphML and topohub."""

import networkx as nx
import pytest

import mmlp
from tests.mmlp.reading.samples import ENDS, GML, GRAPHML, JSON, means


def test_json_keeps_the_files_order_and_every_kind_of_law(read):
    network = read("a.json", JSON)
    assert means(network) == pytest.approx([1.75, 10 / 3, 6, 0])
    assert [edge.capacity for edge in network.edges] == [1, 2, 1, 1]
    assert read("a.json", JSON, sink="NA").sink == "NA"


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


def test_topohub_by_name_or_id_and_says_that_times_are_modelled():
    network = mmlp.read_network("topohub:topozoo/Abilene", "3", "New York")
    assert (network.source, network.unit) == ("Seattle", "ms")
    new_york_to_chicago = network.edges[0].law
    assert new_york_to_chicago.mean() == pytest.approx(1146 / 200, abs=0.01)
    assert any("modelled, not measured" in note for note in network.notes)
