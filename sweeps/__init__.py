"""Experiments with mmlp's policies, run on Ray and stored in Parquet."""

from mmlp import __version__
from mmlp.frontend import publish as _publish
from sweeps._running.cluster import ClusterError
from sweeps._running.driver import Outcome, run
from sweeps._storage.files import StorageError

__all__ = ["ClusterError", "Outcome", "StorageError", "__version__", "run"]


_publish(__name__)
