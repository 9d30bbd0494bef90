"""Brute-force answers that share no code with the solvers, and random networks to try them on.

A law is a dict from time to probability here, and ``laws`` is a list with one for each edge.
"""

import dataclasses
import itertools
import random
from collections import Counter, defaultdict
from pathlib import Path

from hypothesis import strategies as st

import mmlp

CASES = Path(__file__).parent / "cases"  # Networks whose optima are known.


def parts_at(end):
    """Return the nodes of a source or a sink, each with the most paths that start or end there."""
    return dict(end.parts) if isinstance(end, mmlp.AnyOf) else {end: float("inf")}


def all_paths(network):
    """Return every simple path from a source to a sink, whatever the capacities."""
    sinks = parts_at(network.sink)

    def onward(node, visited):
        if node in sinks:
            yield ()
        if sinks.keys() <= visited:
            return
        for index, edge in enumerate(network.edges):
            if edge.source == node and edge.target not in visited:
                yield from ((index, *rest) for rest in onward(edge.target, visited | {edge.target}))

    return [path for source in parts_at(network.source) for path in onward(source, {source})]


def _link_of(network, index):
    """Return what an edge shares with its reverse alone. The edges must all have names, or none."""
    edge = network.edges[index]
    identity = (edge.source, edge.target, edge.name)
    earlier = sum((e.source, e.target, e.name) == identity for e in network.edges[:index])
    return frozenset([edge.source, edge.target]), edge.name, earlier


def fits(network, paths):
    loads = Counter(itertools.chain(*paths))
    if any(load > network.edges[index].capacity for index, load in loads.items()):
        return False
    limits = parts_at(network.source) | parts_at(network.sink)
    starts = [network.edges[path[0]].source for path in paths]
    ends = [network.edges[path[-1]].target for path in paths]
    if any(count > limits[node] for node, count in Counter(starts + ends).items()):
        return False
    if network.disjoint is None:
        return True
    links = [_link_of(network, index) for index in loads.elements()]
    visits = Counter(starts + [network.edges[index].target for index in loads.elements()])
    shares_a_node = any(count > limits.get(node, 1) for node, count in visits.items())
    return len(set(links)) == len(links) and not (network.disjoint == "nodes" and shares_a_node)


def all_sets(network, k):
    """Return every feasible set of k paths, each in one order."""
    sets = itertools.combinations_with_replacement(all_paths(network), k)
    return [paths for paths in sets if fits(network, paths)]


def assert_feasible(network, paths, k):
    assert len(paths) == k
    assert set(paths) <= set(all_paths(network))
    assert fits(network, paths)


def laws_of(network):
    """Return the laws of a network whose edges are all discrete."""
    return [
        dict(zip(e.law.values.tolist(), e.law.probs.tolist(), strict=True)) for e in network.edges
    ]


def _add(first, second):
    """Return the law of the sum. Times are rounded, so that equal sums in any order are merged."""
    law = defaultdict(float)
    for (x, p), (y, q) in itertools.product(first.items(), second.items()):
        law[float(f"{x + y:.14g}")] += p * q
    return law


def _finishing_law(totals, spare):
    """Return the finishing time's law, from the spare + 1 latest arrivals of each outcome."""
    latest = {(): 1}
    for total in totals:
        outcomes = itertools.product(latest.items(), total.items())
        latest = defaultdict(float)
        for (times, p), (time, q) in outcomes:
            latest[tuple(sorted((*times, time))[-1 - spare :])] += p * q
    law = defaultdict(float)
    for times, chance in latest.items():
        law[times[0]] += chance
    return law


def finishing_laws(laws, sets, spare=0):
    """Return the law of each set's finishing time."""
    totals = {}
    for path in set(itertools.chain(*sets)):
        totals[path] = {0: 1}
        for edge in path:
            totals[path] = _add(totals[path], laws[edge])
    return [_finishing_law([totals[path] for path in paths], spare) for paths in sets]


def mean(law):
    return sum(time * chance for time, chance in law.items())


def costs(laws, sets, spare=0):
    """Return each set's expected finishing time."""
    return list(map(mean, finishing_laws(laws, sets, spare)))


