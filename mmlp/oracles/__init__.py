"""Laws in, path set out. The public entry points are ``mmlp.solve`` and ``mmlp.Oracle``."""
