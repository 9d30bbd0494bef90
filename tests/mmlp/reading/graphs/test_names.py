"""An edge is named by a table's link column, or by a graph's key or id."""

import json

import networkx as nx
import pytest

import mmlp


def names(network):
    return [edge.name for edge in network.edges]


def test_a_link_column_names_both_directions_and_changes_no_fingerprint(read):
    text = "u,v,link,rtt\na,b,Fibre A,1\na,b,2.0,2\na,b,007,3\na,b,,4\nb,a,2,5\n"
    network = read("a.csv", text, "a", "b", undirected=True)
    assert names(network) == ["Fibre A", "Fibre A", "2", "2", "007", "007", None, None]
    assert network.edges[2].law == mmlp.Discrete([2, 5])
    renamed = read("a.csv", text.replace("Fibre A", "x"), "a", "b", undirected=True)
    assert renamed.fingerprint() == network.fingerprint()


@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
def test_a_multigraphs_keys_in_every_format(read, kind):
    graph = kind()
    graph.add_edge("a", "b", "fibre", time=1)
    graph.add_edge("a", "b", "radio", time=2)
    expected = ["fibre", "radio"] if graph.is_directed() else ["fibre", "fibre", "radio", "radio"]
    assert names(mmlp.from_networkx(graph, "a", "b")) == expected
    document = json.dumps(nx.node_link_data(graph, edges="edges"))
    assert names(read("a.json", document, "a", "b")) == expected
    assert names(read("a.gml", "\n".join(nx.generate_gml(graph)), "a", "b")) == expected
    assert names(read("a.graphml", "\n".join(nx.generate_graphml(graph)), "a", "b")) == expected
    assert "key" not in graph["a"]["b"]["fibre"]


def test_a_key_comes_before_an_id(read):
    fields = [{"key": 0, "id": "x"}, {"id": "y"}, {"key": [1, "z"]}, {"id": {}}, {}]
    edges = [{"source": 0, "target": 1, "time": 1, **more} for more in fields]
    document = json.dumps({"directed": True, "edges": edges})
    assert names(read("a.json", document, 0, 1)) == [0, "y", (1, "z"), None, None]
