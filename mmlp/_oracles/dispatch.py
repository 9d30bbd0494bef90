"""``choose_set``, the one compiled call through which every oracle is asked.

The oracle is picked at compile time, from the class of the workspace. So a run compiles only the
oracle that it uses.
"""

from typing import Any

from mmlp._compiled.decorators import dispatch_on_first, kernel
from mmlp._graphs.path_set import PathSet
from mmlp._oracles.approximate import ApproximateOracle, choose_approximately
from mmlp._oracles.estimates import (
    Estimates,
)
from mmlp._oracles.exact.bottleneck import BottleneckOracle, choose_least_longest
from mmlp._oracles.exact.from_scratch import FromScratchOracle, choose_from_scratch
from mmlp._oracles.exact.incremental import IncrementalOracle, choose_incrementally
from mmlp._oracles.least_total import LeastTotalOracle, choose_least_total
from mmlp._oracles.translated import TranslatedOracle, translate_answer, translate_question
from mmlp._oracles.workspace import (
    Workspace,
)


def _ask_incremental(workspace: Any, estimates: Any, key: Any, chosen: Any) -> None:
    choose_incrementally(workspace, estimates.cdf_table, key, chosen)


def _ask_from_scratch(workspace: Any, estimates: Any, key: Any, chosen: Any) -> None:
    choose_from_scratch(workspace, estimates.cdf_table, key, chosen)


def _ask_bottleneck(workspace: Any, estimates: Any, key: Any, chosen: Any) -> None:
    choose_least_longest(workspace, estimates.lengths, key, chosen)


def _ask_approximate(workspace: Any, estimates: Any, key: Any, chosen: Any) -> None:
    choose_approximately(workspace, estimates, key, chosen)


def _ask_least_total(workspace: Any, estimates: Any, key: Any, chosen: Any) -> None:
    choose_least_total(workspace, estimates.lengths, key, chosen)


def _ask_translated(workspace: Any, estimates: Any, key: Any, chosen: Any) -> None:
    translate_question(workspace, estimates, chosen)
    _ask(workspace.inner, workspace.estimates, key, workspace.chosen)
    translate_answer(workspace, chosen)


@dispatch_on_first(
    {
        IncrementalOracle: _ask_incremental,
        FromScratchOracle: _ask_from_scratch,
        BottleneckOracle: _ask_bottleneck,
        ApproximateOracle: _ask_approximate,
        LeastTotalOracle: _ask_least_total,
        TranslatedOracle: _ask_translated,
    }
)
def _ask(workspace: Workspace, estimates: Estimates, key: int, chosen: PathSet) -> None:
    raise NotImplementedError


@kernel
def choose_set(workspace: Workspace, estimates: Estimates, key: int, chosen: PathSet) -> None:
    """Write the set to play under the current estimates.

    The result depends on the estimates, the key and ``chosen`` alone, and never on what the
    workspace remembers. So a saved policy need not store its workspace.

    Parameters
    ----------
    workspace : Workspace
        From ``new_workspace``, for the table of these estimates.
    estimates : Estimates
        The policy's CDFs or lengths for this round.
    key : int
        The round's random key, which breaks ties and draws the moves of local search.
    chosen : PathSet
        On entry, the set played last or an empty one, from which the approximate oracle starts.
        On return, the set to play.
    """
    _ask(workspace, estimates, key, chosen)
