"""Thompson sampling whose prior comes from the other links, so that none has to be tried first.

In each round, every edge gets one more count at a guess: a time that a link like it has taken.
"""

import numpy as np

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.rng.gamma_batch import GammaBatch, new_gamma_batch
from mmlp._compiled.rng.scalar import derive_key, uniform
from mmlp._compiled.simd.lanes import LANES, load, padded, store
from mmlp._compiled.simd.log_exp import lane_log
from mmlp._compiled.structs import Struct
from mmlp._graphs.graph import EdgeList
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._policies.observations import Observations
from mmlp._policies.recency import Recency, lean_on_last_times, new_recency, recheck
from mmlp._policies.sampling import add_weight, draw_weights, normalise
from mmlp._scoring.cdf_table import CdfTable

EXTRA_ROWS = 2  # With free rows: one for the guess, and one for the last time.
_GUESS_WEIGHT = 0.5  # Of a measured time's.
_DARING_ROUNDS = 64  # One round in so many, on average.
_ANY_LINK = 0.1  # The share of guesses that come from anywhere in the network.


class Pool(Struct):
    ends: Ints  # (edges, 2)
    touching: Ints  # Node v's edges are from ``start[v]`` to ``start[v + 1]``.
    start: Ints
    adapts: bool
    recency: Recency  # Empty unless it adapts.
    # The rest is scratch space.
    known: Ints  # The seen edges, laid out as ``touching``.
    known_start: Ints
    guesses: Floats  # Per edge, in steps,
    chances: Floats  # and a uniform number for the guess's weight.
    gammas: GammaBatch


def new_pool(edge_list: EdgeList, cells: int, adapts: bool) -> Pool:
    ends, edges = np.column_stack([edge_list.tail, edge_list.head]), len(edge_list.tail)
    order = np.argsort(ends.ravel(), kind="stable")
    return Pool(
        ends,
        touching=order // 2,
        start=np.searchsorted(ends.ravel()[order], np.arange(edge_list.nodes + 1)),
        adapts=adapts,
        recency=new_recency(edges * adapts),
        known=int_zeros(2 * edges + 1),
        known_start=int_zeros(edge_list.nodes + 1),
        guesses=float_zeros(padded(edges)),
        chances=np.ones(padded(edges)),
        gammas=new_gamma_batch(cells),
    )


@inlined
def _list_known(pool: Pool, seen: Floats) -> int:
    count = 0
    for node in range(len(pool.start) - 1):
        for edge in pool.touching[pool.start[node] : pool.start[node + 1]]:
            pool.known[count] = edge
            count += seen[edge] > 0
        pool.known_start[node + 1] = count
    return count


@inlined
def _donor(pool: Pool, known: int, edge: int, key: int) -> int:
    """A seen link. Mostly it shares a node with the edge, as a slow node slows all its links."""
    node = pool.ends[edge, key & 1]
    first, stop = pool.known_start[node], pool.known_start[node + 1]
    if uniform(key, 0) < _ANY_LINK or first == stop:
        first, stop = 0, known
    return pool.known[first + int(uniform(key, 1) * (stop - first))]


@inlined
def _time_at(observations: Observations, edge: int, level: float) -> float:
    """A quantile, in steps."""
    left, row = level * observations.seen[edge], 0
    for x in range(len(observations.counts) - 1):
        left -= observations.counts[x, edge]
        row += left > 0
    return observations.cdf_table.times[row, edge]


@helper
def _guess(pool: Pool, observations: Observations, key: int) -> None:
    """Now and then all guesses shrink together, as a whole route may be better than any so far."""
    known = _list_known(pool, observations.seen)
    shrink = min(uniform(key, -1) * _DARING_ROUNDS, 1.0)
    for edge in range(len(pool.ends)):
        own = derive_key(key, edge)
        pool.guesses[edge], pool.chances[edge] = 0.0, uniform(own, 3)
        if known:
            time = _time_at(observations, _donor(pool, known, edge, own), uniform(own, 2))
            pool.guesses[edge] = shrink * time


@inlined
def _copy_times(observations: Observations, rows: CdfTable) -> None:
    own = observations.cdf_table.times
    for x in range(0 if rows.even else len(rows.times)):
        for edge in range(0, own.shape[1], LANES):
            store(rows.times[x], edge, load(own[min(x, len(own) - 1)], edge))


@helper
def estimate_pooled(
    pool: Pool, observations: Observations, n: int, key: int, rows: CdfTable
) -> None:
    _copy_times(observations, rows)
    draw_weights(observations, 0.0, key, pool.gammas, rows.cdf)
    _guess(pool, observations, ~key)
    if pool.adapts:
        recheck(pool.recency, observations, n, pool.guesses)
    for edge in range(0, len(pool.guesses), LANES):
        weight = 1e-300 - _GUESS_WEIGHT * lane_log(load(pool.chances, edge))
        add_weight(rows, edge, load(pool.guesses, edge), weight)
    if pool.adapts:
        lean_on_last_times(pool.recency, observations, n, rows)
    normalise(rows.cdf)
