"""The stages of a solve, in their order, and the work that each may take.

Cheap stages come first, as most networks need no others, and a solve that is cut short should
already have a good set. The branch and bound is quicker with a good incumbent, so local search runs
before it gets most of its budget. The method "approx" leaves out every branch and bound, and
"exact" lifts the budgets of the last stages.

Under every objective, the first incumbent may be proven at once, by the mean bound or by symmetry.

For the expected longest time (`_solve_expected_longest`):

1. On one lattice (`_solve_on_lattice`): a short turn of `LagrangianSearch`, a short local search,
   the bounds in ``LOWER_BOUNDS``, a long local search, the ranked envelopes if the gap is still
   wide, and a second turn of `LagrangianSearch` unless that has given up. If those give no proof,
   `RelaxedSearch` starts anew from their incumbent and bound. Under "exact", it takes turns with
   `EnvelopeSearch` if the ranked envelopes gave the better bound.
2. If that lattice is not exact, the sets within its error of the incumbent are compared under the
   true laws.

With a spare or a deadline (`_solve_other_objective`):

1. Without a spare, a solve for the expected longest time gives a first incumbent.
2. Local search, and the bound from ranked envelopes.
3. A short turn of the branch and bound with envelope bounds.
4. Without a spare, the bound on the chance from prices on the edges.
5. The rest of the branch and bound.
"""

import math
from collections.abc import Generator, Iterator

from mmlp._lattice.clock import OutOfTimeError, check_clock
from mmlp._lattice.resolution import SEARCH_WORK
from mmlp._solving.bounds.registry import apply_lower_bounds
from mmlp._solving.bounds.symmetry import is_optimal_by_symmetry
from mmlp._solving.lattice_state import LatticeState
from mmlp._solving.search.close_sets import compare_close_sets
from mmlp._solving.search.comparison import SetComparator
from mmlp._solving.search.envelope_search import EnvelopeSearch
from mmlp._solving.search.lagrangian_search import LagrangianSearch
from mmlp._solving.search.relaxed_search import RelaxedSearch
from mmlp._solving.state import SolverState

# Budgets of work. A core does some billions of multiplications in a second. The budgets are a
# matter of judgement: more for a stage delays the later ones, and less passes on networks that it
# could have settled. They decide how good an unproven answer is, never whether a bound holds.
_QUICK_PROOF_WORK = 1e8  # The branch and bound before anything else, which settles easy networks.
_LAGRANGIAN_PROOF_WORK = 3e8  # Its second turn. It saves small networks compiling `RelaxedSearch`.
_LOCAL_SEARCH_WORK = 6e9  # The longest local search. The shorter ones get a share of it.
_ENVELOPE_BOUND_WORK = 6e9  # The ranked envelopes, for the expected longest time.
_PRICE_BOUND_WORK = 4e9  # The prices on the edges, under a deadline.
_AUTO_PROOF_WORK = 2e10  # The last branch and bound under "auto": about ten seconds' worth.
_FIRST_INCUMBENT_WORK = _AUTO_PROOF_WORK / 20  # Under a deadline, the solve that ignores it.

# A local search ends after this many moves in a row that gain nothing. More patience finds a better
# set now and then, and takes longer on every network that is not yet proven.
_SHORT_PATIENCE = 4
_LONG_PATIENCE = 200
_LONG_PATIENCE_OTHER_OBJECTIVE = 60

# Ranked envelopes take a lattice of their own, and a dense CDF for each edge. For the expected
# longest time they are tried only above this gap, and on at most this many edges.
_MIN_GAP_FOR_ENVELOPES = 0.03
_MAX_EDGES_FOR_ENVELOPES = 4096


def run_stages(state: SolverState, method: str) -> Generator[float, None, None]:
    """Improve ``state`` by all stages of ``method``, in slices.

    The state is up to date once this generator has ended or is closed.
    """
    yield 0.0
    state.proven = state.is_proven() or is_optimal_by_symmetry(state)
    if state.is_proven():
        return
    if state.objective.is_expected_longest:
        yield from _solve_expected_longest(state, method)
    else:
        yield from _solve_other_objective(state, method)


def within(budget: float, slices: Iterator[float]) -> Iterator[float]:
    """Run slices until their work reaches ``budget``. The rest can be run later.

    They are given up for good if their next step would overrun a time limit. If time is left, the
    next stage then gets it. A stage with an infinite budget is run here for that alone.
    """
    spent = 0.0
    try:
        for work in slices:
            yield work
            spent += work
            if spent >= budget:
                return
    except OutOfTimeError:
        check_clock()


def _in_turns(*tasks: Iterator[float]) -> Iterator[float]:
    """Run the slices of several tasks until all have ended, giving each about the same work."""
    work_done = dict.fromkeys(tasks, 0.0)
    while work_done:
        task = min(work_done, key=work_done.__getitem__)
        work = next(task, None)
        if work is None:
            del work_done[task]
        else:
            work_done[task] += work
            yield work


def _proof_budget(method: str, auto_budget: float) -> float:
    return auto_budget if method == "auto" else math.inf


# The expected longest time


