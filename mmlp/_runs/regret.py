"""Keeping score: a run's regret under the true laws, and the rounds at which it is recorded."""

import functools
from typing import NamedTuple

import numpy as np

from .._compiled.decorators import Floats, Ints, floats, inlined, ints, kernel
from .._model.network import Network, Paths
from .._scoring.convolution import Scorer, new_scorer, score_set, set_cost, window_width
from .._scoring.graph import Graph, PathSet, new_path_set, set_digest, write_paths
from .._scoring.lattice import build_lattice, spreads

MAX_ROUNDS = 10**12
_WORK_PER_PATH = 2e6
_REMEMBERED_SETS = 2**13


class Ledger(NamedTuple):
    scorer: Scorer
    step: float
    optimum: float  # In steps.
    digests: Ints  # A cache of the gaps of the sets played, by digest.
    gaps: Floats
    regret: Floats  # (1,)
    realised: Floats  # (1,) the sum of the longest times that were drawn.


def new_ledger(network: Network, graph: Graph, best: Paths) -> tuple[Ledger, float]:
    """A ledger that measures against ``best``, and a bound on the lattice error in a cost."""
    k, hops = len(best), graph.max_hops
    lattice = build_lattice(
        network.laws(), max(map(len, best)), work=_WORK_PER_PATH, edges=graph.out_edges
    )
    scorer = new_scorer(lattice.atoms, window_width(spreads(lattice.atoms), hops), k, k)
    optimum = set_cost(scorer, write_paths(best, new_path_set(k, hops)))
    cache = ints(_REMEMBERED_SETS), floats(_REMEMBERED_SETS)
    ledger = Ledger(scorer, lattice.step, optimum, *cache, floats(1), floats(1))
    return ledger, lattice.error(k, hops)


@inlined
def charge(ledger: Ledger, played: PathSet, longest_time: float) -> None:
    """Add one round. A set that beats an unproven optimum adds no regret."""
    # The order of the paths can change the last bit of a cost, so it is part of the digest.
    digest = set_digest(played, True)
    slot = digest & (_REMEMBERED_SETS - 1)
    if ledger.digests[slot] != digest:
        gap = score_set(ledger.scorer, played) - ledger.optimum
        ledger.digests[slot] = digest
        ledger.gaps[slot] = gap * ledger.step if gap > 1e-12 * ledger.optimum else 0.0
    ledger.regret[0] += ledger.gaps[slot]
    ledger.realised[0] += longest_time


@kernel
def charge_round(ledger: Ledger, played: PathSet, longest_time: float) -> None:
    charge(ledger, played, longest_time)


@functools.cache
def schedule() -> Ints:
    """The recorded rounds: round numbers, at most 5% apart."""
    leading = np.r_[100:200:5, 200:500:10, 500:1000:25]
    rounds = np.outer(10 ** np.arange(13), leading).ravel()
    return np.union1d(np.arange(1, 20), rounds[rounds % 100 == 0] // 100)
