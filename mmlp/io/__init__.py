"""Files in, Network out. The public entry point is ``mmlp.read_network``."""