def _solve_expected_longest(state: SolverState, method: str) -> Iterator[float]:
    lattice_state = LatticeState(state, SEARCH_WORK)
    try:
        yield 0.0
        yield from _solve_on_lattice(lattice_state, method)
    finally:
        lattice_state.write_back()
    if method != "approx" and lattice_state.is_solved() and not state.is_proven():
        budget = _proof_budget(method, _AUTO_PROOF_WORK / 2)
        yield from within(budget, compare_close_sets(lattice_state))


def _solve_on_lattice(lattice_state: LatticeState, method: str) -> Iterator[float]:
    """Find the optimum on the lattice. Once that is proven, the remaining stages do nothing."""
    proof = iter(()) if method == "approx" else LagrangianSearch(lattice_state).search()
    yield from within(_QUICK_PROOF_WORK, proof)
    yield from within(_LOCAL_SEARCH_WORK / 8, lattice_state.search_locally(_SHORT_PATIENCE))
    yield from within(math.inf, apply_lower_bounds(lattice_state))
    yield from within(_LOCAL_SEARCH_WORK, lattice_state.search_locally(_LONG_PATIENCE))
    yield from within(_ENVELOPE_BOUND_WORK, _bound_by_ranked_envelopes(lattice_state))
    if method == "approx" or lattice_state.is_solved():
        return
    yield from within(_LAGRANGIAN_PROOF_WORK, proof)
    if lattice_state.is_solved():
        return
    proof = RelaxedSearch(lattice_state).search()  # This frees the first search's memory.
    if method == "exact" and _envelopes_lead(lattice_state):
        for work in _in_turns(proof, within(math.inf, _prove_by_envelopes(lattice_state))):
            yield work
            if lattice_state.solver_state.proven or lattice_state.is_solved():
                break
        return
    # On an inexact lattice, half of the budget is kept for comparing close sets.
    budget = _AUTO_PROOF_WORK if lattice_state.lattice.is_exact() else _AUTO_PROOF_WORK / 2
    yield from within(_proof_budget(method, budget), proof)


def _bound_by_ranked_envelopes(lattice_state: LatticeState) -> Iterator[float]:
    """Raise the true lower bound, if the gap is still wide.

    Where a set must hold both fast and slow paths, bounds on their average are weak.
    """
    graph = lattice_state.graph
    gap_is_wide = lattice_state.lower_bound < (1 - _MIN_GAP_FOR_ENVELOPES) * lattice_state.cost[0]
    if gap_is_wide and len(graph.out_edges) <= _MAX_EDGES_FOR_ENVELOPES:
        yield from EnvelopeSearch(lattice_state.solver_state, graph).bound_at_root()


def _envelopes_lead(lattice_state: LatticeState) -> bool:
    """Return whether the true lower bound beats the lattice's, which only the envelopes can do."""
    true_bound = lattice_state.solver_state.lower_bound / lattice_state.lattice.step
    return true_bound > lattice_state.lower_bound + lattice_state.tolerance


def _prove_by_envelopes(lattice_state: LatticeState) -> Iterator[float]:
    """Run `EnvelopeSearch` from the lattice's incumbent, and pass each better one back."""
    state = lattice_state.solver_state
    lattice_state.write_back()
    search = EnvelopeSearch(state, lattice_state.graph)
    yield from search.bound_at_root()
    offered = state.incumbent
    for work in search.prove():
        if state.incumbent != offered:
            offered = state.incumbent
            lattice_state.offer(offered)
        yield work


# A spare or a deadline


def _solve_other_objective(state: SolverState, method: str) -> Iterator[float]:
    if not state.objective.spare:
        yield from _solve_without_deadline(state, method)
    elif state.deadline_laws != state.laws:
        yield from _bound_time_without_deadline(state)
    if state.is_proven():
        return
    search = EnvelopeSearch(state, state.problem.graph)
    yield from within(_LOCAL_SEARCH_WORK / 30, search.search_locally(_SHORT_PATIENCE))
    yield from search.bound_at_root()
    yield from within(_LOCAL_SEARCH_WORK / 6, search.search_locally(_LONG_PATIENCE_OTHER_OBJECTIVE))
    budget = _proof_budget(method, _AUTO_PROOF_WORK)
    proof = iter(()) if method == "approx" else within(budget, search.prove())
    yield from within(_QUICK_PROOF_WORK, proof)
    yield from within(_PRICE_BOUND_WORK, search.bound_by_prices())
    yield from proof


def _bound_time_without_deadline(state: SolverState) -> Iterator[float]:
    """Bound the time by envelopes of the true laws, as those of the deadline's say little of it."""
    no_deadline = state.without_deadline()
    yield from EnvelopeSearch(no_deadline, state.problem.graph).bound_at_root()
    state.raise_bound(no_deadline.lower_bound)


def _solve_without_deadline(state: SolverState, method: str) -> Iterator[float]:
    """Take a bound and a candidate from the optimum of the expected longest time.

    That set is often the likeliest to meet the deadline too, and is far quicker to prove. There
    must be no spare, or its bound would not hold.
    """
    no_deadline = state.without_deadline()
    stages = run_stages(no_deadline, method)
    try:
        yield from within(_FIRST_INCUMBENT_WORK, stages)
    finally:
        stages.close()
        if no_deadline.is_proven():
            state.raise_bound(no_deadline.cost.time.low)
            state.soonest_class = state.set_class(no_deadline.incumbent)
        else:
            state.raise_bound(no_deadline.lower_bound)
    yield from SetComparator(state).compare(no_deadline.incumbent, fits=True)
