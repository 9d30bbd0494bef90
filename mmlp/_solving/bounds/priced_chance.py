"""A bound on the chance to meet a deadline without a spare, from prices on the edges.

Call minus the logarithm of a path's chance to be on time its *risk*. Without a spare the chances
multiply, so a set's risk is the sum of its paths'. Put any prices on the edges. A feasible set pays
at most the price of all capacity, so

    a set's risk >= k * (the least risk plus price of any path) - the price of all capacity.

For example, take two parallel edges of capacity 1 with the risks 1 and 3, and k = 2. With a price
of 2 on the first, the bound is 2 * 3 - 2 = 4, which is the true risk.

Finding that least sum is hard, so it is bounded by *labels*. A node's label is a price and a CDF.
Every way from the node to the sink is *covered* by a label: one whose price is no higher than the
way's, and whose CDF is nowhere lower. Adding an edge to the labels of its head covers all ways that
start with it. Merging labels into their least price and their highest CDF keeps the cover, and
keeps them few. So one backward pass over a graph without cycles covers all paths.

The best prices solve a linear programme with a constraint for each path. They are found by column
generation: each pass adds its labels' paths, and the prices then move within a box around the best
so far (the boxstep method of Marsten, Hogan and Blankenship, 1975). That only chooses prices, so
the bound does not rest on it. The lattice must round times down.

A pass costs (atoms of all edges) x (labels of a node) x (points up to the deadline).
"""

import math
from collections.abc import Generator, Iterator
from typing import Any, NamedTuple

import numpy as np

from mmlp._graphs.graph import Graph, is_acyclic
from mmlp._lattice.clock import check_clock, seconds_left
from mmlp._lattice.edge_pmfs import EdgePmfs
from mmlp._model.arrays import Floats
from mmlp._solving.bounds.acyclic_envelope import OVERHEAD_PER_ATOM, add_edge
from mmlp._solving.state import SolverState

# A node keeps at most this many labels, and fewer if a pass would exceed this work, or this many
# points in all edges' CDFs. That is 256 MiB, of which nodes keep a part.
# With fewer, more ways are covered at too low a price.
_MAX_LABELS = 128
_MAX_WORK_PER_PASS = 1e9
_MAX_CELLS = 2**25

# On seven 20 x 20 grids with k = 4, the bound on the chance moved by at most 0.0002 after ten
# passes. Boxes of 0.02 and 0.06 times a path's risk did equally well, and one of 0.2 was slower.
_MAX_PASSES = 12
_BOX_SHARE = 0.04
# The passes end once the bound can gain less than this share of the incumbent's risk.
_MIN_GAIN = 1e-3
# Labels serve for any multiple of their prices. These are tried, as the highest price of an edge
# over the incumbent's risk.
_PRICE_LEVELS = np.geomspace(1e-4, 1e2, 512)

# Importing and running the solver of linear programmes takes about as long as this work.
_PROGRAMME_WORK = 1.5e9
# A lower chance counts as this one, so that risks are finite.
_MIN_CHANCE = 1e-300
# This share of the terms of the bound, and as much again of 1, is taken off for their rounding.
_ROUNDING = 1e-10

_Way = tuple[int, Any] | None
"""A way to the sink, as its first edge and the rest. None is the way without edges."""


class _Labels(NamedTuple):
    """A node's labels, by rising price.

    Attributes
    ----------
    prices : ndarray of shape (labels,)
    cdfs : ndarray of shape (labels, points up to the deadline)
    ways : list
        For each label, one way that has its price.
    """

    prices: Floats
    cdfs: Floats
    ways: list[_Way]


def bound_chance_by_prices(
    state: SolverState, graph: Graph, pmfs: EdgePmfs, deadline: int, prices: Floats
) -> Iterator[float]:
    """Raise the state's ``miss_bound`` in slices, unless the graph has a cycle or is too large.

    ``deadline`` is the last point that is on time, and ``prices`` are the first to try, in any
    unit. The objective must have no spare.
    """
    k = state.problem.k
    target = float(_risk(1 - state.cost.miss.low))
    max_labels = _affordable_labels(graph, pmfs, deadline + 1)
    is_settled = _risk(1 - state.miss_bound) >= (1 - _MIN_GAIN) * target
    if is_settled or not max_labels or deadline > pmfs.axis.knee or not is_acyclic(graph):
        return

    risks_of_paths: dict[tuple[int, ...], float] = {}
    best_bound, best_prices = -math.inf, prices
    for _ in range(_MAX_PASSES):
        labels = yield from _source_labels(graph, pmfs, prices, deadline + 1, max_labels)
        risks = _risk(labels.cdfs[:, deadline])
        risks_of_paths.update(zip(map(_edges_of, labels.ways), risks.tolist(), strict=True))

        multiples = np.r_[0, 1, _PRICE_LEVELS * target / (prices.max() or 1)]
        least_sums = (risks + multiples[:, None] * labels.prices).min(axis=1)
        bounds = k * least_sums - multiples * (prices @ graph.capacity)
        bounds -= _ROUNDING * (1 + k * least_sums)
        if bounds.max() > best_bound:
            best_bound, best_prices = float(bounds.max()), prices * multiples[bounds.argmax()]
            state.miss_bound = max(state.miss_bound, -math.expm1(-best_bound))

        if best_bound >= (1 - _MIN_GAIN) * target:
            return
        prices, promised_bound = _better_prices(graph, k, risks_of_paths, best_prices, target / k)
        if promised_bound - best_bound < _MIN_GAIN * target:
            return


