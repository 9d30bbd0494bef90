"""The first stage of the branch and bound: listing the paths that could be in a better set."""

from mmlp._compiled.decorators import dispatch_on_first, helper, kernel
from mmlp._compiled.simd.lanes import LANES, broadcast, store
from mmlp._graphs.graph import Graph
from mmlp._lattice.axis import TimeAxis
from mmlp._lattice.edge_pmfs import EdgePmfs
from mmlp._scoring.convolution import convolution_work, convolve_edge, row_of, write_cdf
from mmlp._solving.search.pruning.dominance import ThinnedPrices, may_extend_thinned, score_thinned
from mmlp._solving.search.pruning.envelope_bound import (
    Prospects,
    may_extend_enveloped,
    score_enveloped,
)
from mmlp._solving.search.pruning.lagrangian_bound import Prices, may_extend_priced, score_priced
from mmlp._solving.search.stacks import FINISHED, OUT_OF_ROOM, PAUSED, ListedPaths, Trail

PathBounds = Prices | ThinnedPrices | Prospects


@dispatch_on_first(
    {Prices: may_extend_priced, ThinnedPrices: may_extend_thinned, Prospects: may_extend_enveloped}
)
def _may_extend(bounds: PathBounds, trail: Trail, edge: int, head: int, limit: float) -> bool:
    """Whether a path that goes on by ``edge`` could score under ``limit``."""
    raise NotImplementedError


@dispatch_on_first({Prices: score_priced, ThinnedPrices: score_thinned, Prospects: score_enveloped})
def _score(
    bounds: PathBounds, trail: Trail, axis: TimeAxis, edge: int, head: int, limit: float
) -> float:
    """Score the prefix that was just extended. Returns a bound for all paths that start so."""
    raise NotImplementedError


@helper
def _push(trail: Trail, pmfs: EdgePmfs, edge: int) -> bool:
    """Find the law of the prefix that ``edge`` extends. False if it finds no room."""
    prefix_pmfs, depth = trail.prefix_pmfs, trail.depth[0]
    start = prefix_pmfs.start[depth] + prefix_pmfs.size[depth]
    room = prefix_pmfs.size[depth] + pmfs.offset[pmfs.stop[edge] - 1]
    if len(pmfs.axis.tail) > 1:
        room = max(room, pmfs.axis.knee + len(pmfs.axis.tail))
    if start + room > len(prefix_pmfs.values):
        return False
    first, stop, low = convolve_edge(
        row_of(prefix_pmfs, depth), prefix_pmfs.low[depth], pmfs, edge, prefix_pmfs.values[start:]
    )
    prefix_pmfs.start[depth + 1], prefix_pmfs.size[depth + 1] = start + first, stop - first
    prefix_pmfs.low[depth + 1], trail.edges[depth] = low, edge
    return True


@helper
def _keep(listed: ListedPaths, trail: Trail, hops: int) -> bool:
    count, cdfs, pmf = listed.filled[0], listed.cdfs, row_of(trail.prefix_pmfs, hops)
    start = cdfs.start[count - 1] + cdfs.size[count - 1] + LANES if count else 0
    most_paths, most_hops = listed.paths.edges.shape
    if count == most_paths or hops > most_hops or start + len(pmf) + LANES > len(cdfs.values):
        return False
    cdfs.start[count] = start
    write_cdf(cdfs, count, pmf, trail.prefix_pmfs.low[hops])
    store(cdfs.values, start + len(pmf), broadcast(1.0))
    for hop in range(hops):
        listed.paths.edges[count, hop] = trail.edges[hop]
    listed.paths.hops[count] = hops
    listed.score[count], listed.price[count] = trail.score[hops], trail.price[hops]
    listed.filled[0] = count + 1
    return True


@kernel
def list_promising_paths(
    graph: Graph,
    pmfs: EdgePmfs,
    bounds: PathBounds,
    trail: Trail,
    listed: ListedPaths,
    score_limit: float,
    work_limit: float,
) -> int:
    """List every path that scores under the limit, or pause."""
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
        head = graph.head[edge]
        trail.cursor[depth] += 1
        listed.work[0] += 32
        if trail.visited[head] or not _may_extend(bounds, trail, edge, head, score_limit):
            continue
        size = trail.prefix_pmfs.size[depth]
        listed.work[0] += convolution_work(size, pmfs, edge) + 16 * size
        if not _push(trail, pmfs, edge):
            return OUT_OF_ROOM
        if _score(bounds, trail, pmfs.axis, edge, head, score_limit) >= score_limit:
            continue
        if head != graph.sink:
            trail.visited[head], trail.cursor[depth + 1] = True, graph.out_start[head]
            trail.depth[0] += 1
        elif not _keep(listed, trail, depth + 1):
            return OUT_OF_ROOM
    return PAUSED
