"""Finding the table among rows of cells, whether they come from text, a workbook or a DataFrame.

A ``Grid`` (see ``grid``) comes in, and ``finding.find_table`` returns a ``Table`` with a row for
each measurement. It tries these shapes in turn:

1. Columns under a header that names the source, the target and the time. ``header`` finds it.
2. A matrix or a pivot table. ``matrix`` finds its cells, and ``matrix_links`` lists them as rows.
3. An edge list without a header.

``margins`` reads the titles and footnotes around any of them.
"""