def chances_and_costs(laws, sets, spare, deadline):
    """Return each set's chance to end in time, which is 1 without a deadline, and its cost."""
    limit = float("inf") if deadline is None else deadline * (1 + 1e-12)
    found = finishing_laws(laws, sets, spare)
    return [(sum(p for time, p in law.items() if time <= limit), mean(law)) for law in found]


def best_of(outcomes):
    """Return the best chance among `chances_and_costs`, and the least cost that goes with it."""
    best_chance = max(chance for chance, _ in outcomes)
    return best_chance, min(cost for chance, cost in outcomes if chance >= best_chance - 1e-12)


def quantile(law, level):
    times = sorted(law)
    reached = itertools.accumulate(law[time] for time in times)
    return next(
        time for time, chance in zip(times, reached, strict=True) if chance >= level - 1e-12
    )


def mixed_law(rng, unit=1.0):
    """Return a law with no common step, on one of several scales, and often with an outlier."""
    scale = unit * rng.choice([1, 1, 1, 3, 300])
    times = [scale * rng.uniform(0.5, 2) for _ in range(rng.choice([1, 2, 3]))]
    rare = rng.choice([0, 0, 1e-6, 1e-3, 0.03, 0.3])
    far = unit * rng.choice([40.1, 5000, 1e6 * rng.uniform(0.5, 1)])
    return mmlp.Discrete([*times, far], [(1 - rare) / len(times)] * len(times) + [rare])


def mixed_network(seed, unit=1.0, **shape):
    """Return a `random_network` whose laws are drawn by `mixed_law`."""
    rng = random.Random(seed)
    network = random_network(seed, **shape)
    edges = [dataclasses.replace(edge, law=mixed_law(rng, unit)) for edge in network.edges]
    return mmlp.Network(edges, network.source, network.sink)


def random_network(seed, times=(0, 1, 2, 3, 5), nodes=5, extra_edges=8, acyclic=False):
    """Return a network with cycles, parallel edges, loops, dead ends, closed edges and ties."""
    rng = random.Random(seed)
    ends = [(node, node + 1) for node in range(nodes - 1)] + [(0, nodes - 2), (1, nodes - 1)]
    ends += [(rng.randrange(nodes), rng.randrange(nodes + 1)) for _ in range(extra_edges)]
    rng.shuffle(ends)
    edges = []
    for u, v in ends:
        law = mmlp.Discrete(rng.choices(times, k=rng.choice([1, 1, 2, 3])))
        if u < v or not acyclic:
            edges.append(mmlp.Edge(u, v, law, rng.choice([0, 1, 1, 1, 1, 2, 2, 2, 3, 4])))
    return mmlp.Network(edges, 0, nodes - 1)


def routed_network(seed, times=(0, 1, 2, 3, 5, 9)):
    """Return a network of mostly two-way links, with several ends or disjoint routes, or both."""
    rng = random.Random(seed)
    nodes = list("abcdef")
    has_names = rng.random() < 0.3
    edges = []
    for u, v in [rng.sample(nodes, 2) for _ in range(rng.randint(7, 10))] + [("c", "c")]:
        name = rng.choice(["x", "y"]) if has_names else None
        for ends in [(u, v), (v, u)][: rng.choice([1, 2, 2, 2])]:
            law = mmlp.Discrete(rng.choices(times, k=rng.choice([1, 2, 3])))
            edges.append(mmlp.Edge(*ends, law, rng.choice([0, 1, 1, 1, 1, 2, 2, 3]), name))
    rng.shuffle(edges)

    def some_of(choices):
        chosen = rng.sample(choices, rng.randint(1, len(choices)))
        return mmlp.AnyOf({node: rng.choice([1, 1, 2, 3]) for node in chosen})

    source = some_of("abc") if rng.random() < 0.6 else "a"
    sink = some_of("ef") if rng.random() < 0.4 else "f"
    is_plain = (source, sink) == ("a", "f")
    disjoint = rng.choice(["links", "nodes"] if is_plain else ["links", "nodes", None])
    return mmlp.Network(edges, source, sink, nodes=nodes, disjoint=disjoint)


seeds = st.integers(0, 10**6)
