"""Bounds on regret: the paper's two upper bounds for SDCB, and a lower bound for any policy.

A network and k come in, and a number goes out. ``assumptions`` refuses what no bound covers, and
``enumeration`` lists the feasible sets. ``upper_bounds`` puts these into the paper's formulas.

The lower bound has terms of its own. An edge is *free* if no optimal set uses it. A *confusing*
network differs from the true one on free edges alone, and has a set that beats the optimal ones.
That set is its *rival*. A policy plays each set some multiple of ln n times in n rounds, which
gives each edge a *rate* of traversals. Its *information* against a confusing network is the sum
over the edges of the rate times the KL divergence from the true law to the confusing one.

``lower_bound`` gives the argument, and runs these steps:

1. ``instance`` puts the laws on their common step, and costs every set exactly.
2. ``rivals`` seeks, for each rival, the confusing network against which given rates have the least
   information. It uses ``cost_gradient``, ``cheapest_change`` and ``roots``.
3. ``programme`` solves the linear programme on the networks found, for new rates. Back to step 2.
4. ``certificate`` checks the programme's dual solution, and returns the value that it proves.

Steps 2 and 3 decide only how high the bound is. That it holds rests on steps 1 and 4 alone.
"""
