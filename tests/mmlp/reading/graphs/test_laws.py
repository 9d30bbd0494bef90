"""Laws from a graph's attributes and coordinates."""

import math

import networkx as nx
import pytest

import mmlp
from tests.mmlp.reading.samples import ENDS, GML, means


def test_attributes_follow_the_same_rule():
    edges = [
        (0, 1, {"latency": "25 ms", "jitter": "0 ms"}),
        (1, 2, {"latency": "1 s", "avg_speed": 3}),
    ]
    network = mmlp.from_networkx(nx.DiGraph(edges), 0, 2)
    assert ([law.mean() for law in network.laws()], network.unit) == ([25, 1000], "ms")
    assert network.notes[:2] == (
        "Attributes used: time 'latency' in ms.",
        "Passed over: 'jitter', 'avg_speed'.",
    )


def test_a_weight_beside_coordinates_is_named():
    graph = nx.Graph([(0, 1, {"weight": 60})])
    nx.set_node_attributes(graph, {0: {"lat": 50, "lon": 0}, 1: {"lat": 50, "lon": 1}})
    assert any("'weight' holds the times" in note for note in mmlp.from_networkx(graph, 0, 1).notes)


def test_gml_times_come_from_coordinates_and_no_link_is_silently_free(read):
    network = read("a.gml", GML, *ENDS)
    degree = 6371 * math.pi / 180 / 200
    assert means(network)[::2] == pytest.approx([degree, degree, 0, degree, degree], abs=1e-5)
    assert network.nodes == ("Zürich", "None#1", "None#2", "007")
    assert any("2 links touch a node without coordinates" in note for note in network.notes)


def test_a_junction_without_coordinates_is_no_short_cut(read):
    network = read(
        "a.gml", GML.replace("Latitude 1.0 Longitude 1.0", "Latitude 0 Longitude 41"), *ENDS
    )
    assert means(network)[6::2] == pytest.approx([20 * 6371 * math.pi / 180 / 200] * 2, abs=1e-4)


@pytest.mark.parametrize("name", ["time", "mean_latency"])
def test_a_spread_attribute_is_not_ignored(name):
    (law,) = mmlp.from_networkx(nx.DiGraph([(0, 1, {name: 8, "sd": 2})]), 0, 1).laws()
    assert law == mmlp.Gamma(16, 0.5)
