"""The flow for acyclic graphs is the general one's, ties included."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import mmlp
from mmlp._graphs.acyclic_flow import acyclic_min_cost_flow
from mmlp._graphs.flow import min_cost_flow, new_flow
from mmlp._graphs.graph import build_graph, edge_list_of
from tests.mmlp.compiled.support import uncached_kernel

by_sweeps = uncached_kernel(acyclic_min_cost_flow)


@settings(max_examples=150)
@given(
    st.integers(0, 999), st.integers(2, 9), st.integers(1, 6), st.sampled_from([0, 1e-14, 1e-10, 1])
)
def test_sweeps_load_the_same_edges(seed, size, k, noise):
    graph = build_graph(edge_list_of(mmlp.grid(size, seed, (1, 3))), k)
    luck = np.random.default_rng(seed)
    weights = luck.integers(-1, 3, len(graph.tail)) + noise * luck.random(len(graph.tail))
    closed, found = luck.random(len(weights)) < 0.05, []
    for route in (min_cost_flow, by_sweeps):
        flow = new_flow(graph)
        flow.weight[:], flow.limit[closed] = weights, 0
        found.append((route(graph, flow, k), flow.load.tolist()))
    assert found[0] == found[1]
