"""Find and learn the k routes whose slowest one arrives soonest."""

from ._bounds import gap_dependent_bound, gap_free_bound
from ._environment import Environment
from ._errors import InfeasibleError, InputError, LimitError, MMLPError
from ._generators import counterexample, grid, with_capacities, with_jitter, with_replay
from ._laws import Discrete, Exponential, Gamma, Law, LogNormal, Normal, Pareto, Uniform, Weibull
from ._network import Edge, Network, Paths
from ._objective import expected_longest, finishing_time
from ._simulation import Run, Simulation, simulate
from ._state import DECISIONS
from ._version import __version__
from .io._reading import from_networkx, read_network
from .oracles._oracle import Oracle
from .oracles._solve import Solution, least_total_paths, solve
from .policies._interface import Policy
from .policies._learner import Learner
from .policies._making import load_policy, make_policy
from .policies._specs import POLICIES, PolicySpec

__all__ = [
    "DECISIONS",
    "POLICIES",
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
    "read_network",
    "simulate",
    "solve",
    "with_capacities",
    "with_jitter",
    "with_replay",
]
