"""The error for all that goes wrong with Ray."""

from mmlp import MMLPError

HOW_TO_GO_ON = "What was stored is kept, and the same command goes on from there."


class ClusterError(MMLPError):
    """Ray cannot be reached, or its workers cannot run this sweep.

    It is raised on Windows, if Ray is missing, does not start, cannot be joined or dies, and if
    workers cannot start or have other versions than the driver. What was stored is kept, so the
    sweep can be resumed.
    """
