"""Several ends and disjoint routes, from `solve` to a saved router, against brute force."""

import dataclasses
import itertools
import pickle
import random

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings

import mmlp
from mmlp import AnyOf, Discrete, Edge, Network
from tests.brute_force import (
    all_paths,
    all_sets,
    assert_feasible,
    best_of,
    chances_and_costs,
    costs,
    fits,
    laws_of,
    routed_network,
    seeds,
)


def small_case(seed):
    """Return a network, k and its feasible sets, of which there may be none."""
    network = routed_network(seed)
    k = 1 + seed % 3
    assume(len(all_paths(network)) <= (60, 60, 24)[k - 1])
    return network, k, all_sets(network, k)


def two_way(*links, **options):
    """Return a network from s to t. A link is its ends, and its fixed time in each direction."""
    edges = []
    for u, v, forwards, backwards in links:
        edges += [Edge(u, v, Discrete([forwards]), 2), Edge(v, u, Discrete([backwards]), 2)]
    return Network(edges, "s", "t", **options)


@given(seeds)
@settings(max_examples=150)
def test_solve_proves_the_optimum_under_every_objective(seed):
    network, k, sets = small_case(seed)
    if not sets:
        with pytest.raises(mmlp.InfeasibleError) as raised:
            mmlp.solve(network, k)
        most = raised.value.max_paths
        assert not all_sets(network, most + 1)
        assert most == 0 or all_sets(network, most)
        assert all(edge < len(network.edges) for edge in raised.value.edges)
        return
    rng = random.Random(seed)
    spare, deadline = rng.randrange(k), rng.choice([None, None, 3, 6])
    best = mmlp.solve(network, k, spare=spare, deadline=deadline)
    chance, cost = best_of(chances_and_costs(laws_of(network), sets, spare, deadline))
    assert_feasible(network, best.paths, k)
    assert best.optimal
    assert best.expected_longest == pytest.approx(cost)
    assert deadline is None or best.on_time == pytest.approx(chance)
    assert [route[0] for route in best.routes] == [network.edges[p[0]].source for p in best.paths]

    means = [law.mean() for law in network.laws()]
    totals = {paths: sum(means[e] for path in paths for e in path) for paths in sets}
    usual = mmlp.least_total_paths(network, k)
    assert_feasible(network, usual, k)
    assert sum(means[e] for path in usual for e in path) == pytest.approx(min(totals.values()))


@given(seeds)
def test_check_paths_accepts_exactly_the_feasible_sets(seed):
    network = routed_network(seed)
    paths = all_paths(network)
    assume(paths)
    rng = random.Random(seed)
    for _ in range(30):
        chosen = rng.choices(paths, k=rng.randint(1, 3))
        if fits(network, chosen):
            assert network.check_paths(chosen) == tuple(chosen)
        else:
            with pytest.raises(mmlp.InputError):
                network.check_paths(chosen)


@given(seeds)
def test_oracles_answer_in_the_networks_own_edges(seed):
    network, k, sets = small_case(seed)
    assume(sets)
    cdfs = [[law.cdf(time) for time in range(10)] for law in network.laws()]
    laws = laws_of(network)
    exact = mmlp.Oracle(network, k, 10, "exact").best(cdfs)
    assert_feasible(network, exact, k)
    assert costs(laws, [exact]) == pytest.approx([min(costs(laws, sets))])
    # The approximate oracle does no worse than its start, which it must first translate.
    approximate = mmlp.Oracle(network, k, 10, "approx").best(cdfs, start=exact)
    assert_feasible(network, approximate, k)
    assert costs(laws, [approximate]) == pytest.approx(costs(laws, [exact]))


def mirrors(disjoint, times=(1, 2, 3, 5, 9)):
    """Return a complete graph on which two parts come from three mirrors."""
    rng = random.Random(3)
    pairs = itertools.permutations("abcde", 2)
    edges = [Edge(u, v, Discrete(rng.choices(times, k=3)), 2) for u, v in pairs]
    return Network(edges, AnyOf({"a": 2, "b": 1, "c": 1}), "e", disjoint=disjoint)


