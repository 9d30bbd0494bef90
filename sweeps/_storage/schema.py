from sweeps._storage.format.schema import Record  # noqa: F401  # SHIM
