"""The statistics behind ``sweeps.analysis`` and the report. Nothing here reads a file.

In come rows of the ``runs`` table, or arrays of regret by round. Out go means, intervals and
exponents.

``counting``
    Which runs *count*, that is, are averaged in, and how many of the others there are.
``intervals``
    Means and confidence intervals over seeds, which allow for skew.
``final_means``, ``mean_curves``
    Those for each group's regret at its horizon, and at every recorded round.
``leads``
    Whether one policy's lead over another is clear.
``exponents``
    How regret grows with the round or its logarithm, and with an axis such as the grid's size.

A *group* is a set of runs that agree in the *keys*, which are columns. It gives one row of a
result, or one curve.
"""