@pytest.mark.parametrize("disjoint", [None, "links", "nodes"])
@pytest.mark.parametrize("times", [(1, 2, 3, 5, 9), (1.01, 2.3, 3.14159, 5.5, 9.87654)])
def test_a_policy_learns_the_best_set_and_counts_only_real_edges(disjoint, times):
    network = mirrors(disjoint, times)
    run = mmlp.simulate(network, 2, "adaptive", rounds=3000)
    optimum = min(costs(laws_of(network), all_sets(network, 2)))
    assert run.best.expected_longest == pytest.approx(optimum, rel=1e-3)
    assert run.regret / run.rounds < 0.05 * optimum
    assert len(run.traversals) == len(network.edges)


def test_the_covering_phase_tries_every_edge_that_a_set_can_use():
    network = mirrors("links")
    policy = mmlp.make_policy("sdcb", network, 2)
    environment = mmlp.Environment(network)
    for _ in network.edges:
        paths = policy.select()
        policy.update(paths, environment.step(paths))
    usable = {edge for paths in all_sets(network, 2) for path in paths for edge in path}
    assert set(np.flatnonzero(policy.edge_summary()["seen"])) == usable


@pytest.mark.parametrize("disjoint", ["links", "nodes"])
def test_a_router_keeps_its_rules_when_it_avoids_changes_and_is_saved(disjoint, tmp_path):
    network = mirrors(disjoint)
    router = mmlp.Router(network, k=2)
    environment = mmlp.Environment(network)
    for number in range(60):
        with router.start(avoid=[number % 3]) as job:
            assert_feasible(network, job.paths, 2)
            assert number % 3 not in itertools.chain(*job.paths)
            times = environment.step(job.paths)
            job.finish(times if number % 2 else [sum(hops) for hops in times])
    assert len(router.edge_summary()) == len(network.edges)
    assert_feasible(network, router.best().paths, 2)

    router.save(tmp_path / "router.npz")
    for copy in mmlp.Router.load(tmp_path / "router.npz"), pickle.loads(pickle.dumps(router)):
        assert copy.network == router.network
        assert copy.best() == router.best()

    router.change(dataclasses.replace(network, source=AnyOf(["c", "d"])))
    assert {route[0] for route in router.start().routes} == {"c", "d"}


def test_disjoint_links_are_not_found_by_swapping_tails():
    """The two paths that cross between a and b in opposite directions are the best balanced."""
    links = [("s", "a", 1, 9), ("s", "b", 5, 9), ("a", "b", 1, 1), ("b", "t", 5, 9)]
    network = two_way(*links, ("a", "t", 1, 9))
    network = mmlp.with_capacities(network, 1)
    assert mmlp.solve(network, 2).expected_longest == 7
    assert mmlp.solve(dataclasses.replace(network, disjoint="links"), 2).expected_longest == 10


def test_the_bounds_on_regret_count_no_connectors():
    """One mirror that may send both parts is the same as a plain source."""
    plain = mmlp.counterexample()
    routed = dataclasses.replace(plain, source=AnyOf({0: 2}), disjoint="nodes")
    assert mmlp.gap_free_bound(routed, 2, 100) == mmlp.gap_free_bound(plain, 2, 100)
    assert mmlp.gap_dependent_bound(routed, 2, 100) == mmlp.gap_dependent_bound(plain, 2, 100)
    assert mmlp.regret_lower_bound(routed, 2) == mmlp.regret_lower_bound(plain, 2)


