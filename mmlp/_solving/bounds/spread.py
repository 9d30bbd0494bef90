"""Lower bounds on the optimum that take polynomial time. Each is in lattice steps.

A certificate yields valid bounds, 0 at worst, often enough that the search can stop on time.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from mmlp._compiled.decorators import kernel
from mmlp._graphs.flow import min_cost_flow, new_flow
from mmlp._graphs.graph import is_acyclic, layer_crossings, node_count
from mmlp._lattice.axis import times_at
from mmlp._lattice.edge_pmfs import EdgePmfs, pmf_of, spreads
from mmlp._model.arrays import Floats, Ints, int_zeros
from mmlp._model.laws import Discrete
from mmlp._model.objective import EXPECTED_LONGEST
from mmlp._scoring.set_cost import Accuracy, true_cost
from mmlp._solving.lattice_state import LatticeProblem, least_mean_through

_ENVELOPE_WORK = 2e9
_ENVELOPE_CELLS = 2**24
_WORK_PER_ATOM = 2000
_ATOMS_AT_ONCE = 2**17


def certify(problem: LatticeProblem) -> Iterator[float]:
    """Raise the problem's bound with each certificate in turn. Their work is not budgeted."""
    for certificate in (_spread_bound, _bottleneck_bound, _envelope_bound):
        for bound in () if problem.is_solved() else certificate(problem):
            problem.raise_bound(bound)
            yield 0.0


def _bottleneck_bound(problem: LatticeProblem) -> Iterator[float]:
    """If k paths do not fit on the edges of paths with a mean under m, any set costs m or more."""
    graph, flow = problem.graph, new_flow(problem.graph)
    through = least_mean_through(graph, problem.mean)
    levels = np.unique(through[graph.out_edges])
    low, high = 0, len(levels) - 1
    while low < high:
        middle = (low + high) // 2
        flow.limit[:] = np.where(through <= levels[middle], graph.capacity, 0)
        fits = min_cost_flow(graph, flow, problem.k) == problem.k
        low, high = (low, middle) if fits else (middle + 1, high)
        yield 0.0
    problem.standing.raise_bound(levels[low] * problem.lattice.step)  # Means have no lattice error.
    yield float(levels[low])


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


def _stop_losses(pmfs: EdgePmfs, edge: int) -> tuple[Floats, Floats]:
    """An edge's times less their mean, and E[max(X - t, 0)] at each."""
    points, prob = pmf_of(pmfs, edge)
    times = times_at(pmfs.axis, points)
    above = times - times[0]
    time = above - (prob * above).sum()
    return time, np.cumsum((prob * time)[::-1])[::-1] - time * np.cumsum(prob[::-1])[::-1]


def _convex_minorant(curves: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    x, y = np.concatenate(curves, axis=1)
    order = np.lexsort((y, x))
    order = order[np.diff(x[order], prepend=-np.inf) > 1e-9]
    x, y, hull = x[order], y[order], int_zeros(len(order))
    hull = hull[: _lower_hull(x, y, hull)]
    return x[hull], y[hull]


def _least_spread(pmfs: EdgePmfs, edges: Ints) -> Generator[float, None, Discrete]:
    """A law, up to a shift, that lies below each edge's centred law in convex order.

    Its stop-loss transform is the greatest convex function under all of theirs.
    """
    batch = np.cumsum((pmfs.stop - pmfs.start)[edges] + 64) // _ATOMS_AT_ONCE
    curves: list[tuple[Floats, Floats]] = []
    for some in np.split(edges, np.flatnonzero(np.diff(batch)) + 1):
        curves = [_convex_minorant([*curves, *(_stop_losses(pmfs, edge) for edge in some)])]
        yield 0.0
    ((x, y),) = curves
    slopes = np.maximum.accumulate(np.clip(np.diff(y) / np.diff(x), -1, 0))
    return Discrete(x - x[0], np.diff(slopes, prepend=-1.0, append=0.0))


def _spread_bound(problem: LatticeProblem) -> Iterator[float]:
    """The least average mean, plus what spread every path must have.

    Each path steps from every breadth-first layer to the next. Less spread on those steps and
    none on the others can only lower E[max], which is convex, and so can evening out the means.
    """
    (edges, depth), laws = layer_crossings(problem.graph), []
    for layer in range(depth.max() + 1):
        laws.append((yield from _least_spread(problem.lattice.pmfs, edges[depth == layer])))
    accuracy = Accuracy(exact_cells=0)
    longest = true_cost(laws, (tuple(range(len(laws))),) * problem.k, EXPECTED_LONGEST, accuracy)
    mean = math.fsum(law.mean() for law in laws)
    problem.least_spread = longest.time.low - mean
    yield problem.mean_bound + longest.time.low - mean


def _envelope_bound(problem: LatticeProblem) -> Iterator[float]:
    """E[max] of k draws from a CDF that lies above that of every path. Acyclic graphs only."""
    graph, pmfs = problem.graph, problem.lattice.pmfs
    edges, nodes = graph.out_edges, node_count(graph)
    # Cutting the area off at any time keeps the bound valid.
    width = min(int(2 * problem.cost[0]) + int(spreads(pmfs).max()) + 1, pmfs.axis.knee)
    work = (width + _WORK_PER_ATOM) * int((pmfs.stop - pmfs.start).sum())
    if not is_acyclic(graph) or width * nodes > _ENVELOPE_CELLS or work > _ENVELOPE_WORK:
        return
    envelope = np.zeros((nodes, width))
    envelope[graph.sink] = 1
    for edge in edges[::-1]:
        cdf, onward = np.zeros(width), envelope[graph.head[edge]]
        points, probs = pmf_of(pmfs, edge)
        for shift, prob in zip(np.minimum(points, width).tolist(), probs.tolist(), strict=True):
            cdf[shift:] += prob * onward[: width - shift]
        np.maximum(envelope[graph.tail[edge]], cdf, out=envelope[graph.tail[edge]])
        yield 0.0
    yield float((1 - envelope[graph.source] ** problem.k).sum())
