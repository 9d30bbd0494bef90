"""Simulations: a policy plays against a seeded environment, and its regret is measured.

A network with known laws and a policy come in, and a ``Run`` goes out. In each *round* the policy
picks a set of k paths, the environment draws a time for every traversal, and the policy is told
those times. A set's *gap* is its expected cost less the best set's, and *regret* is the sum of the
gaps of the sets played. It comes from the true laws, never from the times that were drawn.

``simulation`` puts the pieces together, in this order:

1. ``optimum`` solves the network once, for the best set.
2. ``environment`` draws the times, with ``sampler``. ``pipeline`` holds them back while their job
   is in flight, and says what the policy is told.
3. ``compiled_loop`` plays many rounds of a built-in policy in one call. A user's policy is played
   from Python instead, with the same draws.
4. ``regret`` adds each round's gap, and ``schedule`` says at which rounds the sum is recorded.
5. ``run`` holds the result.

Beside that flow, ``revisions`` says which runs a release has changed.
"""
