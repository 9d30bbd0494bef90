"""Which runs a release has changed, so that all others keep their ids and their stored results.

A change that makes some seeded run decide, draw or score differently is appended to ``CHANGES``.
A run's revision is that of the last change that affects it, and 1 if there is none.
"""

from collections.abc import Callable
from typing import NamedTuple

from mmlp._graphs.graph import build_graph, edge_list_of
from mmlp._lattice.axis import new_axis
from mmlp._lattice.law_table import LawTable
from mmlp._lattice.learning_resolution import native_step_count, nominal_step_count
from mmlp._lattice.resolution import is_cheap_to_convolve
from mmlp._model.network import Network
from mmlp._oracles.dispatch import table_for_exact_oracle
from mmlp._policies.rules import LOWERED_MEAN
from mmlp._policies.specs import BUILT_IN, PolicySpec
from mmlp._scoring.cdf_table import new_cdf_table
from mmlp._scoring.objective_weights import new_objective_weights


class Change(NamedTuple):
    """``affects`` is also told k. A sweep asks it once for all seeds and capacities."""

    revision: int
    reason: str  # Completes "These runs are done again, as ...".
    affects: Callable[[Network, PolicySpec, int], bool]


def _is_costed_anew(network: Network, policy: PolicySpec, k: int) -> bool:
    return not is_cheap_to_convolve(LawTable(network.laws()))


def _learns_anew(network: Network, policy: PolicySpec, k: int) -> bool:
    reads_laws = policy.factory is None and BUILT_IN[policy.name].rule != LOWERED_MEAN
    size = policy.parameters.get("lattice_size")
    return reads_laws and not native_step_count(network.without_laws(), size)


def _rounds_anew(network: Network, policy: PolicySpec, k: int) -> bool:
    """The exact oracle allows for rounding when it looks for ties, and the other does not."""
    if policy.name != "sdcb-kl" or _learns_anew(network, policy, k):
        return False
    steps = nominal_step_count(network.without_laws(), policy.parameters.get("lattice_size"))
    graph = build_graph(edge_list_of(network), k)
    rows = new_cdf_table(0, steps + 1, new_axis(), new_objective_weights())
    method = policy.parameters.get("oracle", "auto")
    return (
        bool(len(graph.out_edges)) and table_for_exact_oracle(graph, k, rows, steps, method) is None
    )


CHANGES = [
    Change(2, "regret is now within 1% however widely the times range", _is_costed_anew),
    Change(
        3, "the policy now resolves times at their own scale, whatever max_time is", _learns_anew
    ),
    Change(4, "sdcb-kl's bounds are now more precise, which breaks some ties anew", _rounds_anew),
]

DECISIONS = max((change.revision for change in CHANGES), default=1)
"""Goes up with any change that makes some seeded run decide, draw or score differently."""


def changes_to(network: Network, policy: PolicySpec, k: int) -> dict[int, str]:
    """Why this run's results differ from those of earlier releases, by ascending revision."""
    return {each.revision: each.reason for each in CHANGES if each.affects(network, policy, k)}


def revision_of(network: Network, policy: PolicySpec, k: int) -> int:
    return max(changes_to(network, policy, k), default=1)
