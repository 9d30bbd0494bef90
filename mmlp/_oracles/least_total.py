"""The oracle for the least sum of the paths' lengths. A min-cost flow finds it on any graph."""

from mmlp._compiled.decorators import inlined
from mmlp._compiled.rng.scalar import uniform
from mmlp._compiled.structs import Struct
from mmlp._graphs.flow import Flow, decompose_flow, min_cost_flow, new_flow
from mmlp._graphs.graph import Graph
from mmlp._graphs.path_set import PathSet
from mmlp._model.arrays import Floats

# Each length gets up to this many steps of noise, so that the key breaks ties, and not the order of
# the edges. It is above the rounding of a length of some thousand steps. Results depend on it.
_LENGTH_NOISE = 1e-11


class LeastTotalOracle(Struct):
    """The graph, and a flow on it that is found anew in each round. ``noise`` breaks ties."""

    graph: Graph
    flow: Flow
    noise: float


def new_least_total_oracle(graph: Graph, random_ties: bool) -> LeastTotalOracle:
    noise = _LENGTH_NOISE if random_ties else 0.0
    return LeastTotalOracle(graph=graph, flow=new_flow(graph), noise=noise)


@inlined
def choose_least_total(
    oracle: LeastTotalOracle, lengths: Floats, key: int, chosen: PathSet
) -> None:
    """Write a set of least total length to ``chosen``."""
    for edge in oracle.graph.out_edges:
        oracle.flow.weight[edge] = lengths[edge] + oracle.noise * uniform(key, edge)
    min_cost_flow(oracle.graph, oracle.flow, len(chosen.hops))
    decompose_flow(oracle.graph, oracle.flow, chosen)
