"""Estimators: observations in, one estimate for each edge out, once a round.

An estimate is a CDF or a length. The oracle takes it for the truth, so all of a policy's
exploration lies in how its estimator departs from the empirical laws. ``base`` states what an
estimator must do, and ``dispatch`` is how compiled code calls one. These are the structs:

``confidence_bounds``
    Optimism in the face of uncertainty. Its formulas are in ``sdcb``, ``kl`` and ``clcb``.
``thompson``
    A random law for each edge, which ``dirichlet`` draws.
``pooled``
    The same with a prior from the other edges.
``adaptive``
    The same for networks that may change. It is the default in a service.
``moving_average``
    A baseline that never explores.

Throughout, n is the number of the round, counted from 1, and T is an edge's number of times.
"""
