"""The first stage of the branch and bound: listing the paths that could be in a better set."""

from .._compiled.decorators import helper, kernel
from .._compiled.lanes import LANES, splat, store
from .._compiled.structs import Struct
from .._model.arrays import Flags, Floats, Ints
from .._scoring.atoms import Atoms
from .._scoring.axis import Axis, time_at, width_at
from .._scoring.convolution import Rows, add_edge, convolution_work, row_of, set_cdf
from .._scoring.graph import Graph, PathSet

PAUSED, FINISHED, OUT_OF_ROOM, SET_FOUND = range(4)


class Prices(Struct):
    """Per edge, its mean and its price; per node, the least of each that is left to the sink."""

    mean: Floats
    price: Floats
    mean_to_sink: Floats
    priced_to_sink: Floats  # The least mean plus price.


class Trail(Struct):
    """The prefix being extended. Entry d describes its first d edges."""

    edges: Ints
    cursor: Ints  # The next of the node's out-edges to try.
    pmfs: Rows
    mean: Floats
    price: Floats
    score: Floats
    visited: Flags
    depth: Ints  # (1,)


class ListedPaths(Struct):
    """The first ``filled[0]`` rows are in use, and lie in ``cdfs.values`` one after the other."""

    paths: PathSet
    axis: Axis
    cdfs: Rows  # A vector of ones follows each row.
    score: Floats
    price: Floats
    filled: Ints  # (1,)
    work: Floats  # (1,)


@helper
def _longest_of_copies(pmf: Floats, low: int, axis: Axis, k: int) -> float:
    """E[max] of k independent draws."""
    cdf = area = 0.0
    for x in range(len(pmf) - 1):
        cdf += pmf[x]
        area += (1 - cdf**k) * width_at(axis, low + x)
    return time_at(axis, low) + area


@helper
def _push(trail: Trail, atoms: Atoms, prices: Prices, depth: int, edge: int, k: int) -> bool:
    """Describe the prefix that ``edge`` extends. False if its law finds no room."""
    pmfs = trail.pmfs
    start = pmfs.start[depth] + pmfs.size[depth]
    room = pmfs.size[depth] + atoms.offset[atoms.stop[edge] - 1]
    if len(atoms.axis.tail) > 1:
        room = max(room, atoms.axis.knee + len(atoms.axis.tail))
    if start + room > len(pmfs.values):
        return False
    first, stop, low = add_edge(
        row_of(pmfs, depth), pmfs.low[depth], atoms, edge, pmfs.values[start:]
    )
    pmfs.start[depth + 1], pmfs.size[depth + 1], pmfs.low[depth + 1] = (
        start + first,
        stop - first,
        low,
    )
    trail.edges[depth] = edge
    trail.mean[depth + 1] = trail.mean[depth] + prices.mean[edge]
    trail.price[depth + 1] = trail.price[depth] + prices.price[edge]
    longest = _longest_of_copies(row_of(pmfs, depth + 1), low, atoms.axis, k)
    trail.score[depth + 1] = longest + trail.price[depth + 1]
    return True


@helper
def _keep(listed: ListedPaths, trail: Trail, hops: int) -> bool:
    count, cdfs, pmf = listed.filled[0], listed.cdfs, row_of(trail.pmfs, hops)
    start = cdfs.start[count - 1] + cdfs.size[count - 1] + LANES if count else 0
    if count == len(listed.paths.hops) or start + len(pmf) + LANES > len(cdfs.values):
        return False
    cdfs.start[count] = start
    set_cdf(cdfs, count, pmf, trail.pmfs.low[hops])
    store(cdfs.values, start + len(pmf), splat(1.0))
    for hop in range(hops):
        listed.paths.edges[count, hop] = trail.edges[hop]
    listed.paths.hops[count] = hops
    listed.score[count], listed.price[count] = trail.score[hops], trail.price[hops]
    listed.filled[0] = count + 1
    return True


@kernel
def list_promising_paths(
    graph: Graph,
    atoms: Atoms,
    prices: Prices,
    trail: Trail,
    listed: ListedPaths,
    limits: tuple[int, float, float, float],
) -> int:
    """Put every path with a score and a mean under their limits on the list, or pause.

    By Jensen's inequality, the rest of a path adds at least its mean and its price to the score.
    """
    k, score_limit, mean_limit, work_limit = limits
    while listed.work[0] < work_limit:
        depth = trail.depth[0]
        node = graph.head[trail.edges[depth - 1]] if depth else graph.source
        if trail.cursor[depth] == graph.out_start[node + 1]:
            if depth == 0:
                return FINISHED
            trail.visited[node] = False
            trail.depth[0] -= 1
            continue
        edge = graph.out_edges[trail.cursor[depth]]
        head, mean = graph.head[edge], prices.mean[edge]
        trail.cursor[depth] += 1
        listed.work[0] += 32
        rest = prices.priced_to_sink[head]
        if (
            trail.visited[head]
            or trail.mean[depth] + mean + prices.mean_to_sink[head] >= mean_limit
            or trail.score[depth] + mean + prices.price[edge] + rest >= score_limit
        ):
            continue
        size = trail.pmfs.size[depth]
        listed.work[0] += convolution_work(size, atoms, edge) + 16 * size
        if not _push(trail, atoms, prices, depth, edge, k):
            return OUT_OF_ROOM
        if trail.score[depth + 1] + rest >= score_limit:
            continue
        if head != graph.sink:
            trail.visited[head], trail.cursor[depth + 1] = True, graph.out_start[head]
            trail.depth[0] += 1
        elif not _keep(listed, trail, depth + 1):
            return OUT_OF_ROOM
    return PAUSED
