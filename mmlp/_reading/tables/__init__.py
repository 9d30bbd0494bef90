"""Interpreting a table of measurements or of links, whichever format it came in.

A ``Table`` (see ``table``) comes in, and ``links.interpret_table`` returns a ``ParsedNetwork``:

1. ``layout`` settles which columns hold what, and ``lists`` unpacks cells with several times.
2. ``rows`` reads every row's ends and time, with ``clock`` for when it was measured, ``losses``
   for whether it was lost, and ``probes`` for how many probes it sums up.
3. ``grouping`` sorts the rows into links.
4. ``links`` gives each link its law, its capacity and its name.

A log may have a hundred million rows, so no step loops over rows in Python. ``columns`` turns a
column into a numpy array, and works on each distinct text only once.

Of these modules, only ``table`` can be imported without pyarrow, which is slow to load.
"""
