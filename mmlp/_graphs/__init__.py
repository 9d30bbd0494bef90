"""A network's shape as arrays, and the graph algorithms that need no laws.

A ``Network``, k and an objective come in. A checked ``Problem`` goes out, on which solving and
learning both start::

    Network --translation.translate--> EdgeList --graph.build_graph--> Graph

``problem.prepare_problem`` takes both steps, and checks by a flow that k paths fit. If they do not,
``infeasibility`` says what is in the way.

Given a weight for each edge of a ``Graph``, ``flow`` then finds the k paths of least total weight,
and writes them to a ``path_set.PathSet``. ``acyclic_flow`` finds the same flow faster where there
is no cycle.

Terms
-----
edge
    A directed edge, known everywhere by its index in ``network.edges``.
connector
    An edge that the translation adds, for several ends or disjoint routes. It takes no time, and
    its index is beyond the network's edges. Users never see one.
usable edge
    One that stays in the adjacency lists. ``build_graph`` drops those that plainly lie on no path.
path
    The edges of a simple path from the source to the sink, in order. Each is one *hop*.
path set, or set
    k paths, which may repeat. It *fits* if no edge carries more of them than its capacity.
load
    The number of paths, or units of flow, that an edge carries.
"""
