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
from mmlp._compiled.rng.vector import uniforms
from mmlp._compiled.simd.lanes import broadcast, gather, if_positive, load, store
from mmlp._compiled.simd.log_exp import lane_log
from mmlp._compiled.simd.width import LANES, padded
from mmlp._graphs.graph import EdgeList
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._oracles.estimates import Estimates
from mmlp._policies.estimators.base import Estimator
from mmlp._policies.estimators.dirichlet import add_weight, draw_measured_weights, normalise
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

    The fields from ``seen_edges`` on are scratch arrays, which each round overwrites.

    Attributes
    ----------
    ends : (edges, 2) ints
        Each edge's tail and head.
    incident : (2 * edges,) ints
        The edges into and out of each node, node after node.
    incident_start : (nodes + 1,) ints
        Node v's edges are ``incident[incident_start[v] : incident_start[v + 1]]``.
    seen_edges, seen_before : (2 * edges + 1,) ints
        The entries of ``incident`` that have been seen, and how many come before each entry.
    keys, donors : (columns,) ints
        Each edge's random key, and its donor.
    draws : (2, columns) floats
        The two uniform numbers that pick each donor.
    rows, guesses : (columns,) floats
        Each edge's guess, as a row of its donor's counts and in steps.
    gammas : GammaBatch
        Holds the gamma variates of the Dirichlet draw.
    """

    ends: Ints
    incident: Ints
    incident_start: Ints
    seen_edges: Ints
    seen_before: Ints
    keys: Ints
    donors: Ints
    draws: Floats
    rows: Floats
    guesses: Floats
    gammas: GammaBatch


def new_pooled(edge_list: EdgeList, cells: int) -> PooledThompson:
    edges = len(edge_list.tail)
    ends = np.column_stack([edge_list.tail, edge_list.head])
    by_node = np.argsort(ends.ravel(), kind="stable")
    return PooledThompson(
        ends=ends,
        incident=by_node // 2,
        incident_start=np.searchsorted(ends.ravel()[by_node], np.arange(edge_list.nodes + 1)),
        seen_edges=int_zeros(2 * edges + 1),
        seen_before=int_zeros(2 * edges + 1),
        keys=int_zeros(padded(edges)),
        donors=int_zeros(padded(edges)),
        draws=float_zeros(2, padded(edges)),
        rows=float_zeros(padded(edges)),
        guesses=float_zeros(padded(edges)),
        gammas=new_gamma_batch(cells),
    )


@inlined
def _list_seen_edges(pooled: PooledThompson, seen: Floats) -> int:
    """Fill ``seen_edges`` and ``seen_before``, and return the number of entries."""
    count = 0
    for entry, edge in enumerate(pooled.incident):
        # The next edge overwrites an unseen one, which saves a branch.
        pooled.seen_edges[count] = edge
        count += int(seen[edge] > 0)
        pooled.seen_before[entry + 1] = count
    return count


@inlined
def _draw_donors(pooled: PooledThompson, seen: Floats) -> None:
    """Give each edge a random seen edge, which may be itself. If none is seen, any edge will do."""
    count = _list_seen_edges(pooled, seen)
    for edge in range(0, len(pooled.keys), LANES):
        for index in (_DRAW_IS_DISTANT, _DRAW_DONOR):
            store(pooled.draws[index], edge, uniforms(pooled.keys, edge, index))
    for edge in range(len(pooled.ends)):
        node = pooled.ends[edge, pooled.keys[edge] & 1]  # Either end, at random.
        start = pooled.seen_before[pooled.incident_start[node]]
        size = pooled.seen_before[pooled.incident_start[node + 1]] - start
        # A distant donor comes from the whole list. A branch on that could not be predicted.
        is_near = int(pooled.draws[_DRAW_IS_DISTANT, edge] >= _DISTANT_DONOR_CHANCE) & int(size > 0)
        start *= is_near
        size = count + (size - count) * is_near
        pooled.donors[edge] = pooled.seen_edges[start + int(pooled.draws[_DRAW_DONOR, edge] * size)]


@helper
def _draw_guesses(pooled: PooledThompson, observations: Observations, key: int) -> None:
    """Fill ``keys`` and ``guesses``. While no edge has been seen, all guesses are 0."""
    for edge in range(len(pooled.keys)):
        pooled.keys[edge] = derive_key(key, edge)
    _draw_donors(pooled, observations.seen)
    # A guess is a random quantile of the donor's times.
    for edge in range(0, len(pooled.keys), LANES):
        level = uniforms(pooled.keys, edge, _DRAW_QUANTILE)
        remaining = level * gather(observations.seen, pooled.donors, edge)
        rows_below = broadcast(0.0)
        for row in range(len(observations.counts) - 1):
            remaining -= gather(observations.counts[row], pooled.donors, edge)
            rows_below = if_positive(remaining, rows_below + 1.0, rows_below)
        store(pooled.rows, edge, rows_below)
    # This is 1 in most rounds, and uniform on (0, 1) in the others.
    shrink = min(uniform(key, _DRAW_SHRINK) * _ROUNDS_PER_SHRINK, 1.0)
    for edge, donor in enumerate(pooled.donors):
        pooled.guesses[edge] = shrink * observations.cdf_table.times[int(pooled.rows[edge]), donor]


@inlined
def estimate_pooled(
    pooled: PooledThompson,
    observations: Observations,
    round_number: int,
    key: int,
    estimates: Estimates,
) -> None:
    table = estimates.cdf_table
    draw_measured_weights(observations, key, pooled.gammas, table)
    # Both steps index their key by edge. With its complement, the second draws independently.
    _draw_guesses(pooled, observations, ~key)
    for edge in range(0, len(pooled.guesses), LANES):
        # A measured time's weight is Gamma(1), or -ln(uniform). A guess's is a multiple of that.
        weight = _MIN_WEIGHT - _GUESS_WEIGHT * lane_log(uniforms(pooled.keys, edge, _DRAW_WEIGHT))
        add_weight(table, edge, load(pooled.guesses, edge), weight, len(table.cdf) - 1)
    normalise(table.cdf)
