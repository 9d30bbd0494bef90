"""What single cells mean, in a table or on a graph's edge.

Text comes in, and numbers and laws go out. Nothing here knows of files or of whole tables.

- ``units``: the units of time and their spellings.
- ``numbers``: numbers as people write them, such as ``1.234,5``, ``25 ms`` and ``00:12:30``.
- ``durations``: durations in parts, such as ``1 hour 5 mins``.
- ``lists``: several times in one cell, such as ``[20, 21]``.
- ``ids``: ids that are the same number, such as ``2`` and ``2.0``.
- ``loss_marks``: cells that stand for a lost measurement, such as ``-1`` and ``timeout``.
- ``moments``: laws from a mean and a spread.
- ``capacities``: what to say of a capacity that looks like a rate.
"""
