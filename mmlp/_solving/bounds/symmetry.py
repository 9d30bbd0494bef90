"""A proof by symmetry, for fabrics and grids whose edges share a few laws.

Every path crosses from each breadth-first layer to the next. Suppose that all crossing edges of a
layer have one law. Then every path with the fewest hops has the same total's law, and any other
path adds further times to it, which are never negative. So every feasible set of paths with the
fewest hops is optimal, under any objective. Checking this takes one pass over the edges.
"""

from mmlp._graphs.graph import layer_crossings
from mmlp._solving.state import SolverState


def is_optimal_by_symmetry(state: SolverState) -> bool:
    """Return whether the incumbent's paths have the fewest hops, and each layer has one law."""
    edges, layers = layer_crossings(state.problem.graph)
    fewest_hops = layers.max() + 1
    if max(map(len, state.incumbent)) > fewest_hops:
        return False
    layer_laws = [state.law_key(edge) for edge in state.incumbent[0]]
    return all(
        state.law_key(edge) == layer_laws[layer] for edge, layer in zip(edges, layers, strict=True)
    )
