"""Adding one edge to a path: the convolution of a dense PMF with an edge's atoms.

Before the knee, points are evenly spaced. There each atom shifts the PMF by its offset, scales it
by its probability, and adds it to the result. That takes (points x atoms) multiplications, in whole
vectors. Most of the time of a search or a round is spent here.

If the sum can pass the knee, only the early parts of both laws are added like that, and
``tail_convolution`` does the rest. Either way, negligible mass is then trimmed off both ends, which
keeps a long path's PMF as narrow as ``mmlp._lattice.path_width`` expects.
"""

from mmlp._compiled.decorators import helper, inlined, kernel
from mmlp._compiled.simd.lanes import broadcast, load, load_masked, shift_lanes, store
from mmlp._compiled.simd.width import LANES
from mmlp._lattice.axis import time_at
from mmlp._lattice.edge_pmfs import EdgePmfs
from mmlp._lattice.path_width import NEGLIGIBLE_MASS
from mmlp._model.arrays import Floats
from mmlp._scoring.many_sets.tail_convolution import add_tails, append_time, write_summand

# The largest spread that ``_shift_and_add_narrow`` is written out for. The laws of the paper's
# grids have this spread.
_NARROW_SPREAD = 5

# The charges of ``convolution_work``. No measurement of them is on record. They decide where a
# budget stops a search, so results depend on them.
_OVERHEAD_POINTS = 64  # Starting a pass over a PMF is charged as this many more points.
_WORK_PER_TAIL_CELL = 256  # Charged whether or not the sum reaches the tail.


@kernel
def convolve_edge(
    pmf: Floats, low: int, pmfs: EdgePmfs, edge: int, out: Floats
) -> tuple[int, int, int]:
    """Convolve a PMF with an edge's law.

    Parameters
    ----------
    pmf, low : array of float, int
        A dense PMF and its first point.
    pmfs, edge : EdgePmfs, int
        The laws, and the edge to add.
    out : array of float
        Receives the result. It must not overlap ``pmf``. ``path_buffer_size`` gives its length.

    Returns
    -------
    first, stop : int
        The result is ``out[first:stop]``.
    low : int
        Its first point.
    """
    end_point = low + len(pmf) + pmfs.low[edge] + pmfs.offset[pmfs.stop[edge] - 1]
    if end_point <= pmfs.axis.knee:
        stop = _shift_and_add(pmf, pmfs, pmfs.start[edge], pmfs.stop[edge], out)
        low += pmfs.low[edge]
    else:
        low, stop = _add_across_knee(pmf, low, pmfs, edge, out)

    first = 0
    mass = out[0]
    while mass < NEGLIGIBLE_MASS:
        first += 1
        mass += out[first]
    mass = out[stop - 1]
    while mass < NEGLIGIBLE_MASS:
        stop -= 1
        mass += out[stop - 1]
    return first, stop, low + first


@inlined
def convolution_work(size: int, pmfs: EdgePmfs, edge: int) -> int:
    """Return the work that budgets count for convolving a PMF of ``size`` points with an edge."""
    last_atom = pmfs.stop[edge] - 1
    passes = last_atom - pmfs.start[edge] + 2  # One for each atom, and one to clear the result.
    tail_work = (len(pmfs.axis.tail) - 1) * _WORK_PER_TAIL_CELL
    return (size + _OVERHEAD_POINTS) * passes + pmfs.offset[last_atom] + tail_work


@helper
def _shift_and_add(pmf: Floats, pmfs: EdgePmfs, first: int, stop: int, out: Floats) -> int:
    """Convolve a PMF with the atoms ``first:stop`` of one edge, and return the result's length.

    The points of both must be evenly spaced. The result's own points are too, even beyond the knee.
    """
    size = len(pmf)
    if pmfs.offset[stop - 1] <= _NARROW_SPREAD and size + 2 * LANES <= len(out):
        _shift_and_add_narrow(pmf, pmfs, first, stop, out)
        return size + pmfs.offset[stop - 1]
    in_whole_vectors = size - size % LANES
    for x in range(size + pmfs.offset[stop - 1]):
        out[x] = 0.0
    for atom in range(first, stop):
        shift = pmfs.offset[atom]
        prob = pmfs.prob[atom]
        for x in range(0, in_whole_vectors, LANES):
            store(out, x + shift, load(out, x + shift) + load(pmf, x) * prob)
        for x in range(in_whole_vectors, size):
            out[x + shift] += pmf[x] * prob
    return size + pmfs.offset[stop - 1]


@inlined
def _shift_and_add_narrow(pmf: Floats, pmfs: EdgePmfs, first: int, stop: int, out: Floats) -> None:
    """Do the work of ``_shift_and_add`` in one pass, for offsets up to ``_NARROW_SPREAD``.

    On a short PMF, the general loop loads vectors that overlap those it has just stored, and the
    processor stalls on them. This one shifts in registers, and stores each vector once. It adds the
    same terms in the same order, so the results are equal bit for bit. It writes whole vectors, so
    ``out`` must be two vectors longer than ``pmf``.
    """
    probs = pmfs.narrow_probs
    store(probs, 0, broadcast(0.0))
    for atom in range(first, stop):
        probs[pmfs.offset[atom]] = pmfs.prob[atom]
    p0, p1, p2, p3, p4, p5 = probs[0], probs[1], probs[2], probs[3], probs[4], probs[5]
    size = len(pmf) + pmfs.offset[stop - 1]
    previous = broadcast(0.0)
    x = 0
    while x < size:
        current = load_masked(pmf, x)
        total = current * p0
        total = total + shift_lanes(previous, current, 1) * p1
        total = total + shift_lanes(previous, current, 2) * p2
        total = total + shift_lanes(previous, current, 3) * p3
        total = total + shift_lanes(previous, current, 4) * p4
        total = total + shift_lanes(previous, current, 5) * p5
        store(out, x, total)
        previous = current
        x += LANES


@helper
def _add_across_knee(
    pmf: Floats, low: int, pmfs: EdgePmfs, edge: int, out: Floats
) -> tuple[int, int]:
    """Convolve when the sum can pass the knee. Return the result's first point and its length."""
    axis = pmfs.axis
    buffers = pmfs.tail_buffers
    first = pmfs.start[edge]

    early_atoms = 0
    for atom in range(first, pmfs.stop[edge]):
        point = pmfs.low[edge] + pmfs.offset[atom]
        append_time(buffers.right, atom - first, time_at(axis, point), pmfs.prob[atom])
        early_atoms += 1 if point <= axis.knee else 0
    buffers.right.count[0] = pmfs.stop[edge] - first
    write_summand(buffers.left, axis, pmf, low)

    early_points = min(max(axis.knee + 1 - low, 0), len(pmf))
    while early_points and pmf[early_points - 1] == 0:
        early_points -= 1
    size = 0
    if early_points and early_atoms:
        size = _shift_and_add(pmf[:early_points], pmfs, first, first + early_atoms, out)
    return add_tails(buffers, axis, out, size, low + pmfs.low[edge])
