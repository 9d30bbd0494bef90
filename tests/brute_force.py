"""A plain judge that shares no code with the solvers, and random networks to try them on."""

import itertools
import random
from collections import Counter, defaultdict

from hypothesis import strategies as st

import mmlp


def all_paths(network):
    def onward(node, visited):
        if node == network.sink:
            yield ()
            return
        for index, edge in enumerate(network.edges):
            if edge.source == node and edge.target not in visited:
                yield from ((index, *rest) for rest in onward(edge.target, visited | {edge.target}))

    return list(onward(network.source, {network.source}))


def fits(network, paths):
    loads = Counter(itertools.chain(*paths))
    return all(load <= network.edges[index].capacity for index, load in loads.items())


def all_sets(network, k):
    sets = itertools.combinations_with_replacement(all_paths(network), k)
    return [paths for paths in sets if fits(network, paths)]


def assert_feasible(network, paths, k):
    assert len(paths) == k
    assert set(paths) <= set(all_paths(network))
    assert fits(network, paths)


def laws_of(network):
    return [
        dict(zip(e.law.values.tolist(), e.law.probs.tolist(), strict=True)) for e in network.edges
    ]


def _combine(first, second, operation):
    law = defaultdict(float)
    for (x, p), (y, q) in itertools.product(first.items(), second.items()):
        law[round(operation(x, y), 11)] += p * q
    return law


def costs(laws, sets):
    """``laws`` holds a dict from time to probability for each edge."""
    totals = {}
    for path in set(itertools.chain(*sets)):
        totals[path] = {0: 1}
        for edge in path:
            totals[path] = _combine(totals[path], laws[edge], lambda x, y: x + y)
    found = []
    for paths in sets:
        longest = totals[paths[0]]
        for path in paths[1:]:
            longest = _combine(longest, totals[path], max)
        found.append(sum(time * chance for time, chance in longest.items()))
    return found


def random_network(seed, times=(0, 1, 2, 3, 5), nodes=5, extra_edges=8, acyclic=False):
    """Has cycles, parallel edges, self-loops, dead ends, closed edges and many ties."""
    luck = random.Random(seed)
    ends = [(node, node + 1) for node in range(nodes - 1)] + [(0, nodes - 2), (1, nodes - 1)]
    ends += [(luck.randrange(nodes), luck.randrange(nodes + 1)) for _ in range(extra_edges)]
    luck.shuffle(ends)
    edges = []
    for u, v in ends:
        law = mmlp.Discrete(luck.choices(times, k=luck.choice([1, 1, 2, 3])))
        if u < v or not acyclic:
            edges.append(mmlp.Edge(u, v, law, luck.choice([0, 1, 1, 1, 1, 2, 2, 2, 3, 4])))
    return mmlp.Network(edges, 0, nodes - 1)


seeds = st.integers(0, 10**6)
