import itertools
import math
from collections import Counter

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import mmlp
from tests.brute_force import all_paths, all_sets, costs, laws_of, random_network, seeds


def test_the_counterexample_by_hand():
    """|E| = 5, K = 3, K-bar = kappa = 4, a-bar = 1, R = 3, and four edges with the gap 1/6."""
    network, log, constant = mmlp.counterexample(), math.log(5000), (math.pi**2 / 3 + 1) * 15
    free = (1 + math.sqrt(2)) * math.sqrt(6 * 5 * 4 * 5000 * log) + 5 * math.sqrt(6 * log)
    assert mmlp.gap_free_bound(network, 2, 5000) == pytest.approx(3 * (free + constant))
    assert mmlp.gap_dependent_bound(network, 2, 5000) == pytest.approx(
        3 * (4 * 534 * 4 * 6 * log + constant)
    )


@given(seeds, st.integers(1, 3), st.booleans())
def test_against_the_theorem_on_listed_sets(seed, k, acyclic):
    network = random_network(seed, (0, 0.5, 1), extra_edges=5, acyclic=acyclic)
    sets = all_sets(network, k)
    assume(sets and network.without_laws().max_time == 1)
    loads = [Counter(itertools.chain(*paths)) for paths in sets]
    found = costs(laws_of(network), sets)
    hops = max(len(p) for p in all_paths(network) if all(network.edges[e].capacity for e in p))
    edges, most, log = len(network.edges), max(max(load.values()) for load in loads), math.log(1000)
    constant = (math.pi**2 / 3 * most + 1) * hops * edges
    free = (1 + math.sqrt(2)) * math.sqrt(
        6 * edges * max(load.total() for load in loads) * 1000 * log
    )
    gaps = [(cost - min(found), load) for cost, load in zip(found, loads, strict=True)]
    least = [
        min((g for g, load in gaps if g > 1e-9 and load[e]), default=math.inf) for e in range(edges)
    ]
    dependent = sum(534 * most**2 * max(map(len, loads)) * log / gap for gap in least)
    assert mmlp.gap_free_bound(network, k, [1000])[0] == pytest.approx(
        free + most * edges * math.sqrt(6 * log) + constant
    )
    assert mmlp.gap_dependent_bound(network, k, 1000) == pytest.approx(dependent + constant)


def test_what_the_theorem_does_not_cover_is_refused():
    with pytest.raises(mmlp.InputError, match="can take longer"):
        mmlp.gap_free_bound(mmlp.Network([mmlp.Edge(0, 1, mmlp.Exponential(1))], 0, 1), 1, 10)
    with pytest.raises(mmlp.LimitError):
        mmlp.gap_dependent_bound(mmlp.grid(12), 2, 10)
