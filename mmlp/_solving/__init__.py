"""The solver: a network with known laws comes in, and the best k paths and a lower bound go out.

Each edge takes a random time, whose distribution is its *law*. A *set* is k paths from the source
to the sink, which may repeat. It is *feasible*, or *fits*, if it keeps to the edges' capacities.
Every traversal of an edge draws its own time. The *job* ends when all paths have arrived, or all
but ``spare`` of them.

The way to an answer
--------------------
1. ``solve`` checks the arguments, and shares a time limit between searching and costing.
2. ``state`` starts a `SolverState` from the min-cost flow on the edges' means. It holds the
   incumbent, which is the best set so far, and a lower bound on the optimum.
3. ``stages`` lists the stages that improve that state, in their order and with their budgets. They
   use the local search of ``mmlp._heuristics``, the polynomial-time lower bounds in ``bounds/``,
   and the branch and bound in ``search/``. For the expected longest time, most of them work on a
   `LatticeState` (``lattice_state``), which is written back to the `SolverState` afterwards.
4. ``solution`` costs the final incumbent as precisely as the time allows, and returns a `Solution`.

Terms
-----
lattice, step, point
    A lattice holds the laws at the numbered points of a time axis. They lie one step apart up to
    the *knee*, and ever further apart in the *geometric tail* beyond it. A lattice is *exact* if it
    changes no law. That of a `LatticeState` keeps every mean and can only raise a set's cost. That
    of `EnvelopeSearch` rounds times down, and can only lower it.
mean bound
    The least average of the means of k paths that fit. Without a spare, no set ends sooner on
    average.
precision
    One of the rising ``PRECISIONS``, at which a true cost is computed. A higher one takes more
    work, and gives a narrower interval.
true cost, lattice cost
    A set's cost under the network's own laws, as an interval in the network's unit; and its cost
    under the discretised laws, in steps of the lattice.
work
    An estimate of the multiplications done. Budgets count work, so that answers do not depend on
    the machine. A change to a budget, or to the work charged for anything, moves the point at which
    a hard search stops. That can change a run's optimum, which calls for an entry in
    ``mmlp/_runs/revisions.py``.
slice
    Everything slow is a generator, which yields the work of each short slice. Between two slices
    the caller may stop it, or run something else and come back. Only the generators in
    ``LOWER_BOUNDS`` yield bounds instead. Building a lattice and costing a set are not sliced.
    Under a time limit they may be given up, as ``mmlp._lattice.clock`` describes.
equivalence class
    Paths that add up the same laws, in any order, are of one class. Sets whose paths are of the
    same classes are of one class too, and cost the same under every objective. Classes are told
    apart by 64-bit hashes alone, so a proof assumes that those do not collide.

Adding a lower bound
--------------------
For a polynomial-time bound on the expected longest time:

1. Write a module in ``bounds/`` with a generator that takes a `LatticeState`, and yields lower
   bounds in steps. ``bounds/registry.py`` has the contract, and ``bounds/bottleneck.py`` is a
   short example.
2. Add the generator to ``LOWER_BOUNDS`` in ``bounds/registry.py``, and a line on it to the list in
   ``bounds/__init__.py``.
3. ``tests/mmlp/solving/test_lower_bounds.py`` now checks it against brute force. It also demands
   that the bound is tight, and above the mean bound, on some network. Add a family of networks
   there if none shows that.
4. If the bound changes the set that `solve_reproducibly` returns for some network, add an entry to
   ``mmlp/_runs/revisions.py``.

A bound for a spare or a deadline is a stage of its own in ``stages._solve_other_objective``, which
raises the `SolverState`'s bounds directly. For a bound that prunes within the branch and bound, see
``search/pruning/__init__.py``.
"""
