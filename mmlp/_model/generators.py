"""The networks of the paper that mmlp starts from.

That is S. Aoki and A. Nakamura, "Selecting k Paths with the Minimum Longest Path Length in the
Stochastic Semi-Bandit Setting". Stored runs depend on these networks, so a seed must give the same
grid, to the last bit, on every machine and in every release.
"""

import math

import numpy as np

from mmlp._model.arrays import Floats
from mmlp._model.laws import Discrete
from mmlp._model.network import MAX_EDGES, MAX_INFERRED_STEPS, Edge, Network
from mmlp._model.seeds import Stream, random_state
from mmlp._model.transforms import Capacity, draw_capacities
from mmlp._model.validation import real_number, whole_number

MAX_GRID_SIZE = math.isqrt(MAX_EDGES // 2)
"""A grid has fewer than ``2 * size**2`` edges."""


def grid(
    size: int,
    seed: int = 0,
    capacity: Capacity = (1, 4),
    *,
    theta_mean: float = 0.5,
    theta_sd: float = 0.1,
    sigma: float = 0.15,
    levels: int = 6,
) -> Network:
    """Build a random square grid, as in the experiments of Aoki and Nakamura.

    Nodes are numbered row by row from the source, 0, at the bottom left, to the sink at the top
    right. Edges lead to the right and up. Each edge draws a centre theta from a normal law. Its
    times are evenly spaced from 0 to 1, with probabilities proportional to a normal density around
    theta. The defaults are the paper's.

    Parameters
    ----------
    size : int
        The number of nodes along each side, from 2 to 707.
    seed : int, default 0
        The seed of the centres and the capacities.
    capacity : int or (int, int), default (1, 4)
        Every edge's capacity, or an inclusive range from which each is drawn uniformly. It has no
        effect on the laws.
    theta_mean : float, default 0.5
        The mean of the centres, from 0 to 1.
    theta_sd : float, default 0.1
        The standard deviation of the centres, from 0 to 1000. With 0, all edges have the same law.
    sigma : float, default 0.15
        The standard deviation of the density around each centre, at least 1e-9.
    levels : int, default 6
        The number of evenly spaced times, from 2 to 4097.

    Returns
    -------
    Network
        The grid, with ``2 * size * (size - 1)`` edges, and positions for drawing.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> import mmlp
    >>> network = mmlp.grid(5, seed=0)
    >>> network
    <Network grid: 25 nodes, 40 edges, 0 to 24>
    >>> network.edges[0].law.values.tolist()
    [0.0, 0.2, 0.4, 0.6, 0.8, 1.0]
    """
    size = whole_number("size", size, least=2, most=MAX_GRID_SIZE)
    seed = whole_number("seed", seed)
    theta_mean = real_number("theta_mean", theta_mean, least=0, most=1)
    theta_sd = real_number("theta_sd", theta_sd, least=0, most=1e3)
    sigma = real_number("sigma", sigma, least=1e-9)
    levels = whole_number("levels", levels, least=2, most=MAX_INFERRED_STEPS + 1)

    ends = _grid_edge_ends(size)
    capacities = draw_capacities(capacity, len(ends), seed)
    thetas = random_state(seed, Stream.GRID_LAWS, size).normal(theta_mean, theta_sd, len(ends))
    times = np.arange(levels) / (levels - 1)
    edges = [
        Edge(source, target, _discretised_normal(times, theta, sigma), edge_capacity)
        for (source, target), theta, edge_capacity in zip(ends, thetas, capacities, strict=True)
    ]
    nodes = range(size * size)
    return Network(
        edges,
        source=0,
        sink=nodes[-1],
        nodes=nodes,
        name="grid",
        max_time=1,
        time_step=times[1],
        positions={node: (node % size, node // size) for node in nodes},
    )


def _grid_edge_ends(size: int) -> list[tuple[int, int]]:
    """Return the source and target of each edge: node by node, to the right and then up."""
    ends = []
    for node in range(size * size):
        row, column = divmod(node, size)
        if column + 1 < size:
            ends.append((node, node + 1))
        if row + 1 < size:
            ends.append((node, node + size))
    return ends


def _discretised_normal(times: Floats, centre: float, sigma: float) -> Discrete:
    """Return the law on ``times`` whose probabilities are proportional to a normal density."""
    exponents = -(((times - centre) / sigma) ** 2) / 2
    exponents -= exponents.max()  # Otherwise all densities could underflow to 0.
    # numpy's exp rounds differently from one CPU to the next.
    density = np.array([math.exp(exponent) for exponent in exponents.tolist()])
    return Discrete(times, density / density.sum())


def counterexample() -> Network:
    """Build the network with which Aoki and Nakamura show that means mislead, for k = 2.

    One path is the direct edge 4, which always takes 3. The other takes 1 on edge 0, then one of
    two parallel edges, and then 1 on edge 3. The safe edge 1 always takes 1, and the risky edge 2
    takes 0 or 2 with equal probability. Their means are equal. But arriving early gains nothing
    while the direct path is still under way, so the risky edge costs 0.5 more a round.

    Returns
    -------
    Network
        Four nodes and five edges of capacity 1, from node 0 to node 3.

    Examples
    --------
    >>> import mmlp
    >>> network = mmlp.counterexample()
    >>> mmlp.expected_longest(network, [(0, 1, 3), (4,)])
    3.0
    >>> mmlp.expected_longest(network, [(0, 2, 3), (4,)])
    3.5
    """
    one = Discrete([1])
    edges = [
        Edge(0, 1, one),
        Edge(1, 2, one),
        Edge(1, 2, Discrete([0, 2])),
        Edge(2, 3, one),
        Edge(0, 3, Discrete([3])),
    ]
    return Network(edges, source=0, sink=3, name="counterexample")
