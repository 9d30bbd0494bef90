"""Deciding which column holds what. A graph's edge attributes count as columns here.

Names come in, with a way to look at the first cells, and each role gets its column's index.

1. ``headings`` reads each name as a quantity, a statistic and a unit.
2. ``candidates`` says which roles a heading could have.
3. ``cell_kinds`` tells durations from timestamps, where the name leaves that open.
4. ``assignment`` chooses among the candidates, obeys the user's ``*_column`` options, and reports
   what it chose.

The roles are source, target, time, spread, unit, capacity, link, directed, status and clock.
To have another name recognised, add it to the word lists in ``headings`` or ``candidates``.
"""
