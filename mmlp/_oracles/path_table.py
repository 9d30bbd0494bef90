from mmlp._oracles.path_listing.path_table import list_paths  # noqa: F401  # SHIM
