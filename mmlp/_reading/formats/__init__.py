"""The syntax of each format. Bytes come in, and a table, a graph or links go out.

``registry`` lists the file formats, and states what a parser must do. The parsers are:

- ``delimited``: CSV, TSV and any text that no other format claims. It passes ruled tables on to
  ``markdown``, and networkx's lines with attributes to ``edge_list``.
- ``workbook``: xlsx.
- ``parquet``.
- ``json_text``: JSON Lines, and by way of ``json_document``, any other JSON. That uses ``records``
  for objects, ``json_services`` for Prometheus and OSRM, and ``node_link`` for graphs.
- ``gml``, ``graphml`` and ``tntp``.

``dataframe``, ``networkx_graph`` and ``topohub_graph`` do the same for inputs that are not files.

A format of rows and cells knows nothing of titles, headers or matrices. It hands a grid to
``shapes/``, which finds the table.
"""
