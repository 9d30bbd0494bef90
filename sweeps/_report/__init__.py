"""Results as people read them: the page of ``sweeps.report``, and the table that ends a sweep.

In come the DataFrames of ``sweeps.analysis``. For the page, they pass through these modules, and
come out as files by name, which the caller writes:

``content``
    Loads the runs, decides which count, and builds the tables.
``ranking``, ``headline``
    Find the leading policy in each setting, and sum that up in a few sentences.
``slopes``, ``parameters``
    Set each policy's slope beside the lower bound, and find the parameters that vary.
``pictures``, ``figures``, ``styles``
    Choose what to draw, draw each kind of figure, and give all figures one look.
``page``, ``exports``
    Fill the template ``page.html``, and write the tables as CSV and LaTeX.

``summary`` prints the terminal's table instead, with the same ranking. Both take the text for
numbers and settings from ``wording``.

A *setting* here includes the horizon: its runs differ in policy and seed alone. A run *counts* if
it is averaged in, which takes the status ``ok`` and, as a rule, a proven optimum.

Names of networks, nodes and policies come from users, so each output escapes them in its own way.
"""
