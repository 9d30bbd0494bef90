"""Working memory for convolutions that reach beyond the knee.

Compiled code never allocates, so every ``EdgePmfs`` brings these buffers, sized for its axis.
``mmlp._scoring.many_sets.tail_convolution`` uses them.
"""

from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import TimeAxis, has_geometric_tail
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros


class Summand(Struct):
    """One of the two laws that are being added, as a list of times with prefix sums.

    Attributes
    ----------
    count : (1,) ints
        The number of times in the list.
    time, prob : (points of the axis + 1,) floats
        The times in steps, which ascend, and their probabilities.
    mass, moment : (points of the axis + 1,) floats
        Entry i is the sum of ``prob[:i]``, and of ``(prob * time)[:i]``.
    """

    count: Ints
    time: Floats
    prob: Floats
    mass: Floats
    moment: Floats


class TailBuffers(Struct):
    """The two summands of a convolution, and the late part of its result.

    Attributes
    ----------
    left, right : Summand
        The laws that are being added.
    late_pmf : (points of the tail,) floats
        The result's probability at point ``knee + i``. It is all zeros between convolutions.
    """

    left: Summand
    right: Summand
    late_pmf: Floats


def new_tail_buffers(axis: TimeAxis) -> TailBuffers:
    size = axis.knee + len(axis.tail) + 1 if has_geometric_tail(axis) else 1
    return TailBuffers(
        left=_new_summand(size), right=_new_summand(size), late_pmf=float_zeros(len(axis.tail))
    )


def _new_summand(size: int) -> Summand:
    time, prob, mass, moment = float_zeros(4, size)
    return Summand(count=int_zeros(1), time=time, prob=prob, mass=mass, moment=moment)
