"""Which runs a release has changed, so that all others keep their ids and their stored results.

A change that makes some seeded run decide, draw or score differently is appended to ``CHANGES``.
A run's revision is that of the last change that affects it, and 1 if there is none.
"""

from collections.abc import Callable
from typing import NamedTuple

from .._model.network import Network
from .._policies.rules import LOWERED_MEAN
from .._policies.specs import BUILT_IN, PolicySpec
from .._scoring.law_table import LawTable
from .._scoring.resolution import is_plain, own_steps


class Change(NamedTuple):
    """``affects`` must not read capacities or chances: a sweep asks it once for all seeds."""

    revision: int
    reason: str  # Completes "These runs are done again, as ...".
    affects: Callable[[Network, PolicySpec], bool]


def _is_costed_anew(network: Network, policy: PolicySpec) -> bool:
    return not is_plain(LawTable(network.laws()))


def _learns_anew(network: Network, policy: PolicySpec) -> bool:
    reads_laws = policy.factory is None and BUILT_IN[policy.name].rule != LOWERED_MEAN
    size = policy.parameters.get("lattice_size")
    return reads_laws and not own_steps(network.without_laws(), size)


CHANGES = [
    Change(2, "regret is now within 1% however widely the times range", _is_costed_anew),
    Change(
        3, "the policy now resolves times at their own scale, whatever max_time is", _learns_anew
    ),
]

DECISIONS = max((change.revision for change in CHANGES), default=1)
"""Goes up with any change that makes some seeded run decide, draw or score differently."""


def changes_to(network: Network, policy: PolicySpec) -> dict[int, str]:
    """Why this run's results differ from those of earlier releases, by ascending revision."""
    return {each.revision: each.reason for each in CHANGES if each.affects(network, policy)}


def revision_of(network: Network, policy: PolicySpec) -> int:
    return max(changes_to(network, policy), default=1)
