"""The survival functions of listed paths, computed on demand under CDFs that change every round.

A path is convolved at most once for each version of the CDFs::

    invalidate(survivals)                  # The CDFs have changed.
    queue_paths(survivals, paths, wanted)  # Any number of times.
    flush_queue(survivals, paths)          # The wanted rows of survivals.survival are now current.

On a coarse lattice the queue gathers paths for ``batch_convolution``. On any other, each path is
convolved as soon as it is queued, and reuses the prefix that it shares with the one before.
"""

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.simd.width import padded
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._oracles.cheapest_sets.batch_convolution import MAX_EDGE_STEPS, convolve_batch, write_pmfs
from mmlp._scoring.many_sets.cdf_table import CdfTable
from mmlp._scoring.many_sets.convolution import convolve_edge
from mmlp._scoring.many_sets.lazy_pmfs import (
    LazyPmfs,
    mark_stale,
    new_lazy_pmfs,
    refresh,
    table_buffer_size,
)
from mmlp._scoring.many_sets.ragged_rows import RaggedRows, new_even_rows, row_of

# The paths that are convolved side by side. Too few leave the processor waiting for results, and
# too many do not stay in its cache. Only speed depends on it, and no measurement is on record.
_BATCH_SIZE = 16


class PathSurvivals(Struct):
    """A cache of the paths' survival functions.

    Attributes
    ----------
    survival : (paths, width) floats
        The chance that each path's total is beyond each point of the axis.
    size : (paths,) ints
        The point from which each row is 0.
    envelope : (width,) floats
        With a spare, the result of the last ``set_costs.update_envelope``.
    version : (1,) ints
        Goes up with each ``invalidate``.
    queued_at : (paths,) ints
        The version at which each path was last queued.
    edge_laws : LazyPmfs
        The policy's table of CDFs, with its objective, and the PMFs that are made from it.
    batched : bool
        Whether the lattice is coarse enough for ``batch_convolution``.
    short_pmfs : (MAX_EDGE_STEPS + 1, edges) floats, with the edges padded to whole vectors
        If so, the chance that each edge takes each number of steps.
    queue, queue_size : (_BATCH_SIZE,) and (1,) ints
        Also if so, the paths that wait to be convolved, and their number.
    cached_edges, cached_hops : (max_hops,) and (1,) ints
        If not, the path that was convolved last, and how many of its hops are still current.
    prefix_pmfs : RaggedRows
        Row h is the PMF of the total of the first h cached edges.
    """

    survival: Floats
    size: Ints
    envelope: Floats
    version: Ints
    queued_at: Ints
    edge_laws: LazyPmfs
    batched: bool
    short_pmfs: Floats
    queue: Ints
    queue_size: Ints
    cached_edges: Ints
    cached_hops: Ints
    prefix_pmfs: RaggedRows


def survival_width(cdf_table: CdfTable, hops: int) -> int:
    """Return the points, in whole vectors, that the survival function of ``hops`` edges needs."""
    if cdf_table.is_histogram:
        # ``batch_convolution`` may write up to MAX_EDGE_STEPS points a hop, even for shorter laws.
        return padded(hops * max(len(cdf_table.cdf) - 1, MAX_EDGE_STEPS))
    return padded(cdf_table.axis.knee + len(cdf_table.axis.tail))


def new_path_survivals(paths: PathSet, cdf_table: CdfTable, edges: int) -> PathSurvivals:
    """Allocate the cache. ``invalidate`` must be called before its first use."""
    count, max_hops = paths.edges.shape
    width = survival_width(cdf_table, max_hops)
    edge_laws = new_lazy_pmfs(cdf_table, edges)
    prefixes = max_hops + 1
    prefix_pmfs = new_even_rows(prefixes, table_buffer_size(edge_laws, max_hops))
    # The empty prefix surely takes no time.
    prefix_pmfs.size[0] = 1
    prefix_pmfs.values[0] = 1.0
    return PathSurvivals(
        survival=float_zeros(count, width),
        size=int_zeros(count),
        envelope=float_zeros(width),
        version=int_zeros(1),
        queued_at=int_zeros(count),
        edge_laws=edge_laws,
        batched=cdf_table.is_histogram and len(cdf_table.cdf) <= MAX_EDGE_STEPS + 1,
        short_pmfs=float_zeros(MAX_EDGE_STEPS + 1, padded(edges)),
        queue=int_zeros(_BATCH_SIZE),
        queue_size=int_zeros(1),
        cached_edges=int_zeros(max_hops),
        cached_hops=int_zeros(1),
        prefix_pmfs=prefix_pmfs,
    )


