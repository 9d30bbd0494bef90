"""Keeping score: a run's regret under the true laws, and the rounds at which it is recorded."""

import functools

import numpy as np

from .._compiled.decorators import inlined, kernel
from .._compiled.structs import Struct
from .._model.arrays import Floats, Ints, floats, ints
from .._model.network import Network, Paths
from .._scoring.convolution import Scorer, new_scorer, score_set, set_cost, window_width
from .._scoring.graph import Graph, PathSet, new_path_set, set_digest, write_paths
from .._scoring.lattice import build_lattice, spreads

MAX_ROUNDS = 10**12
_WORK_PER_PATH = 2e6
_REMEMBERED_SETS = 2**13


class RegretTally(Struct):
    scorer: Scorer
    step: float
    optimum: float  # In steps.
    digests: Ints  # A cache of the gaps of the sets played, by digest.
    gaps: Floats
    regret: Floats  # (1,)
    realised: Floats  # (1,) the sum of the longest times that were drawn.


def new_tally(network: Network, graph: Graph, best: Paths) -> tuple[RegretTally, float]:
    """A tally that measures against ``best``, and a bound on the lattice error in a cost."""
    k, hops = len(best), graph.max_hops
    lattice = build_lattice(
        network.laws(), max(map(len, best)), work=_WORK_PER_PATH, edges=graph.out_edges
    )
    scorer = new_scorer(lattice.atoms, window_width(spreads(lattice.atoms), hops), k, k)
    optimum = set_cost(scorer, write_paths(best, new_path_set(k, hops)))
    cache = ints(_REMEMBERED_SETS), floats(_REMEMBERED_SETS)
    tally = RegretTally(scorer, lattice.step, optimum, *cache, floats(1), floats(1))
    return tally, lattice.error(k, hops)


@inlined
def charge(tally: RegretTally, played: PathSet, longest_time: float) -> None:
    """Add one round. A set that beats an unproven optimum adds no regret."""
    # The order of the paths can change the last bit of a cost, so it is part of the digest.
    digest = set_digest(played, True)
    slot = digest & (_REMEMBERED_SETS - 1)
    if tally.digests[slot] != digest:
        gap = score_set(tally.scorer, played) - tally.optimum
        tally.digests[slot] = digest
        tally.gaps[slot] = gap * tally.step if gap > 1e-12 * tally.optimum else 0.0
    tally.regret[0] += tally.gaps[slot]
    tally.realised[0] += longest_time


@kernel
def charge_round(tally: RegretTally, played: PathSet, longest_time: float) -> None:
    charge(tally, played, longest_time)


@functools.cache
def schedule() -> Ints:
    """The recorded rounds: round numbers, at most 5% apart."""
    leading = np.r_[100:200:5, 200:500:10, 500:1000:25]
    rounds = np.outer(10 ** np.arange(13), leading).ravel()
    return np.union1d(np.arange(1, 20), rounds[rounds % 100 == 0] // 100)
