"""The cost of a path set: the expected time of its slowest path."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from .._model.errors import whole_number
from .._model.laws import Discrete, Law
from .._model.network import Network, Paths, check_network
from .convolution import Scorer, new_scorer, set_cost, window_width
from .graph import new_path_set, write_paths
from .lattice import MAX_STEPS, Lattice, build_lattice, spreads

_WORK_PER_PATH = 1e8  # One evaluation can afford a far finer lattice than a search.


def check_lattice_size(size: int | None) -> int | None:
    return None if size is None else whole_number("lattice_size", size, 1, MAX_STEPS)


def _score(laws: Sequence[Law], paths: Paths, size: int | None) -> tuple[float, Scorer, Lattice]:
    """The cost in steps, on a lattice that fits just these paths."""
    k, hops = len(paths), max(map(len, paths))
    used = {edge: number for number, edge in enumerate(sorted(set().union(*paths)))}
    work = _WORK_PER_PATH * min(1, 4 / k)
    lattice = build_lattice([laws[edge] for edge in used], hops, work=work, steps=size)
    renumbered = tuple(tuple(used[edge] for edge in path) for path in paths)
    scorer = new_scorer(lattice.atoms, window_width(spreads(lattice.atoms), hops), k, k)
    return set_cost(scorer, write_paths(renumbered, new_path_set(k, hops))), scorer, lattice


def cost_and_error(
    laws: Sequence[Law], paths: Paths, lattice_size: int | None = None
) -> tuple[float, float]:
    """The cost of paths that are known to be valid, and a bound on its lattice error."""
    if len(paths) == 1:
        return math.fsum(laws[edge].mean() for edge in paths[0]), 0.0
    steps, _, lattice = _score(laws, paths, lattice_size)
    return steps * lattice.step, lattice.error(len(paths), max(map(len, paths)))


def expected_longest(
    network: Network, paths: Iterable[Iterable[int]], *, lattice_size: int | None = None
) -> float:
    """The expected time until the slowest of ``paths`` arrives, in the network's unit.

    ``paths`` are simple source-sink paths, as edge indices, that fit the capacities together.
    Every traversal is its own draw, also on a shared edge. The result is exact if the times share
    a step; otherwise the widest law is resolved in ``lattice_size`` steps (default: up to 4,096).

    >>> import mmlp
    >>> expected_longest(mmlp.counterexample(), [(0, 2, 3), (4,)])
    3.5
    """
    check_network(network)
    checked = network.check_paths(paths)
    return cost_and_error(network.laws(), checked, check_lattice_size(lattice_size))[0]


def finishing_time(
    network: Network, paths: Iterable[Iterable[int]], *, lattice_size: int | None = None
) -> Discrete:
    """The law of the time at which the slowest of ``paths`` arrives. See ``expected_longest``.

    >>> import mmlp
    >>> finishing_time(mmlp.counterexample(), [(0, 2, 3), (4,)])
    Discrete([3.0, 4.0], [0.5, 0.5])
    """
    check_network(network)
    checked = network.check_paths(paths)
    _, scorer, lattice = _score(network.laws(), checked, check_lattice_size(lattice_size))
    low, stop = scorer.cdfs.low.max(), (scorer.cdfs.low + scorer.cdfs.size).max()
    cdf = np.minimum(scorer.scratch[0, : stop - low], 1)  # Scoring leaves the CDFs' product here.
    return Discrete(np.arange(low, stop) * lattice.step, np.diff(cdf, prepend=0))
