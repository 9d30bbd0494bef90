"""Find and learn the k routes whose slowest one arrives soonest."""

from ._checking.backtest import Backtest, backtest
from ._checking.on_log import OnLog, on_log
from ._model import laws as _laws
from ._model import naming as _naming
from ._model.errors import InfeasibleError, InputError, LimitError, MMLPError
from ._model.generators import counterexample, grid, with_capacities, with_jitter, with_replay
from ._model.laws import (
    Discrete,
    Exponential,
    Gamma,
    Law,
    LogNormal,
    Normal,
    Pareto,
    Uniform,
    Weibull,
)
from ._model.network import Edge, Network, Paths
from ._model.version import __version__
from ._oracles.oracle import Oracle
from ._policies.interface import Policy
from ._policies.learner import Learner
from ._policies.making import load_policy, make_policy
from ._policies.specs import POLICIES, PolicySpec
from ._reading.read import from_networkx, read_network
from ._runs.bounds import gap_dependent_bound, gap_free_bound
from ._runs.environment import Environment
from ._runs.revisions import DECISIONS
from ._runs.run import Run
from ._runs.simulation import Simulation, simulate
from ._scoring.cost import expected_longest, finishing_time
from ._solving.solve import Solution, least_total_paths, solve

__all__ = [
    "DECISIONS",
    "POLICIES",
    "Backtest",
    "Discrete",
    "Edge",
    "Environment",
    "Exponential",
    "Gamma",
    "InfeasibleError",
    "InputError",
    "Law",
    "Learner",
    "LimitError",
    "LogNormal",
    "MMLPError",
    "Network",
    "Normal",
    "OnLog",
    "Oracle",
    "Pareto",
    "Paths",
    "Policy",
    "PolicySpec",
    "Run",
    "Simulation",
    "Solution",
    "Uniform",
    "Weibull",
    "__version__",
    "backtest",
    "counterexample",
    "expected_longest",
    "finishing_time",
    "from_networkx",
    "gap_dependent_bound",
    "gap_free_bound",
    "grid",
    "least_total_paths",
    "load_policy",
    "make_policy",
    "on_log",
    "read_network",
    "simulate",
    "solve",
    "with_capacities",
    "with_jitter",
    "with_replay",
]


_naming.publish(__name__)
_naming.keep_importable(  # Pickles of 0.1.0 name these.
    [
        f"mmlp.{name}"
        for name in (
            "_errors",
            "_laws",
            "_network",
            "_simulation",
            "oracles",
            "oracles._solve",
            "policies",
            "policies._specs",
        )
    ],
    {"Replay": _laws.Replay, **{name: globals()[name] for name in __all__}},
)
