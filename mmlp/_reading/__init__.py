r"""Reading networks from files, DataFrames and networkx graphs.

::

                                  Table ------------ tables/ --.
                                /                               \
    file -> bytes -> formats/ --- AttributedGraph -- graphs/ ----- ParsedNetwork -> Network
                                \                               /
                                  -----------------------------'

Start at ``_read_file`` in the module ``read``, which takes these steps in turn:

1. ``files`` loads the bytes, ``formats/registry`` recognises their format, and ``text`` decodes
   them unless the format is binary.
2. A parser from ``formats/`` reads the syntax. It returns a ``Table`` or an ``AttributedGraph``,
   or a ``ParsedNetwork`` if the format itself says what every number means. Where rows and
   cells may hold titles, a header or a matrix, ``shapes/`` finds the table among them.
3. ``tables/`` or ``graphs/`` turns that into the links of a ``ParsedNetwork`` (see ``parsed``).
   Both ask ``roles/`` which column or attribute holds what, and read cells with ``values/``.
4. ``assembly`` names the nodes, finds the source and the sink, and builds the ``Network``.

Imports run one way: from ``read`` to ``formats/``, to ``shapes/``, to ``tables/`` and ``graphs/``,
to ``roles/``, to ``values/``. An import may skip steps. The modules ``options``, ``limits``,
``messages``, ``parsed`` and ``text`` are shared, and import from none of these directories.

Terms
-----
link
    A connection as the file describes it. It becomes one edge, or two if it is undirected.
source, target, sink
    A link runs from its source to its target. The network also has a source, where all paths
    start, and a sink, where they end. So ``source_column`` is about links, and the option
    ``source`` is about the network.
time, clock
    A time is how long a link takes to cross. The clock says when that was measured.
law
    The probability distribution of a link's time.
spread
    The standard deviation or the variance of a time.
capacity
    The number of paths that a link can carry. A link with a capacity of 0 is closed.
probe, loss
    A probe is one attempt to measure a time, such as a ping. A loss is a probe that gave no time.
role
    What a column or an edge attribute holds, such as the source, the time or the capacity.
note
    A sentence in ``Network.notes`` that tells the user what was used or assumed. Nothing is
    guessed in silence: an assumption gets a note, and an ambiguity is an ``InputError`` that
    names the option which settles it.

Adding a file format
--------------------
1. Write ``parse_NAME(data, options)`` in a new module of ``formats/``. Its contract is at the
   top of ``formats/registry.py``. Short models are ``formats/edge_list.py`` for a table in text,
   ``formats/parquet.py`` for a binary table and ``formats/gml.py`` for a graph.
2. Add a ``Format`` to ``FORMATS`` in ``formats/registry.py``. Its place in the list matters, as
   the first signature that matches wins.
3. Name it for users: in ``messages.SUPPORTED_FORMATS``, ``read_network``'s docstring and
   docs/networks.md. Also add it to the list of parsers in ``formats/__init__.py``.
4. If it is text, add a sample to ``FILES`` in tests/mmlp/reading/samples.py. Its key is a file
   name with the suffix, and its value is ``(text, (source, sink))``. Run tests/mmlp/reading,
   which then also reads it in every encoding, without its suffix, and damaged.
"""
