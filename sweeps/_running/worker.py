from sweeps._running.workers.worker import Worker  # noqa: F401  # SHIM
