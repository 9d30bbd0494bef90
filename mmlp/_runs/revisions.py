"""Which runs a release has changed, so that all others keep their ids and their stored results.

A change that makes some seeded run decide, draw or score differently is appended to ``CHANGES``.
A run's revision is that of the last change that affects it, and 1 if there is none.
"""

from collections.abc import Callable
from typing import NamedTuple

from .._model.network import Network
from .._policies.specs import PolicySpec


class Change(NamedTuple):
    """``affects`` must not read capacities or chances: a sweep asks it once for all seeds."""

    revision: int
    reason: str  # Completes "These runs are done again, as ...".
    affects: Callable[[Network, PolicySpec], bool]


CHANGES: list[Change] = []

DECISIONS = max((change.revision for change in CHANGES), default=1)
"""Goes up with any change that makes some seeded run decide, draw or score differently."""


def changes_to(network: Network, policy: PolicySpec) -> dict[int, str]:
    """Why this run's results differ from those of earlier releases, by ascending revision."""
    return {each.revision: each.reason for each in CHANGES if each.affects(network, policy)}


def revision_of(network: Network, policy: PolicySpec) -> int:
    return max(changes_to(network, policy), default=1)
