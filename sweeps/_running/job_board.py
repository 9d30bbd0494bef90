from sweeps._running.scheduling.tracker import JobBoard  # noqa: F401  # SHIM
