"""The table of built-in policies, and the checks of their parameters."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any, Literal, get_args

from mmlp._heuristics.local_search import METHODS
from mmlp._lattice.learning_resolution import MAX_LEARNING_STEPS
from mmlp._model.validation import one_of, real_number, whole_number
from mmlp._oracles.workspace import Criterion
from mmlp._policies.estimators.adaptive.estimator import new_adaptive
from mmlp._policies.estimators.base import Estimator
from mmlp._policies.estimators.confidence_bounds import new_clcb, new_greedy, new_kl, new_sdcb
from mmlp._policies.estimators.dirichlet import EXTRA_ROWS
from mmlp._policies.estimators.moving_average import new_moving_average
from mmlp._policies.estimators.pooled import new_pooled
from mmlp._policies.estimators.thompson import new_thompson


@dataclasses.dataclass(frozen=True)
class BuiltIn:
    """What sets one built-in policy apart from the others.

    Attributes
    ----------
    new_estimator : callable
        Builds the estimator, as ``new_estimator(edge_list, cells, **parameters)``.
    criterion : Criterion
        What the oracle minimises. The two kinds of ``EXPECTED_LONGEST`` read CDFs, and differ only
        in speed: ``RESAMPLED`` suits CDFs that jump from round to round. The others read lengths.
    parameters : dict
        The estimator's parameters, with their defaults.
    covers_edges : bool
        Whether the policy starts with a covering phase.
    extra_rows : int
        How many rows the estimator adds to an edge's law, if the observations are sketches.
    ignores_objective : bool
        Whether the policy is a baseline that plays the same under any spare or deadline. Other
        policies that see only means refuse those.
    """

    new_estimator: Callable[..., Estimator]
    criterion: Criterion
    parameters: dict[str, float]
    covers_edges: bool = True
    extra_rows: int = 0
    ignores_objective: bool = False

    @property
    def uses_cdfs(self) -> bool:
        """Whether the estimates are whole laws. If not, they are lengths made from the means."""
        return self.criterion in (Criterion.EXPECTED_LONGEST, Criterion.EXPECTED_LONGEST_RESAMPLED)

    @property
    def takes_objectives(self) -> bool:
        """Whether the policy may be given a spare or a deadline."""
        return self.uses_cdfs or self.ignores_objective


BUILT_IN = {
    "sdcb": BuiltIn(new_sdcb, Criterion.EXPECTED_LONGEST, {"scale": 1.0}),
    "sdcb-kl": BuiltIn(new_kl, Criterion.EXPECTED_LONGEST, {"scale": 1.0}),
    "thompson": BuiltIn(new_thompson, Criterion.EXPECTED_LONGEST_RESAMPLED, {"prior": 1.0}),
    "clcb": BuiltIn(new_clcb, Criterion.LONGEST, {"scale": 1.0}),
    "clcb-lex": BuiltIn(new_clcb, Criterion.LONGEST_THEN_NEXT, {"scale": 1.0}),
    "combucb1": BuiltIn(new_clcb, Criterion.TOTAL, {"scale": 1.0}),
    "greedy": BuiltIn(new_greedy, Criterion.EXPECTED_LONGEST, {}),
    "epsilon-greedy": BuiltIn(
        new_greedy, Criterion.EXPECTED_LONGEST, {"epsilon": 0.05, "decay": 0.0}
    ),
    "thompson-pooled": BuiltIn(
        new_pooled,
        Criterion.EXPECTED_LONGEST_RESAMPLED,
        {},
        covers_edges=False,
        extra_rows=EXTRA_ROWS,
    ),
    "adaptive": BuiltIn(
        new_adaptive,
        Criterion.EXPECTED_LONGEST_RESAMPLED,
        {},
        covers_edges=False,
        extra_rows=EXTRA_ROWS,
    ),
    "moving-average": BuiltIn(
        new_moving_average,
        Criterion.TOTAL_BY_EDGE_ORDER,
        {"weight": 0.3},
        covers_edges=False,
        ignores_objective=True,
    ),
}

# The keys of ``BUILT_IN`` once more, for type checkers. A test keeps the two in step.
BuiltInName = Literal[
    "sdcb",
    "sdcb-kl",
    "thompson",
    "clcb",
    "clcb-lex",
    "combucb1",
    "greedy",
    "epsilon-greedy",
    "thompson-pooled",
    "adaptive",
    "moving-average",
]

POLICIES: tuple[BuiltInName, ...] = get_args(BuiltInName)
"""The names of the built-in policies."""

# Every built-in policy takes these, besides its estimator's parameters.
_COMMON_DEFAULTS = {"oracle": "auto", "lattice_size": None}

# Each check takes a label for its message and a value, and returns the value in its proper type.
# The limits on scale, prior and decay lie far beyond any useful value, and far below overflow.
_PARAMETER_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "scale": functools.partial(real_number, most=1e3),
    "prior": functools.partial(real_number, most=1e9),
    "epsilon": functools.partial(real_number, most=1),
    "weight": functools.partial(real_number, most=1),
    "decay": functools.partial(real_number, most=10),
    "oracle": functools.partial(one_of, choices=METHODS),
    "lattice_size": functools.partial(whole_number, least=1, most=MAX_LEARNING_STEPS),
}


def default_parameters(name: str) -> dict[str, Any]:
    """Return every parameter that a built-in policy takes, with its default."""
    return {**BUILT_IN[name].parameters, **_COMMON_DEFAULTS}


def check_parameters(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Check a built-in policy's parameters. Return those that are not at their default, by name.

    A value of None stands for the default.
    """
    defaults = default_parameters(name)
    for parameter in given:
        one_of(f"parameter of {name}", parameter, defaults)
    changed = {}
    for parameter, value in sorted(given.items()):
        if value is None:
            continue
        checked = _PARAMETER_CHECKS[parameter](f"{name}'s {parameter}", value)
        if checked != defaults[parameter]:
            changed[parameter] = checked
    return changed