@inlined
def invalidate(survivals: PathSurvivals) -> None:
    """Mark every row as out of date, because the edges' CDFs have changed."""
    survivals.version[0] += 1
    if survivals.batched:
        write_pmfs(survivals.edge_laws.cdf_table.cdf, survivals.short_pmfs)
    else:
        survivals.cached_hops[0] = 0
        mark_stale(survivals.edge_laws)


@inlined
def _write_survival(survivals: PathSurvivals, path: int, pmf: Floats, low: int) -> None:
    """Write a path's row from the PMF of its total, which starts at point ``low``."""
    row = survivals.survival[path]
    size = low + len(pmf) - 1
    for x in range(size, survivals.size[path]):
        row[x] = 0.0
    chance_beyond = 0.0
    for x in range(size - 1, low - 1, -1):
        chance_beyond += pmf[x + 1 - low]
        row[x] = chance_beyond
    for x in range(low):
        row[x] = 1.0
    survivals.size[path] = size


@kernel
def _convolve_path(survivals: PathSurvivals, paths: PathSet, path: int) -> None:
    """Write one path's row, starting from the longest cached prefix that it has."""
    prefix_pmfs = survivals.prefix_pmfs
    cells_per_prefix = len(prefix_pmfs.values) // len(prefix_pmfs.low)
    hops = paths.hops[path]
    max_shared = min(survivals.cached_hops[0], hops)
    shared = 0
    while shared < max_shared and survivals.cached_edges[shared] == paths.edges[path, shared]:
        shared += 1
    for hop in range(shared, hops):
        edge = paths.edges[path, hop]
        survivals.cached_edges[hop] = edge
        refresh(survivals.edge_laws, edge)
        start = (hop + 1) * cells_per_prefix
        out = prefix_pmfs.values[start : start + cells_per_prefix]
        first, stop, low = convolve_edge(
            row_of(prefix_pmfs, hop), prefix_pmfs.low[hop], survivals.edge_laws.pmfs, edge, out
        )
        prefix_pmfs.start[hop + 1] = start + first
        prefix_pmfs.size[hop + 1] = stop - first
        prefix_pmfs.low[hop + 1] = low
    survivals.cached_hops[0] = hops
    _write_survival(survivals, path, row_of(prefix_pmfs, hops), prefix_pmfs.low[hops])


@inlined
def flush_queue(survivals: PathSurvivals, paths: PathSet) -> None:
    """Bring the rows of all queued paths up to date."""
    if survivals.queue_size[0]:
        batch = survivals.queue[: survivals.queue_size[0]]
        convolve_batch(batch, paths, survivals.short_pmfs, survivals.survival, survivals.size)
        survivals.queue_size[0] = 0


@inlined
def queue_paths(survivals: PathSurvivals, paths: PathSet, wanted: Ints) -> None:
    """Have the rows of the ``wanted`` paths brought up to date, by the next ``flush_queue``."""
    for path in wanted:
        if survivals.queued_at[path] == survivals.version[0]:
            continue
        survivals.queued_at[path] = survivals.version[0]
        if survivals.batched:
            survivals.queue[survivals.queue_size[0]] = path
            survivals.queue_size[0] += 1
            if survivals.queue_size[0] == _BATCH_SIZE:
                flush_queue(survivals, paths)
        else:
            _convolve_path(survivals, paths, path)
