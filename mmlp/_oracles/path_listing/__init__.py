"""What all three exact oracles share: a list of every path, and a walk through the sets of them.

path_table
    Lists the paths of a ``Graph`` once. From then on a *path* is a row number in that table.
set_enumeration
    Takes some of those paths, the *candidates*, each with a *score*. It walks the sets of k
    candidates that fit the capacities, those of low scores first. The caller decides what a score
    is: ``cheapest_sets`` bounds costs by it, and ``exact.bottleneck`` orders lengths by it.
ties
    Says when two costs or lengths count as equal.

A candidate's *rank* is its place in order of score. A set under construction has k *slots*, and the
path in a slot is its *pick*.
"""
