from sweeps._storage.errors import StorageError  # noqa: F401  # SHIM
