"""Thompson sampling with a prior that is pooled from the edges that have been seen.

A prior at time 0 makes every unseen edge look perfect, so all have to be tried. Here each edge's
prior lies at a *guess* instead, which is drawn anew in each round: a time that some seen edge, the
*donor*, has taken. The donor usually shares a node with the edge, since a slow node slows all its
edges. An unseen edge simply takes its guess, so edges that look hopeless need never be tried.

Guesses alone would miss a route whose edges are all far better than any seen so far. So in a few
rounds all guesses are shrunk by one random factor. There is no regret proof.

A round costs a Dirichlet draw, and one pass down a donor's column for each edge.
"""

import numpy as np

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.rng.gamma_batch import GammaBatch, new_gamma_batch
from mmlp._compiled.rng.scalar import derive_key, uniform
from mmlp._compiled.simd.lanes import load
from mmlp._compiled.simd.log_exp import lane_log
from mmlp._compiled.simd.width import LANES, padded
from mmlp._graphs.graph import EdgeList
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._oracles.estimates import Estimates
from mmlp._policies.estimators.base import Estimator
from mmlp._policies.estimators.dirichlet import add_weight, copy_row_times, draw_weights, normalise
from mmlp._policies.observations.counts import Observations

# The next three were chosen on eight pairs of nodes from each of the Seattle and PlanetLab ping
# logs; docs/benchmarks.md has the figures for other pairs. Results depend on them.

# The mean weight of a guess, where a measured time has 1. A higher one explores for longer.
_GUESS_WEIGHT = 0.5
# The guesses shrink in one round of this many, on average. A lower number finds a hidden shortcut
# sooner, and wastes more rounds where there is none.
_ROUNDS_PER_SHRINK = 64
# The chance that a donor is drawn from the whole network, and not from the edge's neighbours.
_DISTANT_DONOR_CHANCE = 0.1

# Keeps a guess's weight positive, so that an unseen edge has some.
_MIN_WEIGHT = 1e-300

# The indices of an edge's uniform numbers under its key.
_DRAW_IS_DISTANT = 0
_DRAW_DONOR = 1
_DRAW_QUANTILE = 2
_DRAW_WEIGHT = 3
# The index of the shrinking factor under the round's key, where the edges' keys have 0 and up.
_DRAW_SHRINK = -1


class PooledThompson(Estimator):
    """The estimator of the ``thompson-pooled`` policy.

    The fields from ``donors`` on are scratch arrays, which each round overwrites.

    Attributes
    ----------
    ends : (edges, 2) ints
        Each edge's tail and head.
    incident : (2 * edges,) ints
        The edges into and out of each node, node after node.
    incident_start : (nodes + 1,) ints
        Node v's edges are ``incident[incident_start[v] : incident_start[v + 1]]``.
    donors, donor_start : (2 * edges + 1,) and (nodes + 1,) ints
        As ``incident`` and ``incident_start``, for the seen edges alone.
    guesses : (columns,) floats
        Each edge's guess, in steps.
    weight_draws : (columns,) floats
        For each edge, the uniform number from which its guess's weight is made. The padding is 1.
    gammas : GammaBatch
        Holds the gamma variates of the Dirichlet draw.
    """

    ends: Ints
    incident: Ints
    incident_start: Ints
    donors: Ints
    donor_start: Ints
    guesses: Floats
    weight_draws: Floats
    gammas: GammaBatch


def new_pooled(edge_list: EdgeList, cells: int) -> PooledThompson:
    edges = len(edge_list.tail)
    ends = np.column_stack([edge_list.tail, edge_list.head])
    by_node = np.argsort(ends.ravel(), kind="stable")
    return PooledThompson(
        ends=ends,
        incident=by_node // 2,
        incident_start=np.searchsorted(ends.ravel()[by_node], np.arange(edge_list.nodes + 1)),
        donors=int_zeros(2 * edges + 1),
        donor_start=int_zeros(edge_list.nodes + 1),
        guesses=float_zeros(padded(edges)),
        weight_draws=np.ones(padded(edges)),
        gammas=new_gamma_batch(cells),
    )


@inlined
def _list_donors(pooled: PooledThompson, seen: Floats) -> int:
    """Fill ``donors`` and ``donor_start``, and return the number of entries."""
    count = 0
    for node in range(len(pooled.incident_start) - 1):
        for edge in pooled.incident[pooled.incident_start[node] : pooled.incident_start[node + 1]]:
            # The next edge overwrites an unseen one, which saves a branch.
            pooled.donors[count] = edge
            count += int(seen[edge] > 0)
        pooled.donor_start[node + 1] = count
    return count


@inlined
def _draw_donor(pooled: PooledThompson, donor_count: int, edge: int, key: int) -> int:
    """Return a random seen edge, which may be ``edge`` itself. There must be one."""
    node = pooled.ends[edge, key & 1]  # Either end, at random.
    start, stop = pooled.donor_start[node], pooled.donor_start[node + 1]
    if uniform(key, _DRAW_IS_DISTANT) < _DISTANT_DONOR_CHANCE or start == stop:
        start, stop = 0, donor_count
    return pooled.donors[start + int(uniform(key, _DRAW_DONOR) * (stop - start))]


@inlined
def _quantile(observations: Observations, edge: int, level: float) -> float:
    """Return a quantile of a seen edge's times, in steps."""
    remaining = level * observations.seen[edge]
    rows_below = 0
    for row in range(len(observations.counts) - 1):
        remaining -= observations.counts[row, edge]
        rows_below += int(remaining > 0)  # An early exit could not be predicted.
    return observations.cdf_table.times[rows_below, edge]


@helper
def _draw_guesses(pooled: PooledThompson, observations: Observations, key: int) -> None:
    """Fill ``guesses`` and ``weight_draws``. While no edge has been seen, all guesses are 0."""
    donor_count = _list_donors(pooled, observations.seen)
    # This is 1 in most rounds, and uniform on (0, 1) in the others.
    shrink = min(uniform(key, _DRAW_SHRINK) * _ROUNDS_PER_SHRINK, 1.0)
    for edge in range(len(pooled.ends)):
        edge_key = derive_key(key, edge)
        pooled.weight_draws[edge] = uniform(edge_key, _DRAW_WEIGHT)
        pooled.guesses[edge] = 0.0
        if donor_count:
            donor = _draw_donor(pooled, donor_count, edge, edge_key)
            time = _quantile(observations, donor, uniform(edge_key, _DRAW_QUANTILE))
            pooled.guesses[edge] = shrink * time


@inlined
def estimate_pooled(
    pooled: PooledThompson,
    observations: Observations,
    round_number: int,
    key: int,
    estimates: Estimates,
) -> None:
    table = estimates.cdf_table
    copy_row_times(observations, table)
    draw_weights(observations, 0.0, key, pooled.gammas, table.cdf)
    _draw_guesses(pooled, observations, ~key)
    for edge in range(0, len(pooled.guesses), LANES):
        # A measured time's weight is Gamma(1), or -ln(uniform). A guess's is a multiple of that.
        weight = _MIN_WEIGHT - _GUESS_WEIGHT * lane_log(load(pooled.weight_draws, edge))
        add_weight(table, edge, load(pooled.guesses, edge), weight, len(table.cdf) - 1)
    normalise(table.cdf)
