"""The policies with a pooled prior need no covering phase, and never get stuck."""

import numpy as np
import pytest

import mmlp


def share_on_best(network, k, name, seed):
    """Return the share of rounds 2,000 to 3,000 that used the best set's least used edge."""
    simulation = mmlp.Simulation(network, k, name, seed)
    before = simulation.advance(2000).result().traversals
    run = simulation.advance(3000).result()
    return min((run.traversals - before)[edge] for path in run.best.paths for edge in path) / 1000


def one_fast_edge_among_many():
    laws = [mmlp.Discrete([100 + edge, 101 + edge]) for edge in range(30)]
    return mmlp.Network([mmlp.Edge("s", "t", law) for law in [*laws, mmlp.Discrete([1])]], "s", "t")


def hidden_shortcut():
    """Judged by the direct edge, the three others together would take 150."""
    times = {"st": 50, "sa": 2, "ab": 2, "bt": 2}
    return mmlp.Network(
        [mmlp.Edge(*ends, mmlp.Discrete([t])) for ends, t in times.items()], "s", "t"
    )


def rare_delays():
    laws = mmlp.Discrete([2, 200], [0.97, 0.03]), mmlp.Discrete([3, 4])
    return mmlp.Network([mmlp.Edge("s", "t", law) for law in laws], "s", "t")


@pytest.mark.parametrize("name", ["thompson-pooled", "thompson-pooled:oracle=approx", "adaptive"])
@pytest.mark.parametrize(
    ("make", "k"),
    [
        (mmlp.counterexample, 2),
        (one_fast_edge_among_many, 1),
        (hidden_shortcut, 1),
        (rare_delays, 1),
    ],
)
def test_no_seed_gets_stuck(name, make, k):
    min_share = 0.5 if name == "adaptive" else 0.8  # It gives a risky edge another chance.
    assert min(share_on_best(make(), k, name, seed) for seed in range(10)) > min_share


def test_there_is_no_covering_phase():
    random = np.random.default_rng(0)
    pairs = [(u, v) for u in range(10) for v in range(10) if u != v]
    edges = [
        mmlp.Edge(u, v, mmlp.Discrete(random.integers(50, 150) + np.arange(9))) for u, v in pairs
    ]
    pooled, covering = (
        mmlp.simulate(mmlp.Network(edges, 0, 1), 2, name, 300)
        for name in ("thompson-pooled", "thompson")
    )
    assert np.count_nonzero(pooled.traversals) < 0.7 * np.count_nonzero(covering.traversals)
    assert pooled.regret < covering.regret / 2
