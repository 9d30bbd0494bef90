"""A problem as the lower bound sees it: laws on whole steps, and every set with its exact gap."""

import functools
import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy  # It loads its slow submodules only when they are used.

from mmlp._graphs.problem import Problem, prepare_problem
from mmlp._model.arrays import Bools, Floats
from mmlp._model.errors import InputError, LimitError
from mmlp._model.laws import Discrete, Replay
from mmlp._model.network import MAX_INFERRED_STEPS, Network, Paths, check_network
from mmlp._model.time_step import common_step
from mmlp._oracles.workspace import MAX_LEARNING_K
from mmlp._regret_bounds.assumptions import checked_time_range
from mmlp._regret_bounds.enumeration import MAX_PATHS, MAX_SETS, all_paths, feasible_sets

COST_TOLERANCE = 1e-10
"""Costs that differ by less than this share count as equal. It is far above their rounding."""

# These limits keep the bound to about a minute and some hundred MB. The last admits a 6 x 6 grid
# with k = 2 whatever its capacities; ``_listed_sets`` says what it counts.
_MAX_EDGES = 1_000
_MAX_FEASIBLE_SETS = 50_000
_MAX_WORK = 80_000_000

# Changing an edge's law takes about as long as convolving it along this many hops.
_HOPS_PER_CHANGE = 10


class Instance(NamedTuple):
    """The true network and its sets. All costs and gaps are in steps.

    Attributes
    ----------
    step : float
        The common step of the times, in the network's unit.
    pmfs : (edges, points) floats
        Each edge's probability of taking 0, 1, 2, ... steps.
    optimum : float
        The least cost of a set.
    free : (edges,) bools
        Whether no optimal set uses the edge.
    sets : list of Paths
        The feasible sets that are not optimal.
    gaps : (sets,) floats
        Their gaps, rounded down, and all positive.
    loads : (sets, edges) sparse floats
        How many of each set's paths use each edge.
    """

    step: float
    pmfs: Floats
    optimum: float
    free: Bools
    sets: list[Paths]
    gaps: Floats
    loads: "scipy.sparse.csr_array"


def build_instance(network: Network, k: int) -> Instance:
    """Check a user's arguments against the lower bound's assumptions and limits, and cost all."""
    check_network(network)
    if len(network.edges) > _MAX_EDGES:
        raise LimitError(
            f"the lower bound is limited to {_MAX_EDGES:,} edges, got {len(network.edges):,}"
        )
    step, pmfs = _pmfs_on_common_step(network)
    sets = _listed_sets(prepare_problem(network, k, MAX_LEARNING_K), points=pmfs.shape[1])
    costs = exact_costs(dict(enumerate(pmfs)), sets)
    optimum = float(costs.min())
    gaps = costs * (1 - COST_TOLERANCE) - optimum
    is_worse = gaps > 0
    loads = _loads(sets, len(pmfs))
    return Instance(
        step=step,
        pmfs=pmfs,
        optimum=optimum,
        free=loads[~is_worse].sum(axis=0) == 0,
        sets=list(itertools.compress(sets, is_worse)),
        gaps=gaps[is_worse],
        loads=loads[is_worse],
    )


def exact_costs(pmfs: Mapping[int, Floats], sets: Sequence[Paths]) -> Floats:
    """Return each set's expected longest time in steps, given the PMF of each edge that they use.

    No two nearly equal terms are subtracted, so even a tiny cost is precise as a share of itself.
    """
    paths = list(dict.fromkeys(itertools.chain(*sets)))
    totals = [functools.reduce(np.convolve, [pmfs[edge] for edge in path]) for path in paths]
    survival = np.zeros((len(paths), max(map(len, totals))))
    for row, total in zip(survival, totals, strict=True):
        row[: len(total) - 1] = np.cumsum(total[:0:-1])[::-1]
    row_of = {path: row for row, path in enumerate(paths)}
    some_path_late = np.zeros((len(sets), survival.shape[1]))
    for one_from_each_set in zip(*sets, strict=True):
        some_path_late += (1 - some_path_late) * survival[[row_of[p] for p in one_from_each_set]]
    return some_path_late.sum(axis=1)


def _pmfs_on_common_step(network: Network) -> tuple[float, Floats]:
    """Return the common step of the network's times, and each edge's PMF on it."""
    laws = []
    for index, law in enumerate(network.laws()):
        if isinstance(law, Replay):
            raise InputError(
                "the lower bound needs independent draws, "
                f"and {network.describe_edge(index)} replays a log"
            )
        if not isinstance(law, Discrete):
            raise InputError(
                f"the lower bound needs discrete laws, and {network.describe_edge(index)} has {law}"
            )
        laws.append(law)
    checked_time_range(network)
    times = np.concatenate([[0.0], *(law.values for law in laws)])
    step = common_step(times, MAX_INFERRED_STEPS)
    if step is None:
        raise LimitError(
            f"the lower bound is limited to times that are 0 to {MAX_INFERRED_STEPS:,} whole "
            "multiples of one step; round them to a coarser step"
        )
    pmfs = np.zeros((len(laws), round(times.max() / step) + 1))
    for pmf, law in zip(pmfs, laws, strict=True):
        np.add.at(pmf, np.rint(law.values / step).astype(int), law.probs)
    return step, pmfs


def _listed_sets(problem: Problem, points: int) -> list[Paths]:
    """Return every feasible set, or raise LimitError as soon as there prove to be too many."""
    paths = all_paths(problem.graph, problem.k, MAX_SETS)
    if paths is None:
        raise LimitError(
            f"the lower bound is limited to {MAX_PATHS:,} paths, "
            f"and to {MAX_SETS:,} ways to choose k of them"
        )
    hops = max(map(len, problem.without_connectors(paths)))
    work_per_set = problem.k * hops * (hops + _HOPS_PER_CHANGE) * points
    limit = min(_MAX_FEASIBLE_SETS, _MAX_WORK // work_per_set)
    sets = list(itertools.islice(feasible_sets(problem, paths), limit + 1))
    if len(sets) > limit:
        raise LimitError(
            f"the lower bound is limited to {limit:,} feasible sets with k = {problem.k}, "
            f"paths of up to {hops} edges and times of up to {points - 1:,} steps"
        )
    return sets


def _loads(sets: Sequence[Paths], edges: int) -> "scipy.sparse.csr_array":
    traversals = [(row, edge) for row, paths in enumerate(sets) for edge in itertools.chain(*paths)]
    rows, columns = np.array(traversals).T
    return scipy.sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(len(sets), edges))
