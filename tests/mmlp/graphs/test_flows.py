"""The flow for acyclic graphs loads the same edges as the general one, ties included."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import mmlp
from mmlp._graphs.acyclic_flow import acyclic_min_cost_flow
from mmlp._graphs.flow import min_cost_flow, new_flow
from mmlp._graphs.graph import build_graph, edge_list_of
from tests.mmlp.compiled.support import uncached_kernel

acyclic_flow_kernel = uncached_kernel(acyclic_min_cost_flow)


@settings(max_examples=150)
@given(
    seed=st.integers(0, 999),
    size=st.integers(2, 9),
    k=st.integers(1, 6),
    noise=st.sampled_from([0, 1e-14, 1e-10, 1]),
)
def test_the_acyclic_flow_loads_the_same_edges_as_the_general_one(seed, size, k, noise):
    """Whole weights tie often, and the noise turns those into ties of every closeness."""
    graph = build_graph(edge_list_of(mmlp.grid(size, seed, (1, 3))), k)
    edges = len(graph.tail)
    rng = np.random.default_rng(seed)
    weights = rng.integers(-1, 3, edges) + noise * rng.random(edges)
    closed = rng.random(edges) < 0.05

    def units_and_loads(find_flow):
        flow = new_flow(graph)
        flow.weight[:] = weights
        flow.limit[closed] = 0
        units = find_flow(graph, flow, k)
        return units, flow.load.tolist()

    assert units_and_loads(acyclic_flow_kernel) == units_and_loads(min_cost_flow)
