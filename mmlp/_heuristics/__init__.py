"""Local search: a good set of k paths in polynomial time, without a proof that it is the best.

A ``Graph`` and a ``Scorer``, which costs sets under the edges' laws, come in. The best set found,
the *incumbent*, goes out in a ``PathSet`` that the caller owns. The solver searches on known laws
until it stops gaining, and a learning policy takes one step a round.

local_search
    The method, and its entry points. Start here.
moves
    Builds a *trial* set by a min-cost flow, and keeps it if it costs less than the incumbent.
balancing
    Evens out the paths of a trial set, by exchanging segments between them.
search_state
    ``LocalSearch``, the arrays that the other three work on.

Times are in lattice steps. An edge's *weight* is what the flow minimises: its mean time, plus some
multiple of its variance. A set's *cost* is its exact value on the lattice, under the objective.
"""
