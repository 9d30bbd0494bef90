"""Lower bounds on the optimum that take polynomial time. Each is in lattice steps."""

import math
from collections.abc import Iterator

import numpy as np

from .._compiled.decorators import kernel
from .._model.arrays import Floats, Ints, ints
from .._model.laws import Discrete
from .._routing.flow import least_total_flow, new_flow
from .._scoring.cost import cost_and_error
from .._scoring.graph import is_acyclic, layers, node_count
from .problem import Problem, least_mean_through

_ENVELOPE_WORK = 2e9
_ENVELOPE_CELLS = 2**24


def certify(problem: Problem) -> Iterator[float]:
    """Raise the problem's bound with each certificate in turn. Their work is not budgeted."""
    for bound in (_spread_bound, _bottleneck_bound, _envelope_bound):
        if not problem.is_solved():
            problem.raise_bound(bound(problem))
            yield 0.0


def _bottleneck_bound(problem: Problem) -> float:
    """If k paths do not fit on the edges of paths with a mean under m, any set costs m or more."""
    graph, flow = problem.graph, new_flow(problem.graph)
    through = least_mean_through(graph, problem.mean)
    levels = np.unique(through[graph.out_edges])
    low, high = 0, len(levels) - 1
    while low < high:
        middle = (low + high) // 2
        flow.limit[:] = np.where(through <= levels[middle], graph.capacity, 0)
        fits = least_total_flow(graph, flow, problem.k) == problem.k
        low, high = (low, middle) if fits else (middle + 1, high)
    return float(levels[low])


@kernel
def _lower_hull(x: Floats, y: Floats, hull: Ints) -> int:
    """Andrew's monotone chain, on points in ascending order of x."""
    size = 0
    for c in range(len(x)):
        while size > 1:
            a, b = hull[size - 2], hull[size - 1]
            if (y[b] - y[a]) * (x[c] - x[b]) < (y[c] - y[b]) * (x[b] - x[a]):
                break
            size -= 1
        hull[size] = c
        size += 1
    return size


def _least_spread(problem: Problem, edges: Ints) -> Discrete:
    """A law, up to a shift, that lies below each edge's centred law in convex order.

    Its stop-loss transform is the greatest convex function under all of theirs.
    """
    atoms, points = problem.lattice.atoms, []
    for edge in edges:
        span = slice(atoms.start[edge], atoms.start[edge + 1])
        prob, offset = atoms.prob[span], atoms.offset[span]
        time = offset - (prob * offset).sum()
        excess = np.cumsum((prob * time)[::-1])[::-1] - time * np.cumsum(prob[::-1])[::-1]
        points.append((time, excess))
    x, y = np.concatenate(points, axis=1)
    order = np.lexsort((y, x))
    order = order[np.diff(x[order], prepend=-np.inf) > 1e-9]
    x, y, hull = x[order], y[order], ints(len(order))
    hull = hull[: _lower_hull(x, y, hull)]
    slopes = np.maximum.accumulate(np.clip(np.diff(y[hull]) / np.diff(x[hull]), -1, 0))
    return Discrete(x[hull] - x[0], np.diff(slopes, prepend=-1.0, append=0.0))


def _spread_bound(problem: Problem) -> float:
    """The least average mean, plus what spread every path must have.

    Each path steps from every breadth-first layer to the next. Less spread on those steps and
    none on the others can only lower E[max], which is convex, and so can evening out the means.
    """
    graph, layer = problem.graph, layers(problem.graph)
    edges = graph.out_edges[layer[graph.head[graph.out_edges]] > layer[graph.tail[graph.out_edges]]]
    depth = layer[graph.tail[edges]]
    laws = [_least_spread(problem, edges[depth == d]) for d in range(layer[graph.sink])]
    longest, error = cost_and_error(laws, (tuple(range(len(laws))),) * problem.k)
    return problem.mean_bound + longest - error - math.fsum(law.mean() for law in laws)


def _envelope_bound(problem: Problem) -> float:
    """E[max] of k draws from a CDF that lies above that of every path. Acyclic graphs only."""
    graph, atoms = problem.graph, problem.lattice.atoms
    edges, nodes = graph.out_edges, node_count(graph)
    # Cutting the area off at any time keeps the bound valid.
    width = int(2 * problem.cost[0]) + int(atoms.offset.max()) + 1
    if (
        not is_acyclic(graph)
        or width * nodes > _ENVELOPE_CELLS
        or width * len(atoms.prob) > _ENVELOPE_WORK
    ):
        return 0.0
    envelope = np.zeros((nodes, width))
    envelope[graph.sink] = 1
    for edge in edges[::-1]:
        cdf, onward = np.zeros(width), envelope[graph.head[edge]]
        for atom in range(atoms.start[edge], atoms.start[edge + 1]):
            shift = min(atoms.low[edge] + atoms.offset[atom], width)
            cdf[shift:] += atoms.prob[atom] * onward[: width - shift]
        np.maximum(envelope[graph.tail[edge]], cdf, out=envelope[graph.tail[edge]])
    return float((1 - envelope[graph.source] ** problem.k).sum())