def _risk(chance: Any) -> Any:
    return -np.log(np.clip(chance, _MIN_CHANCE, 1))


def _edges_of(way: _Way) -> tuple[int, ...]:
    edges = []
    while way is not None:
        edge, way = way
        edges.append(edge)
    return tuple(edges)


def _affordable_labels(graph: Graph, pmfs: EdgePmfs, width: int) -> int:
    """Return how many labels of ``width`` points each node may have, which may be none."""
    atoms = int((pmfs.stop - pmfs.start)[graph.out_edges].sum())
    within_work = (_MAX_WORK_PER_PASS / atoms - OVERHEAD_PER_ATOM) / width
    within_memory = _MAX_CELLS / (len(graph.out_edges) * width)
    return max(int(min(_MAX_LABELS, within_work, within_memory)), 0)


def _source_labels(
    graph: Graph, pmfs: EdgePmfs, prices: Floats, width: int, max_labels: int
) -> Generator[float, None, _Labels]:
    """Find labels that cover all paths, in slices, and return them."""
    labels_at = {graph.sink: _Labels(np.zeros(1), np.ones((1, width)), [None])}
    for node in reversed(range(graph.source, graph.sink)):  # They are in topological order.
        extended = []
        for edge in graph.out_edges[graph.out_start[node] : graph.out_start[node + 1]].tolist():
            onward = labels_at[graph.head[edge]]
            cdfs = add_edge(pmfs, edge, onward.cdfs)
            ways: list[_Way] = [(edge, way) for way in onward.ways]
            extended.append(_Labels(onward.prices + prices[edge], cdfs, ways))
            yield float((pmfs.stop[edge] - pmfs.start[edge]) * (cdfs.size + OVERHEAD_PER_ATOM))
        if extended:
            labels_at[node] = _merged(extended, max_labels)
    return labels_at[graph.source]


def _merged(groups: list[_Labels], max_labels: int) -> _Labels:
    """Return at most ``max_labels`` labels that cover all that the groups do.

    A label is worth its price if the area under its CDF exceeds that of every cheaper one. Each of
    the others is merged into the last such label before it, and so are those that add least to its
    price, if there are too many.
    """
    prices = np.concatenate([group.prices for group in groups])
    cdfs = np.concatenate([group.cdfs for group in groups])
    ways = [way for group in groups for way in group.ways]
    areas = cdfs.sum(axis=1)
    order = np.lexsort((-areas, prices))
    starts = np.flatnonzero(np.diff(np.maximum.accumulate(areas[order]), prepend=-1) > 0)
    price_rises = np.diff(prices[order[starts]], prepend=-np.inf)
    starts = np.sort(starts[np.argsort(-price_rises, kind="stable")[:max_labels]])
    return _Labels(
        prices=prices[order[starts]],
        cdfs=np.maximum.reduceat(cdfs[order], starts),
        ways=[ways[label] for label in order[starts].tolist()],
    )


def _better_prices(
    graph: Graph, k: int, risks_of_paths: dict[tuple[int, ...], float], centre: Floats, unit: float
) -> tuple[Floats, float]:
    """Return the best prices near ``centre`` if only these paths existed, and their bound then.

    The programme's variables are the edges' prices, and the least risk plus price of a path. It is
    scaled by ``unit``, a typical path's risk. If it fails, the bound is minus infinity.
    """
    check_clock(work=_PROGRAMME_WORK)
    from scipy import optimize, sparse  # They are slow to import, and most solves do without them.

    edges = np.concatenate(list(risks_of_paths))
    rows = np.repeat(np.arange(len(risks_of_paths)), [len(path) for path in risks_of_paths])
    used_edges, columns = np.unique(edges, return_inverse=True)
    uses = sparse.coo_array((np.ones(len(edges)), (rows, columns)))
    lowest = np.maximum(centre[used_edges] / unit - _BOX_SHARE, 0)
    highest = np.where(graph.capacity[used_edges] < k, centre[used_edges] / unit + _BOX_SHARE, 0)
    result = optimize.linprog(
        np.r_[graph.capacity[used_edges], -k],
        A_ub=sparse.hstack([-uses, np.ones((len(risks_of_paths), 1))]),
        b_ub=np.array(list(risks_of_paths.values())) / unit,
        bounds=[*zip(lowest, highest, strict=True), (None, None)],
        options={"time_limit": max(seconds_left(), 0)},
    )
    if not result.success:
        return centre, -math.inf
    prices = np.zeros(len(centre))
    prices[used_edges] = result.x[:-1].clip(min=0) * unit
    return prices, -result.fun * unit
