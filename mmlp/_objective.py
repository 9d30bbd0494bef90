"""The cost of a path set: the expected time of its slowest path."""

import math
from collections.abc import Iterable, Sequence

from ._convolution import new_scorer, set_cost, window_width
from ._errors import whole_number
from ._graph import new_path_set, write_paths
from ._lattice import MAX_STEPS, build_lattice, spreads
from ._laws import Law
from ._network import Network, Paths, check_network

_WORK_PER_PATH = 1e8  # One evaluation can afford a far finer lattice than a search.


def check_lattice_size(size: int | None) -> int | None:
    return None if size is None else whole_number("lattice_size", size, 1, MAX_STEPS)


def cost_and_error(
    laws: Sequence[Law], paths: Paths, lattice_size: int | None = None
) -> tuple[float, float]:
    """The cost of paths that are known to be valid, and a bound on its lattice error."""
    k, hops = len(paths), max(map(len, paths))
    if k == 1:
        return math.fsum(laws[edge].mean() for edge in paths[0]), 0.0
    used = {edge: number for number, edge in enumerate(sorted(set().union(*paths)))}
    lattice = build_lattice(
        [laws[edge] for edge in used], hops, work=_WORK_PER_PATH * min(1, 4 / k), steps=lattice_size
    )
    renumbered = tuple(tuple(used[edge] for edge in path) for path in paths)
    scorer = new_scorer(lattice.atoms, window_width(spreads(lattice.atoms), hops), k, k)
    steps = set_cost(scorer, write_paths(renumbered, new_path_set(k, hops)))
    return steps * lattice.step, lattice.error(k, hops)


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
