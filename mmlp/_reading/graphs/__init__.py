"""Interpreting a graph with attributes, whether from JSON, GML, GraphML, topohub or networkx.

An ``AttributedGraph`` (see ``graph``) comes in, and ``links.interpret_graph`` returns a
``ParsedNetwork``. On the way, ``laws`` finds each edge's law, and turns to ``geography`` if only
the nodes' coordinates are known.
"""
