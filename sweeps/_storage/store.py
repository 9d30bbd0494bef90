from sweeps._storage.writing.run_store import Store, open_store  # noqa: F401  # SHIM
