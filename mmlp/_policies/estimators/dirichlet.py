"""Drawing each edge's law from a Dirichlet distribution over its counts.

If each row of an edge gets an independent weight from Gamma(count), the weights divided by their
sum are Dirichlet(counts). A draw has three stages, all in place in the table of CDFs:

1. ``draw_weights`` writes the *cumulative weights*: their running sums down each column.
2. ``add_weight`` puts further weight on a time of the caller's choice, if that is wanted. Such a
   caller has extra rows, and starts with ``draw_measured_weights`` instead.
3. ``normalise`` divides each column by its total, which leaves a CDF.

A draw costs one gamma variate for each cell with a positive count, and a few passes over the table.
"""

from typing import Any

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.rng.gamma_batch import GammaBatch, draw_gammas
from mmlp._compiled.rng.scalar import derive_key
from mmlp._compiled.rng.vector import derive_into
from mmlp._compiled.simd.lanes import broadcast, if_positive, load, maximum, minimum, store
from mmlp._compiled.simd.width import LANES
from mmlp._model.arrays import Floats
from mmlp._policies.observations.counts import Observations
from mmlp._scoring.many_sets.cdf_table import CdfTable

EXTRA_ROWS = 2
"""In the sketch form, an estimator that calls ``add_weight`` gets this many rows to insert into."""


@helper
def draw_weights(
    observations: Observations, prior: float, key: int, gammas: GammaBatch, cumulative: Floats
) -> None:
    """Draw a weight for each count, and write their running sums to ``cumulative``.

    A seen edge has ``prior`` added to its count at time 0, and an unseen edge gets no weight.
    ``cumulative`` has the columns of the counts. Any rows that it has beyond theirs get no weight.
    """
    counts = observations.counts
    columns = cumulative.shape[1]
    zero = broadcast(0.0)
    for edge in range(columns):
        gammas.key[edge] = derive_key(key, edge)
    # Each cell's key is derived from its edge's. Row 0 holds those, so it is overwritten last.
    for row in range(len(counts) - 1, -1, -1):
        added = prior if row == 0 else 0.0
        for edge in range(0, columns, LANES):
            derive_into(gammas.key, edge, row, gammas.key[row * columns :])
            seen = load(observations.seen, edge)
            shape = if_positive(seen, load(counts[row], edge) + added, zero)
            store(gammas.shape, row * columns + edge, shape)
    for cell in range(0, cumulative.size, LANES):
        store(cumulative, cell, zero)
    draw_gammas(gammas, counts.size, cumulative)
    for cell in range(columns, cumulative.size, LANES):
        store(cumulative, cell, load(cumulative, cell) + load(cumulative, cell - columns))


@inlined
def draw_measured_weights(
    observations: Observations, key: int, gammas: GammaBatch, table: CdfTable
) -> None:
    """Start a draw without a prior, in a table to which ``add_weight`` will add.

    In the sketch form, the table first gets the observations' rows. Its extra rows repeat the last.
    """
    if not table.is_histogram:
        times = observations.cdf_table.times
        for row in range(len(table.times)):
            for edge in range(0, times.shape[1], LANES):
                store(table.times[row], edge, load(times[min(row, len(times) - 1)], edge))
    draw_weights(observations, 0.0, key, gammas, table.cdf)


@inlined
def add_weight(table: CdfTable, edge: int, time: Any, weight: Any, free_row: int) -> None:
    """Put more weight on one time for each of the eight edges from ``edge`` on.

    ``table.cdf`` holds cumulative weights. ``time``, in steps, and ``weight`` are vectors. In the
    histogram form, the rows on either side of the time share the weight so that its mean stays. In
    the sketch form the time is inserted among the rows up to ``free_row``, which must be unused.
    """
    cumulative, times = table.cdf, table.times
    if table.is_histogram:
        for row in range(len(cumulative)):
            share_so_far = minimum(maximum((row + 1.0) - time, 0.0), 1.0)
            store(cumulative[row], edge, load(cumulative[row], edge) + weight * share_so_far)
        return

    # One step of an insertion sort: from the free row back, later times move on by one row.
    for row in range(free_row, 0, -1):
        old_time = load(times[row], edge)
        new_time = maximum(load(times[row - 1], edge), time)
        old_sum = load(cumulative[row], edge)
        new_sum = load(cumulative[row - 1], edge) + weight
        is_replaced = broadcast(1.0) if row == free_row else old_time - time
        store(times[row], edge, if_positive(is_replaced, new_time, old_time))
        store(cumulative[row], edge, if_positive(is_replaced, new_sum, old_sum))


@inlined
def normalise(cumulative: Floats) -> None:
    """Turn cumulative weights into CDFs. An edge without any weight takes no time."""
    for edge in range(0, cumulative.shape[1], LANES):
        total = load(cumulative[len(cumulative) - 1], edge)
        for row in range(len(cumulative)):
            chance = load(cumulative[row], edge) / total
            store(cumulative[row], edge, if_positive(total, chance, broadcast(1.0)))
