"""From the optimum on an inexact lattice to a proof under the true laws.

A set is *close* if its lattice cost, less the lattice's error, is under the incumbent's true cost.
Only a close set can be better. One pass of the Lagrangian search finds them all, and each is
compared with the incumbent under the true laws. If none is left undecided, that is a proof.

A comparison is slow, and smooth laws can leave very many close sets. So after some comparisons the
search starts again on a finer lattice, whose smaller error leaves fewer.
"""

import math
from collections.abc import Generator, Iterator

from mmlp._lattice.resolution import SEARCH_WORK
from mmlp._model.arrays import Bools
from mmlp._scoring.one_set.accuracy import PRECISIONS
from mmlp._solving.lattice_state import FULL_WORK_PATHS, LatticeState
from mmlp._solving.search.comparison import SetComparator
from mmlp._solving.search.lagrangian_search import LagrangianSearch

# With fewer, the finer lattice is built where a few more comparisons would have been quicker.
_COMPARISONS_BEFORE_REFINING = 200
# The work for a path grows with the square of its points, so this makes steps four times finer.
_FINER_PATH_WORK = 16 * SEARCH_WORK


def compare_close_sets(lattice_state: LatticeState) -> Iterator[float]:
    """Compare all close sets with the incumbent, after `LatticeState.write_back`."""
    state = lattice_state.solver_state
    state.recost_incumbent(PRECISIONS[1])
    yield state.cost.work

    comparator = SetComparator(state)
    comparator.comparisons_left = _COMPARISONS_BEFORE_REFINING
    finished, close_edges = yield from _compare_on_lattice(lattice_state, comparator)
    if not finished:
        finer_state = LatticeState(state, _FINER_PATH_WORK, allowed_edges=close_edges)
        yield _FINER_PATH_WORK * min(finer_state.k, FULL_WORK_PATHS)
        comparator.comparisons_left = math.inf
        finished, _ = yield from _compare_on_lattice(finer_state, comparator)
    if finished:
        state.raise_bound(comparator.lowest_possible_cost().time.low)
        state.proven = not comparator.undecided


def _compare_on_lattice(
    lattice_state: LatticeState, comparator: SetComparator
) -> Generator[float, None, tuple[bool, Bools | None]]:
    """Compare the sets that are close on one lattice.

    Return whether all were compared, and the edges that they can use. The latter is None if their
    paths did not fit into memory.
    """
    search = LagrangianSearch(lattice_state)
    true_cost = lattice_state.solver_state.cost.time.high / lattice_state.lattice.step
    if not (yield from search.list_close_paths(true_cost)):
        return False, None
    finished = yield from search.visit_close_sets(true_cost, comparator.compare)
    return finished, search.listed_edges()
