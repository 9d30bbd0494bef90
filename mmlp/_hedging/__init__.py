"""A late spare: the routes and the delay that make the best use of a budget of extra traffic.

A *plan* sends its *first* paths at once. If the job has not ended after the *delay*, it sends its
*later* paths too, which are the spare parts. The job ends when as many parts have arrived as were
sent first.

Two facts make that a problem which the solver knows:

- A part that is held back changes nothing, since the job had ended before it would have left. So a
  plan finishes exactly like an ordinary set with a spare, whose later paths take the delay longer.
- A sooner delay is never worse, but costs more traffic. So the best delay is a quantile of the time
  that the first paths take, and only the paths need to be searched for.

``plan`` has the public ``hedge`` and its answer. It calls ``search`` for the paths, which runs
``branch_and_bound`` on a ``state``. That costs a set as a plan, with the quantile from ``delay``.
"""
