"""A table of laws, which tells whether an earlier one of the same digest outdoes a new one.

X *outdoes* Y if E[max(X - t, 0)] <= E[max(Y - t, 0)] at every time t. Then no increasing convex
function has a higher mean under X, and a set's cost is such a function of any part of it.
"""

from mmlp._compiled.decorators import helper, inlined, kernel, view
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import TimeAxis, time_at, width_at
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._scoring.convolution import RaggedRows, new_ragged_rows

_CELLS_PER_LAW = 32


class Fronts(Struct):
    """Laws 1 to ``count[0]`` lie in ``excess.values`` one after the other. Law 0 is empty.

    A full table starts afresh. That only prunes less.
    """

    axis: TimeAxis
    negligible: float  # An excess that counts as none.
    count: Ints  # (1,)
    digest: Ints
    mean: Floats
    excess: (
        RaggedRows  # E[max(X - t, 0)] from the law's first point, as far as it is not negligible.
    )
    newest: Ints  # Per bucket of digests, its last law, or 0.
    earlier: Ints  # Per law, the one before it in its bucket, or 0.


def new_fronts(axis: TimeAxis, negligible: float, cells: int) -> Fronts:
    """``cells`` is a power of two, and no less than the length of any law."""
    laws = cells // _CELLS_PER_LAW
    excess = new_ragged_rows(laws, cells)
    return Fronts(
        axis,
        negligible,
        int_zeros(1),
        int_zeros(laws),
        float_zeros(laws),
        excess,
        int_zeros(laws),
        int_zeros(laws),
    )


@kernel
def empty(fronts: Fronts) -> None:
    for law in range(1, fronts.count[0] + 1):
        fronts.newest[fronts.digest[law] & (len(fronts.newest) - 1)] = 0
    fronts.count[0] = 0


@view
def draft(fronts: Fronts, low: int, size: int) -> Floats:
    """Room for the next law's chances to be beyond each of ``size`` points from ``low``."""
    rows, last = fronts.excess, fronts.count[0]
    if last + 1 == len(fronts.mean) or rows.start[last] + rows.size[last] + size > len(rows.values):
        empty(fronts)
        last = 0
    start = rows.start[last] + rows.size[last]
    rows.start[last + 1], rows.low[last + 1], rows.size[last + 1] = start, low, size
    return rows.values[start : start + size]


@inlined
def _integrate(fronts: Fronts, law: int) -> None:
    rows, excess, size = fronts.excess, 0.0, 0
    for x in range(rows.size[law] - 1, -1, -1):
        excess += rows.values[rows.start[law] + x] * width_at(fronts.axis, rows.low[law] + x)
        rows.values[rows.start[law] + x] = excess
        if excess > fronts.negligible:
            size = max(size, x + 1)
    rows.size[law], fronts.mean[law] = size, time_at(fronts.axis, rows.low[law]) + excess


@inlined
def _outdoes(fronts: Fronts, one: int, other: int) -> bool:
    """Until both rows have begun, the means decide."""
    rows = fronts.excess
    stop = rows.low[one] + rows.size[one]
    if fronts.mean[one] > fronts.mean[other] or stop > rows.low[other] + rows.size[other]:
        return False
    own, others = rows.start[one] - rows.low[one], rows.start[other] - rows.low[other]
    point, first = stop - 1, max(rows.low[one], rows.low[other])
    while point >= first and rows.values[own + point] <= rows.values[others + point]:
        point -= 1
    return point < first


@helper
def admit(fronts: Fronts, digest: int, work: Floats) -> bool:
    """Keep the drafted law, unless one with this digest outdoes it."""
    law, bucket = fronts.count[0] + 1, digest & (len(fronts.newest) - 1)
    _integrate(fronts, law)
    rival = fronts.newest[bucket]
    work[0] += 256 + 16 * fronts.excess.size[law]
    while rival:
        work[0] += 64
        if fronts.digest[rival] == digest and _outdoes(fronts, rival, law):
            return False
        rival = fronts.earlier[rival]
    fronts.digest[law], fronts.earlier[law] = digest, fronts.newest[bucket]
    fronts.newest[bucket] = fronts.count[0] = law
    return True
