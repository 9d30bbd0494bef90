"""The lattice: discretised laws, with a record of what discretising did to them."""

from typing import NamedTuple

from mmlp._lattice.edge_pmfs import EdgePmfs
from mmlp._model.arrays import Bools, Floats


class Lattice(NamedTuple):
    """The edges' laws on one time axis.

    Attributes
    ----------
    pmfs : EdgePmfs
        The laws and their axis, in steps.
    step : float
        The length of a step, in the network's unit.
    growth : float
        The growth of the geometric tail, or 0 if there is none.
    split : (edges,) bools
        Whether an edge is continuous, or has a time that is not a whole number of steps.
    cut : (edges,) floats
        For a continuous law, the time in steps up to which it is resolved. Later times may have
        been merged into their mean. It is 0 for a discrete law.
    excess : (edges,) floats
        For a continuous law X, E[max(X - cut, 0)] in steps. It is 0 for a discrete law.
    """

    pmfs: EdgePmfs
    step: float
    growth: float
    split: Bools
    cut: Floats
    excess: Floats

    def is_exact(self) -> bool:
        """Return whether costs on this lattice are true costs."""
        return not (self.growth or self.split.any())
