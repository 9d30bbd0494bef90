"""Find and learn the k routes whose slowest one arrives soonest."""

from mmlp._checking.backtest import Backtest, backtest
from mmlp._checking.on_log import OnLog, on_log
from mmlp._hedging.plan import Hedge, hedge
from mmlp._model import laws as _laws
from mmlp._model import public_names as _public_names
from mmlp._model.ends import AnyOf
from mmlp._model.errors import InfeasibleError, InputError, LimitError, MMLPError
from mmlp._model.generators import counterexample, grid
from mmlp._model.laws import Discrete, Law
from mmlp._model.laws_continuous import (
    Exponential,
    Gamma,
    LogNormal,
    Normal,
    Pareto,
    Uniform,
    Weibull,
)
from mmlp._model.network import Edge, Network, Paths
from mmlp._model.transforms import with_capacities, with_jitter, with_replay
from mmlp._model.version import __version__
from mmlp._oracles.oracle import Oracle
from mmlp._policies.built_in import POLICIES
from mmlp._policies.factory import load_policy, make_policy
from mmlp._policies.feedback import AtLeast
from mmlp._policies.interface import Policy
from mmlp._policies.learner import Learner
from mmlp._policies.router import Job, Router
from mmlp._policies.specs import PolicySpec
from mmlp._reading.read import from_networkx, read_network
from mmlp._regret_bounds.lower_bound import regret_lower_bound
from mmlp._regret_bounds.upper_bounds import gap_dependent_bound, gap_free_bound
from mmlp._runs.environment import Environment
from mmlp._runs.revisions import DECISIONS
from mmlp._runs.run import Run
from mmlp._runs.simulation import Simulation, simulate
from mmlp._scoring.evaluation import expected_longest, finishing_time
from mmlp._solving.solution import Solution
from mmlp._solving.solve import least_total_paths, solve

__all__ = [
    "DECISIONS",
    "POLICIES",
    "AnyOf",
    "AtLeast",
    "Backtest",
    "Discrete",
    "Edge",
    "Environment",
    "Exponential",
    "Gamma",
    "Hedge",
    "InfeasibleError",
    "InputError",
    "Job",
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
    "Router",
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
    "hedge",
    "least_total_paths",
    "load_policy",
    "make_policy",
    "on_log",
    "read_network",
    "regret_lower_bound",
    "simulate",
    "solve",
    "with_capacities",
    "with_jitter",
    "with_replay",
]


_public_names.publish(__name__)
_public_names.keep_importable(  # Pickles of 0.1.0 name these.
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
