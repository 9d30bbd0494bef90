"""Experiments with mmlp's policies, run on Ray and stored in Parquet."""

from mmlp import __version__

from ._cluster import ClusterError
from ._driver import Outcome, run
from ._folder import StorageError

__all__ = ["ClusterError", "Outcome", "StorageError", "__version__", "run"]
