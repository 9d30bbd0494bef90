"""Deciding which column holds what. A graph's edge attributes count as columns here.

Names come in, with a way to look at the first cells, and each role gets its column's index.

1. ``headings`` reads each name as a quantity, a statistic and a unit.
2. ``candidates`` says which roles a heading could have.
3. ``cell_kinds`` tells what a column's first cells are, such as numbers, timestamps or lists.
4. ``times``, ``directions`` and ``statuses`` weigh names and cells together, for the roles in
   which a name alone would mislead. The last two also say what such a column's cells mean.
5. ``assignment`` chooses among the candidates, obeys the user's ``*_column`` options, asks where
   a doubt remains, and reports what it chose and what it passed over.

The roles are source, target, time, spread, unit, capacity, link, directed, status and clock, and
for counts of probes, sent, lost, received and loss. To have another name recognised, add it to
the word lists in these modules.
"""
