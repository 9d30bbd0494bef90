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


def mirrors():
    """Two sources, named links in both directions, and routes that must share none of them."""
    links = [("eu", "hub", "fibre"), ("eu", "hub", "radio"), ("us", "hub", "cable")]
    links += [("hub", "me", "fibre"), ("hub", "me", "radio"), ("us", "me", "satellite")]
    edges = []
    for number, (u, v, name) in enumerate(links):
        law = mmlp.Discrete([10 + number, 90], [0.9, 0.1])
        edges += [mmlp.Edge(u, v, law, 2, name), mmlp.Edge(v, u, law, 2, name)]
    sources = mmlp.AnyOf({"eu": 2, "us": 1})
    return mmlp.Network(edges, sources, "me", name="mirrors", disjoint="links")
