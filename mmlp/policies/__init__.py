"""Observations in, laws for an oracle out. The public entry point is ``mmlp.make_policy``."""
