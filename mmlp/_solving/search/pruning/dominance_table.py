"""A hash table of laws, which tells whether an earlier law of the same group dominates a new one.

X *dominates* Y if its stop-loss transform, t -> E[max(X - t, 0)], is nowhere above Y's. This is the
increasing convex order: no increasing convex function has a higher mean under X. The longest time
of a set is such a function of the time of any stretch of one path. So replacing Y by X cannot raise
the expected longest time. For example, a fixed time of 2 dominates a time of 1 or 3 with equal
chances. It does not dominate a time of 0 or 3, whose mean is lower, nor is it dominated by that.

To offer a law, write its survival function into `next_row`, and call `add_unless_dominated`. That
takes at most one pass over the law for each kept law of its group.
"""

from mmlp._compiled.decorators import helper, inlined, kernel, view
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import TimeAxis, time_at, width_at
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._scoring.many_sets.ragged_rows import RaggedRows, new_ragged_rows

# The table has one row for this many cells. With shorter laws the rows run out first, and with
# longer ones the cells. It is a power of two, so that the number of buckets is one too.
_CELLS_PER_LAW = 32

# The work charged for offering a law, for each of its points, and for each law in its bucket.
_WORK_PER_LAW = 256
_WORK_PER_POINT = 16
_WORK_PER_COMPARISON = 64


class DominanceTable(Struct):
    """The laws that were kept, numbered from 1. Row 0 is empty, and the number 0 means no law.

    A full table is cleared, which only makes it prune less.

    Attributes
    ----------
    axis : TimeAxis
    negligible : float
        A stop-loss of up to this many steps counts as 0.
    count : ndarray of int, shape (1,)
        The number of the last law that was kept.
    groups : ndarray of int, shape (rows,)
        A 64-bit hash for each law. Only laws of one group are compared.
    means : ndarray of shape (rows,)
    stop_losses : RaggedRows
        Each law's transform, from its first point to the last where it is not negligible. The rows
        lie one after the other.
    last_in_bucket : ndarray of int, shape (rows,)
        The newest law in each bucket. The low bits of a law's group give its bucket.
    previous_in_bucket : ndarray of int, shape (rows,)
        For each law, the one before it in its bucket.
    """

    axis: TimeAxis
    negligible: float
    count: Ints
    groups: Ints
    means: Floats
    stop_losses: RaggedRows
    last_in_bucket: Ints
    previous_in_bucket: Ints


def new_dominance_table(axis: TimeAxis, negligible: float, cells: int) -> DominanceTable:
    """Return an empty table. ``cells`` must be a power of two, and enough for any one law."""
    rows = cells // _CELLS_PER_LAW
    return DominanceTable(
        axis=axis,
        negligible=negligible,
        count=int_zeros(1),
        groups=int_zeros(rows),
        means=float_zeros(rows),
        stop_losses=new_ragged_rows(rows, cells),
        last_in_bucket=int_zeros(rows),
        previous_in_bucket=int_zeros(rows),
    )


@inlined
def _bucket_of(table: DominanceTable, group: int) -> int:
    return group & (len(table.last_in_bucket) - 1)


@kernel
def clear_table(table: DominanceTable) -> None:
    """Forget all laws. Only the buckets in use are touched."""
    for law in range(1, table.count[0] + 1):
        table.last_in_bucket[_bucket_of(table, table.groups[law])] = 0
    table.count[0] = 0


@view
def next_row(table: DominanceTable, low: int, size: int) -> Floats:
    """Return the row for the next law's survival function, at ``size`` points from ``low``."""
    rows = table.stop_losses
    last = table.count[0]
    out_of_rows = last + 1 == len(table.means)
    if out_of_rows or rows.start[last] + rows.size[last] + size > len(rows.values):
        clear_table(table)
        last = 0
    start = rows.start[last] + rows.size[last]
    rows.start[last + 1] = start
    rows.low[last + 1] = low
    rows.size[last + 1] = size
    return rows.values[start : start + size]


@inlined
def _integrate_survival(table: DominanceTable, law: int) -> None:
    """Turn a row from a survival function into its stop-loss transform, and write its mean."""
    rows = table.stop_losses
    stop_loss = 0.0
    size = 0
    for x in range(rows.size[law] - 1, -1, -1):
        stop_loss += rows.values[rows.start[law] + x] * width_at(table.axis, rows.low[law] + x)
        rows.values[rows.start[law] + x] = stop_loss
        if stop_loss > table.negligible:
            size = max(size, x + 1)
    rows.size[law] = size
    table.means[law] = time_at(table.axis, rows.low[law]) + stop_loss


@inlined
def _dominates(table: DominanceTable, law: int, other: int) -> bool:
    """Return whether ``law`` dominates ``other``.

    Up to a law's first point, its transform is its mean less t, and no transform falls faster than
    that. So it is enough to compare the means, and the points from where both rows have begun.
    """
    rows = table.stop_losses
    stop = rows.low[law] + rows.size[law]
    if table.means[law] > table.means[other] or stop > rows.low[other] + rows.size[other]:
        return False
    law_origin = rows.start[law] - rows.low[law]
    other_origin = rows.start[other] - rows.low[other]
    first = max(rows.low[law], rows.low[other])
    point = stop - 1
    while point >= first and rows.values[law_origin + point] <= rows.values[other_origin + point]:
        point -= 1
    return point < first


@helper
def add_unless_dominated(table: DominanceTable, group: int, work: Floats) -> bool:
    """Keep the law in `next_row` unless one of its group dominates it. Return whether it is kept.

    The work is added to ``work[0]``.
    """
    law = table.count[0] + 1
    bucket = _bucket_of(table, group)
    _integrate_survival(table, law)
    earlier = table.last_in_bucket[bucket]
    work[0] += _WORK_PER_LAW + _WORK_PER_POINT * table.stop_losses.size[law]
    while earlier:
        work[0] += _WORK_PER_COMPARISON
        if table.groups[earlier] == group and _dominates(table, earlier, law):
            return False
        earlier = table.previous_in_bucket[earlier]
    table.groups[law] = group
    table.previous_in_bucket[law] = table.last_in_bucket[bucket]
    table.last_in_bucket[bucket] = law
    table.count[0] = law
    return True
