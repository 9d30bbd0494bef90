"""What users hold: networks, the laws of their edges, and errors. It is all plain Python.

This is the bottom layer, and imports no other package of mmlp. Laws go into ``Edge`` objects, and
edges into a ``Network``. A network, a number of paths k and an ``Objective`` are then what every
solver and policy starts from. All of these check their arguments when they are built and never
change afterwards, so the layers above trust them.

Laws
    ``laws`` has the base class and the laws with finitely many times. ``laws_continuous`` has the
    parametric families, ``laws_survival`` their survival functions, ``laws_variance`` their
    variances, and ``laws_stacked`` evaluates many laws of one family at once. ``readings`` keeps
    the rows of a log beside a law, and lines edges up by the log's clock. ``losses`` tells lost
    measurements from real ones. ``time_step`` finds the common step of some times.
Networks
    ``network`` defines them, ``generators`` builds them from parameters, and ``transforms`` makes
    changed copies. ``ends`` lets a source or a sink be any of several nodes, ``links`` finds the
    two directions of a link, and ``path_rules`` says which path sets are feasible. ``objective``
    says which is best.
Bad input
    ``errors`` has the exceptions, and ``validation`` the argument checks that raise them.
    ``keywords`` answers a misspelt keyword with the nearest one.
Tools for all layers
    ``arrays`` (array types), ``seeds`` (random streams), ``state`` (checking saved arrays),
    ``locking`` (thread safety), ``public_names`` and ``version``.

Terms
-----
edge
    A directed edge of a network, known by its index. Its capacity is the number of paths that may
    use it at once. An edge of capacity 0 is *closed*.
law
    The probability distribution of the time that one traversal of an edge takes.
path, route
    A path is a tuple of edge indices from the source to the sink. Its route is the same as nodes.
path set
    The k paths of one job. One *part* of the job travels on each.
finishing time
    When the job ends, which is when all but ``spare`` of its parts have arrived.
common step
    The largest step of which all of some times are whole multiples.
log, clock, slice
    A log is a table of measured times. Its clock is the column that says when each was measured,
    and a slice holds the measurements of all edges that count as simultaneous.
"""
