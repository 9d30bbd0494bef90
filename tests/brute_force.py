"""A plain judge that shares no code with the solvers, and random networks to try them on."""

import dataclasses
import itertools
import random
from collections import Counter, defaultdict
from pathlib import Path

from hypothesis import strategies as st

import mmlp

CASES = Path(__file__).parent / "cases"  # Networks whose optima are known.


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
        law[float(f"{operation(x, y):.14g}")] += p * q
    return law


def _ending(totals, spare):
    """Keeps the spare + 1 latest arrivals of every outcome."""
    latest = {(): 1}
    for total in totals:
        outcomes, latest = itertools.product(latest.items(), total.items()), defaultdict(float)
        for (times, p), (time, q) in outcomes:
            latest[tuple(sorted((*times, time))[-1 - spare :])] += p * q
    law = defaultdict(float)
    for times, chance in latest.items():
        law[times[0]] += chance
    return law


def finishing_laws(laws, sets, spare=0):
    """``laws`` holds a dict from time to probability for each edge."""
    totals = {}
    for path in set(itertools.chain(*sets)):
        totals[path] = {0: 1}
        for edge in path:
            totals[path] = _combine(totals[path], laws[edge], lambda x, y: x + y)
    return [_ending([totals[path] for path in paths], spare) for paths in sets]


def mean(law):
    return sum(time * chance for time, chance in law.items())


def costs(laws, sets, spare=0):
    return list(map(mean, finishing_laws(laws, sets, spare)))


def chances_and_costs(laws, sets, spare, deadline):
    """Per set, its chance to end in time, which is 1 without a deadline, and its expected end."""
    limit = float("inf") if deadline is None else deadline * (1 + 1e-12)
    found = finishing_laws(laws, sets, spare)
    return [(sum(p for time, p in law.items() if time <= limit), mean(law)) for law in found]


def best_of(judged):
    chance = max(own for own, _ in judged)
    return chance, min(cost for own, cost in judged if own >= chance - 1e-12)


def quantile(law, level):
    times = sorted(law)
    reached = itertools.accumulate(law[time] for time in times)
    return next(
        time for time, chance in zip(times, reached, strict=True) if chance >= level - 1e-12
    )


def mixed_law(luck, unit=1.0):
    """Times that share no step, on several scales, often with an outlier or a time-out."""
    scale = unit * luck.choice([1, 1, 1, 3, 300])
    times = [scale * luck.uniform(0.5, 2) for _ in range(luck.choice([1, 2, 3]))]
    rare = luck.choice([0, 0, 1e-6, 1e-3, 0.03, 0.3])
    far = unit * luck.choice([40.1, 5000, 1e6 * luck.uniform(0.5, 1)])
    return mmlp.Discrete([*times, far], [(1 - rare) / len(times)] * len(times) + [rare])


def mixed_network(seed, unit=1.0, **shape):
    luck, network = random.Random(seed), random_network(seed, **shape)
    edges = [dataclasses.replace(edge, law=mixed_law(luck, unit)) for edge in network.edges]
    return mmlp.Network(edges, network.source, network.sink)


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