def test_a_log_with_mirrors_is_checked_on_all_of_its_slices():
    rng = np.random.default_rng(0)
    times = {site: rng.integers(1, 10, 60) + far for site, far in [("1", 0), ("2", 3), ("3", 50)]}
    rows = [(n, site, "me", time) for site in times for n, time in enumerate(times[site])]
    log = pd.DataFrame(rows, columns=["slice", "source", "target", "time"])
    network = mmlp.read_network(log, AnyOf([1, 2, 3]), "me", disjoint="nodes")
    logged = mmlp.on_log(network, mmlp.solve(network, 2).paths)
    assert logged.slices == 60
    assert logged.mean == pytest.approx(np.maximum(times["1"], times["2"]).mean())
    assert mmlp.backtest(network, 2).scored.slices == 30
    with pytest.raises(mmlp.InputError, match="listed twice"):
        mmlp.read_network(log, AnyOf([1, "1"]), "me")


BOW_TIE = [(u, v, 1, 1) for u, v in ["sa", "sb", "ac", "bc", "cd", "ce", "dt", "et"]]


@pytest.mark.parametrize(
    ("network", "k", "message"),
    [
        (two_way(*BOW_TIE, disjoint="nodes"), 2, "1 path fits with disjoint nodes .* by node c$"),
        (two_way(*BOW_TIE[:4], ("b", "t", 1, 1), disjoint="nodes"), 2, "by node b$"),
        (two_way(("s", "a", 1, 1), ("a", "t", 1, 1), disjoint="nodes"), 2, "by node a$"),
        (two_way(*BOW_TIE, disjoint="links"), 3, r"edge 0 \(s -> a\), edge 2 \(s -> b\)$"),
        (
            dataclasses.replace(two_way(*BOW_TIE), source=AnyOf({"a": 2, "b": 1})),
            4,
            "by source a with 2 parts, source b with 1 part$",
        ),
        (dataclasses.replace(two_way(*BOW_TIE), sink=AnyOf(["t"])), 2, "by sink t with 1 part$"),
    ],
)
def test_the_error_names_what_is_in_the_way(network, k, message):
    with pytest.raises(mmlp.InfeasibleError, match=message):
        mmlp.solve(network, k)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: AnyOf([]), "at least one node"),
        (lambda: AnyOf("ab"), "takes a list"),
        (lambda: AnyOf(["a", "a"]), "'a' is listed twice"),
        (lambda: AnyOf([["a"]]), "hashable"),
        (lambda: AnyOf({"a": 0}), "parts of 'a' must be a whole number of at least 1"),
        (lambda: Network([Edge("a", "b")], AnyOf(["a", "x"]), "b"), "unknown source node 'x'"),
        (lambda: Network([Edge("a", "b")], AnyOf(["a", "b"]), "b"), "both a source and a sink"),
        (lambda: Network([Edge("a", "b")], "a", ["b"]), r"give mmlp.AnyOf\(\['b'\]\)"),
        (lambda: Network([Edge("a", "b"), Edge("c", "b")], ("a", "c"), "b"), "give mmlp.AnyOf"),
        (
            lambda: Network([Edge("a", "b")], "a", "b", disjoint="edges"),
            "must be 'links' or 'nodes'",
        ),
        (lambda: Network([Edge("a", "b")], "a", "b", disjoint=True), "must be 'links' or 'nodes'"),
    ],
)
def test_bad_ends_and_rules_are_refused(build, message):
    with pytest.raises(mmlp.InputError, match=message):
        build()


def test_the_fingerprint_covers_all_that_decides_a_result_and_no_order():
    network = mirrors(None)
    named = [dataclasses.replace(edge, name=index) for index, edge in enumerate(network.edges)]
    variants = [
        network,
        dataclasses.replace(network, source=AnyOf(["a", "b", "c"])),
        dataclasses.replace(network, source="a"),
        dataclasses.replace(network, source=AnyOf(["a"])),
        dataclasses.replace(network, disjoint="links"),
        dataclasses.replace(network, disjoint="links", edges=named),
        dataclasses.replace(network, disjoint="nodes"),
    ]
    assert len({variant.fingerprint() for variant in variants}) == len(variants)
    reordered = dataclasses.replace(network, source=AnyOf({"c": 1, "b": 1, "a": 2}))
    assert reordered.fingerprint() == network.fingerprint()
