"""Paths that add up the same laws are of one kind, and sets of the same kinds cost the same.

A symmetric fabric has few kinds of path and very many sets. So the search looks first at sets of
kinds, where only a kind's own paths compete for capacity. That admits every real set, so if none of
those is better, no real one is.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from mmlp._graphs.flow import min_cost_flow, new_flow
from mmlp._graphs.graph import Graph, layer_crossings
from mmlp._graphs.path_set import PathSet, edges_on
from mmlp._model.arrays import Ints, float_zeros, int_zeros
from mmlp._scoring.convolution import RaggedRows
from mmlp._solving.search.stacks import ListedPaths, paths_among
from mmlp._solving.state import Standing

_MOST_KINDS = 256


class Kinds(NamedTuple):
    """Each kind stands in ``listed`` as a path of one edge, which is the kind's number."""

    listed: ListedPaths
    keys: Ints
    capacity: Ints  # How many paths of the kind fit at once, at most.
    examples: Ints  # A real path of each.


def group_by_kind(listed: ListedPaths, kinds: Ints, graph: Graph, k: int) -> Kinds | None:
    """None if grouping would gain little."""
    distinct, examples, group = np.unique(kinds, return_index=True, return_inverse=True)
    count = len(distinct)
    if count > min(len(kinds) // 2, _MOST_KINDS):
        return None
    flow, capacity = new_flow(graph), int_zeros(count)
    for number in range(count):
        own = edges_on(paths_among(listed, np.flatnonzero(group == number)))
        flow.limit[:] = 0
        flow.limit[own] = graph.capacity[own]
        capacity[number] = min_cost_flow(graph, flow, k)
    cdfs = listed.cdfs
    stand_ins = dataclasses.replace(
        listed,
        paths=PathSet(np.arange(count).reshape(-1, 1), int_zeros(count) + 1),
        cdfs=RaggedRows(cdfs.low[examples], cdfs.size[examples], cdfs.start[examples], cdfs.values),
        score=(listed.score - listed.price)[examples],
        price=float_zeros(count),
        filled=np.array([count]),
    )
    return Kinds(stand_ins, distinct, capacity, examples)


def layers_are_alike(standing: Standing) -> bool:
    """Whether symmetry alone proves the incumbent.

    Every path steps from each breadth-first layer to the next. If all of a layer's steps have one
    law, no path is faster than one that makes these steps and no others.
    """
    graph = standing.prepared.graph
    edges, depth = layer_crossings(graph)
    if max(map(len, standing.paths)) > depth.max() + 1:
        return False
    own = [standing.laws[edge] for edge in standing.paths[0]]
    return all(standing.laws[edge] == own[d] for edge, d in zip(edges, depth, strict=True))
