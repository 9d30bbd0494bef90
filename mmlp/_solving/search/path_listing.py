"""The first phase of the branch and bound: listing the paths that score under a threshold.

A depth-first search extends a partial path from the source, and never visits a node twice. Each
edge is tested twice: cheaply before its law is convolved with the partial path's, and more sharply
afterwards. The time is exponential at worst, with one convolution for each extension that passes
the first test.
"""

from mmlp._compiled.decorators import dispatch_on_first, helper, kernel
from mmlp._compiled.simd.lanes import broadcast, store
from mmlp._compiled.simd.width import LANES
from mmlp._graphs.graph import Graph
from mmlp._lattice.axis import TimeAxis
from mmlp._lattice.edge_pmfs import EdgePmfs
from mmlp._scoring.many_sets.convolution import convolution_work, convolve_edge
from mmlp._scoring.many_sets.ragged_rows import row_of, write_cdf
from mmlp._solving.search.pruning import dominance, envelope_bound, lagrangian_bound
from mmlp._solving.search.pruning.dominance import DominancePathBounds
from mmlp._solving.search.pruning.envelope_bound import EnvelopePathBounds
from mmlp._solving.search.pruning.lagrangian_bound import LagrangianPathBounds
from mmlp._solving.search.stacks import FINISHED, OUT_OF_MEMORY, PAUSED, ListedPaths, PartialPath

# The work charged for trying an edge, and for scoring each point of a partial path's PMF.
_WORK_PER_EDGE = 32
_WORK_PER_POINT = 16

PathBounds = LagrangianPathBounds | DominancePathBounds | EnvelopePathBounds


@dispatch_on_first(
    {
        LagrangianPathBounds: lagrangian_bound.may_extend,
        DominancePathBounds: dominance.may_extend,
        EnvelopePathBounds: envelope_bound.may_extend,
    }
)
def _may_extend(
    bounds: PathBounds, partial: PartialPath, edge: int, head: int, threshold: float
) -> bool:
    """Return whether a path that goes on by ``edge`` could score under ``threshold``."""
    raise NotImplementedError


@dispatch_on_first(
    {
        LagrangianPathBounds: lagrangian_bound.score_extension,
        DominancePathBounds: dominance.score_extension,
        EnvelopePathBounds: envelope_bound.score_extension,
    }
)
def _score_extension(
    bounds: PathBounds, partial: PartialPath, axis: TimeAxis, edge: int, head: int, threshold: float
) -> float:
    """Score the prefix that ends with ``edge``, and bound the score of all paths that start so."""
    raise NotImplementedError


@helper
def _write_extension(partial: PartialPath, pmfs: EdgePmfs, edge: int) -> bool:
    """Write ``edge`` and the longer prefix's PMF, but keep the depth. Return False if full."""
    rows = partial.pmfs
    depth = partial.depth[0]
    start = rows.start[depth] + rows.size[depth]
    cells = rows.size[depth] + pmfs.offset[pmfs.stop[edge] - 1]
    if len(pmfs.axis.tail) > 1:  # With a geometric tail, the result may span the whole axis.
        cells = max(cells, pmfs.axis.knee + len(pmfs.axis.tail))
    if start + cells > len(rows.values):
        return False
    first, stop, low = convolve_edge(
        row_of(rows, depth), rows.low[depth], pmfs, edge, rows.values[start:]
    )
    rows.start[depth + 1] = start + first
    rows.size[depth + 1] = stop - first
    rows.low[depth + 1] = low
    partial.edges[depth] = edge
    return True


@helper
def _append_path(listed: ListedPaths, partial: PartialPath, hops: int) -> bool:
    """Add the prefix of ``hops`` edges, which ends at the sink. Return False if it does not fit."""
    row = listed.count[0]
    cdfs = listed.cdfs
    pmf = row_of(partial.pmfs, hops)
    start = cdfs.start[row - 1] + cdfs.size[row - 1] + LANES if row else 0
    max_rows, max_hops = listed.paths.edges.shape
    if row == max_rows or hops > max_hops or start + len(pmf) + LANES > len(cdfs.values):
        return False
    cdfs.start[row] = start
    write_cdf(cdfs, row, pmf, partial.pmfs.low[hops])
    store(cdfs.values, start + len(pmf), broadcast(1.0))
    for hop in range(hops):
        listed.paths.edges[row, hop] = partial.edges[hop]
    listed.paths.hops[row] = hops
    listed.score[row] = partial.score[hops]
    listed.price[row] = partial.price[hops]
    listed.count[0] = row + 1
    return True


@kernel
def list_paths(
    graph: Graph,
    pmfs: EdgePmfs,
    bounds: PathBounds,
    partial: PartialPath,
    listed: ListedPaths,
    threshold: float,
    max_work: float,
) -> int:
    """Add the paths that score under ``threshold`` to ``listed``, going on from ``partial``.

    Return FINISHED, OUT_OF_MEMORY, or PAUSED once ``listed.work`` has reached ``max_work``.
    """
    while listed.work[0] < max_work:
        depth = partial.depth[0]
        node = graph.head[partial.edges[depth - 1]] if depth else graph.source
        if partial.next_slot[depth] == graph.out_start[node + 1]:  # All its edges were tried.
            if depth == 0:
                return FINISHED
            partial.visited[node] = False
            partial.depth[0] -= 1
            continue

        edge = graph.out_edges[partial.next_slot[depth]]
        head = graph.head[edge]
        partial.next_slot[depth] += 1
        listed.work[0] += _WORK_PER_EDGE
        if partial.visited[head] or not _may_extend(bounds, partial, edge, head, threshold):
            continue

        size = partial.pmfs.size[depth]
        listed.work[0] += convolution_work(size, pmfs, edge) + _WORK_PER_POINT * size
        if not _write_extension(partial, pmfs, edge):
            return OUT_OF_MEMORY
        if _score_extension(bounds, partial, pmfs.axis, edge, head, threshold) >= threshold:
            continue

        if head != graph.sink:
            partial.visited[head] = True
            partial.next_slot[depth + 1] = graph.out_start[head]
            partial.depth[0] += 1
        elif not _append_path(listed, partial, depth + 1):
            return OUT_OF_MEMORY
    return PAUSED
