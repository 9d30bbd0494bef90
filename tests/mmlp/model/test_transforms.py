"""Changed copies of a network."""

import mmlp


def test_jitter_spreads_fixed_times_differently_per_edge():
    fixed = mmlp.Network([mmlp.Edge(0, 1, mmlp.Discrete([10]))] * 20, 0, 1)
    network = mmlp.with_jitter(fixed, 0.3)
    spreads = [law.values.std() for law in network.laws()]
    assert 1.5 <= min(spreads) < max(spreads) <= 4.5
    assert min(law.values[0] for law in network.laws()) > 10
    assert "modelled, not measured" in network.notes[0]
