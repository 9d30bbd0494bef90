from sweeps._storage.writing.flusher import Writer  # noqa: F401  # SHIM
