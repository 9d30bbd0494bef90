"""Which runs a release has changed, so that all others keep their ids and their stored results.

Within a release, a seeded run gives the same results bit for bit. Across releases, a run keeps its
id as long as its draws, its decisions and its best set stay. Its figures may then move by a
billionth. Any other change is appended to ``CHANGES``, with a test for the runs that it affects.

A run's *revision* is the number of the last change that affects it, or 1 if none does. A sweep puts
the revision into the run's id, so it does exactly those runs again.
"""

from collections.abc import Callable
from typing import NamedTuple

from mmlp._graphs.graph import build_graph
from mmlp._graphs.translation import translate
from mmlp._lattice.axis import new_axis
from mmlp._lattice.exactness import is_cheap_to_convolve
from mmlp._lattice.law_table import LawTable
from mmlp._lattice.learning_resolution import native_step_count, nominal_step_count
from mmlp._model.laws import Discrete
from mmlp._model.laws_continuous import Uniform
from mmlp._model.losses import has_losses
from mmlp._model.network import Network
from mmlp._model.objective import Objective, check_objective
from mmlp._oracles.workspace import table_for_exact_oracle
from mmlp._policies.built_in import BUILT_IN
from mmlp._policies.specs import PolicySpec
from mmlp._scoring.many_sets.cdf_table import new_cdf_table
from mmlp._scoring.many_sets.objective_weights import new_objective_weights

# A problem's size is its edges times k squared. Revision 5 found a better set in 4 of 640 trial
# problems, which were grids, complete graphs and real logs. The smallest of those had size 6,600.
_LARGE_PROBLEM = 5_000


class Change(NamedTuple):
    """A change to the results of some runs.

    Attributes
    ----------
    revision : int
        One more than that of the change before.
    reason : str
        It completes the sentence "These runs are done again, as ...".
    affects : callable
        It takes a network, a policy and k, and tells whether such runs have changed. A sweep asks
        once for all seeds and capacities, so the answer must not depend on those.
    affects_objective : callable
        It takes a network and an objective, and can narrow the change to some objectives. A sweep
        asks once for all deadlines, so the answer may depend only on whether there is one.
    """

    revision: int
    reason: str
    affects: Callable[[Network, PolicySpec, int], bool]
    affects_objective: Callable[[Network, Objective], bool] = lambda network, objective: True


def _regret_is_inexact(network: Network, policy: PolicySpec, k: int) -> bool:
    return not is_cheap_to_convolve(LawTable(network.laws()))


def _policy_chooses_its_step(network: Network, policy: PolicySpec, k: int) -> bool:
    """Tell whether a built-in policy learns CDFs, and cannot count times on the network's steps."""
    learns_cdfs = policy.factory is None and BUILT_IN[policy.name].uses_cdfs
    lattice_size = policy.parameters.get("lattice_size")
    return learns_cdfs and not native_step_count(network.without_laws(), lattice_size)


def _is_kl_with_approximate_oracle(network: Network, policy: PolicySpec, k: int) -> bool:
    """The exact oracle allows for rounding when it looks for ties, so its runs stay as they are."""
    if policy.name != "sdcb-kl" or _policy_chooses_its_step(network, policy, k):
        return False
    graph = build_graph(translate(network).edge_list, k)
    if not len(graph.out_edges):
        return False
    steps = nominal_step_count(network.without_laws(), policy.parameters.get("lattice_size"))
    cdf_table = new_cdf_table(0, steps + 1, new_axis(), new_objective_weights())
    method = policy.parameters.get("oracle", "auto")
    return table_for_exact_oracle(graph, k, cdf_table, steps, method) is None


def _is_large(network: Network, policy: PolicySpec, k: int) -> bool:
    return k > 1 and len(network.edges) * k**2 > _LARGE_PROBLEM


def _best_set_may_be_better(network: Network, policy: PolicySpec, k: int) -> bool:
    """Tell whether a run's optimum came from a weaker search, which may have missed the best set.

    That search served the laws that are cheap to convolve. Only running it could show where it fell
    short, so this goes by the size of the problem.
    """
    return _is_large(network, policy, k) and not _regret_is_inexact(network, policy, k)


def _search_may_stop_short(network: Network, policy: PolicySpec, k: int) -> bool:
    """Tell whether the search for the best set may end at its budget, and not with a proof."""
    return _is_large(network, policy, k) or (k > 1 and _regret_is_inexact(network, policy, k))


def _has_losses_or_inexact_costs(network: Network, objective: Objective) -> bool:
    """Tell whether a deadline meets losses or an inexact chance, or a spare meets a merged tail."""
    laws = network.laws()
    if objective.deadline is not None:
        return any(map(has_losses, laws)) or not is_cheap_to_convolve(LawTable(laws))
    return objective.spare > 0 and not all(isinstance(law, Discrete | Uniform) for law in laws)


CHANGES = [
    Change(2, "regret is now within 1% however widely the times range", _regret_is_inexact),
    Change(
        3,
        "the policy now resolves times at their own scale, whatever max_time is",
        _policy_chooses_its_step,
    ),
    Change(
        4,
        "sdcb-kl's bounds are now more precise, which breaks some ties anew",
        _is_kl_with_approximate_oracle,
    ),
    Change(
        5,
        "regret is now measured against the set that solve finds, which can be a better one",
        _best_set_may_be_better,
    ),
    Change(
        6,
        "a loss is now late for any deadline, and chances and heavy tails are more precise",
        lambda network, policy, k: True,
        _has_losses_or_inexact_costs,
    ),
    Change(
        7,
        "adaptive now explores less on a steady network, and comes back to links that recover",
        lambda network, policy, k: policy.factory is None and policy.name == "adaptive",
    ),
    Change(
        8,
        "the search for the best set under a deadline now starts from a better one",
        _search_may_stop_short,
        lambda network, objective: objective.deadline is not None and not objective.spare,
    ),
    Change(
        9,
        "the search for the best set now prunes more, and so may end on a better one",
        _is_large,
        lambda network, objective: not objective.spare,
    ),
]

DECISIONS = max(change.revision for change in CHANGES)
"""The latest revision. It goes up with every change to the results of some seeded run."""


def changes_to(
    network: Network, policy: PolicySpec, k: int, *, spare: int = 0, deadline: float | None = None
) -> dict[int, str]:
    """Tell why a run's results differ from those of earlier releases.

    Parameters
    ----------
    network : Network
        The run's network, with its laws.
    policy : PolicySpec
        The run's policy.
    k : int
        The number of paths.
    spare, deadline
        The run's objective, as in ``simulate``.

    Returns
    -------
    dict of int to str
        The revisions that changed such runs, in ascending order, each with its reason.

    Examples
    --------
    >>> import mmlp.frontend
    >>> mmlp.frontend.changes_to(mmlp.grid(5), mmlp.PolicySpec.parse("sdcb"), k=2)
    {}
    """
    objective = check_objective(k, spare, deadline)
    return {
        change.revision: change.reason
        for change in CHANGES
        if change.affects_objective(network, objective) and change.affects(network, policy, k)
    }


def revision_of(network: Network, policy: PolicySpec, k: int, objective: Objective) -> int:
    """Return the revision of such a run."""
    return max(changes_to(network, policy, k, **objective.keywords()), default=1)
