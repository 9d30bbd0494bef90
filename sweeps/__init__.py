"""Experiments with mmlp's policies, run on Ray and stored in Parquet."""

from mmlp import __version__

from ._running.cluster import ClusterError
from ._running.driver import Outcome, run
from ._storage.folder import StorageError

__all__ = ["ClusterError", "Outcome", "StorageError", "__version__", "run"]
