"""The syntax of each format. Bytes come in, and a table, a graph or links go out.

``registry`` lists the file formats, and states what a parser must do. The parsers are:

- ``delimited``: CSV, TSV and any text that no other format claims. It uses ``header`` to find the
  columns, ``matrix`` for a square matrix, and ``edge_list`` for networkx's lines with attributes.
- ``workbook``: xlsx, by way of ``delimited``.
- ``parquet``.
- ``json_text``: JSON Lines and JSON records, and by way of ``node_link``, graphs.
- ``gml``, ``graphml`` and ``tntp``.

``dataframe``, ``networkx_graph`` and ``topohub_graph`` do the same for inputs that are not files.
"""
