"""The networks of the stored fixtures. They never change."""

import mmlp


def mixed_scales():
    """Times that share no step, under a generous time-out."""
    laws = [
        mmlp.Discrete([20.25, 23.123456]),
        mmlp.Discrete([21.5]),
        mmlp.Discrete([10.1, 55.7, 9000], [0.8, 0.19, 0.01]),
        mmlp.Discrete([300.3, 400.4]),
    ]
    return mmlp.Network(
        [mmlp.Edge("a", "b", law) for law in laws], "a", "b", name="mixed", unit="ms", max_time=5000
    )
