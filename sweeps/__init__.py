"""Experiments with mmlp's policies, run on Ray and stored in Parquet.

Start a sweep with ``sweeps.run`` or ``python -m sweeps.grid``. Read its results with
``sweeps.analysis``, or make a page of them with ``python -m sweeps.report``.

Terms
-----
sweep
    Many runs: every combination of some settings, policies and seeds.
spec
    What a sweep is asked to do. Its *options* come from flags or keywords, a TOML file or a preset.
setting
    A network, k, a capacity, an objective, and the conditions of feedback.
run
    One policy and one seed on one setting. Its *id* is a digest of all that decides its results,
    so a later sweep can skip it or give it more rounds.
plug-in
    A user's own policy class.
driver
    The process that starts a sweep. It hands out the runs, and it alone writes results.
actor
    A Ray process that holds one CPU. It starts one worker, and watches it for the driver.
worker
    The process that plays runs, one at a time.
result folder
    Where a sweep's tables, checkpoints and logs are kept, on a disk or on S3. Any number of sweeps
    can add to it, one after another.

Map
---
::

    options -> _planning -> plan -> _running -> records -> _storage -> result folder
    result folder -> _storage -> analysis -> DataFrames -> _report -> a summary or a page

``_planning``
    Checks the options, reads the networks, and lists the runs with their ids.
``_running``
    Finds the runs that the folder lacks, and has Ray do them.
``_storage``
    Reads and writes the result folder, so that a crash at any point leaves it usable.
``analysis``
    Turns the tables into DataFrames of regret, with intervals from ``_statistics``.
``_report``
    Makes the table that ends a sweep, and the HTML page.
``grid``, ``report``
    Hold the two commands.

All of this uses only the public names of ``mmlp``, which knows nothing of it.
"""

from mmlp import __version__
from mmlp.frontend import publish as _publish
from sweeps._running.api import run
from sweeps._running.connection.errors import ClusterError
from sweeps._running.driver import Outcome
from sweeps._storage.errors import StorageError

__all__ = ["ClusterError", "Outcome", "StorageError", "__version__", "run"]


_publish(__name__)
