"""The true cost of one set, with a proven error interval, and the law of its finishing time.

``set_cost`` is the entry. It takes laws, paths, an objective and an ``accuracy.Accuracy``, and uses
the first method that the accuracy can afford::

    exact_methods   1. the compiled scorer, on the common step
                    2. enumerating every total of each path
                    3. Fourier transforms, on the common step
    set_cost        4. Fourier transforms, on a lattice that is fitted to the set

``transform`` carries out the last two, and ``error_bounds`` proves the interval of the fourth,
which alone is inexact. All but the first find each path's total, and ``totals`` combines those.

The chance to miss a deadline is read from an exact finishing time. Otherwise ``miss_chance`` bounds
it path by path, and ``delay_sums`` adds up the laws for that.

``moment_bounds`` is a second entry, for when a time limit leaves room for none of these.

What goes out is defined in ``results``, and is in the network's unit.
"""
