r"""Reading networks from files, DataFrames and networkx graphs.

::

                                  Table ------------ tables/ --.
                                /                               \
    file -> bytes -> formats/ --- AttributedGraph -- graphs/ ----- ParsedNetwork -> Network
                                \                               /
                                  -----------------------------'

``read`` takes these steps in turn, and is the place to start:

1. ``files`` loads the bytes, and ``text`` decodes them unless the format is binary.
2. A parser from ``formats/`` reads the syntax. It returns a ``Table`` or an ``AttributedGraph``,
   or a ``ParsedNetwork`` if the format itself says what every number means. Where rows and
   cells may hold titles, a header or a matrix, ``shapes/`` finds the table among them.
3. ``tables/`` or ``graphs/`` turns that into the links of a ``ParsedNetwork`` (see ``parsed``).
   Both ask ``roles/`` which column or attribute holds what, and read cells with ``values/``.
4. ``assembly`` names the nodes, finds the source and the sink, and builds the ``Network``.

Imports run one way: from ``read`` to ``formats/``, to ``shapes/``, to ``tables/`` and ``graphs/``,
to ``roles/``, to ``values/``. Any of them may use ``options``, ``limits`` and ``messages``.

Terms
-----
link
    A connection as the file describes it. It becomes one edge, or two if it is undirected.
role
    What a column or an edge attribute holds, such as the source, the time or the capacity.
note
    A sentence in ``Network.notes`` that tells the user what was used or assumed. Nothing is
    guessed in silence: an assumption gets a note, and an ambiguity is an ``InputError`` that
    names the option which settles it.

Adding a file format
--------------------
1. Write ``parse_NAME(data, options)`` in a new module of ``formats/``. Its contract is at the
   top of ``formats/registry.py``. Short models are ``formats/parquet.py`` for a table and
   ``formats/gml.py`` for a graph.
2. Add a ``Format`` to ``FORMATS`` in ``formats/registry.py``.
3. Name it for users: in ``messages.SUPPORTED_FORMATS``, ``read_network``'s docstring and
   docs/networks.md.
4. If it is text, add a sample to ``FILES`` in tests/mmlp/reading/samples.py. The tests then also
   read it in every encoding, without its suffix, and damaged.
"""
