"""The result of a simulation."""

import dataclasses
import functools
from typing import TYPE_CHECKING

from mmlp._model.arrays import Floats, Ints
from mmlp._solving.solution import Solution

if TYPE_CHECKING:
    import pandas as pd

REGRET_TOLERANCE = 0.01
"""A run warns if its regret could be off by more than this share."""


@dataclasses.dataclass(frozen=True, eq=False)
class Run:
    """The outcome of a simulation. Times are in the network's unit.

    Attributes
    ----------
    rounds : int
        The number of rounds played.
    regret : float
        The sum over the rounds of the played set's expected finishing time less that of ``best``.
        Under a deadline it is the expected number of jobs that were late, and would have been on
        time with ``best``, less those the other way round.
    realised : float
        The mean over the rounds of the finishing time that was drawn.
    best : Solution
        The set against which regret is measured. If it is not proven optimal, a set that beats it
        adds no regret.
    oracle : str
        The policy's oracle: ``"exact"``, ``"approx"``, or ``"own"`` for a user's policy that does
        not say.
    clipped : int
        How many observed times lay above the network's ``max_time``, and were counted as that.
    lattice_error : float
        How far a round's regret can be off, on average. It is 0 if all costs were exact.
    traversals : numpy.ndarray
        How often each edge was traversed.
    recorded_rounds, recorded_regret : numpy.ndarray
        The two columns of ``curve``.
    realised_fixed : float or None
        In a replay of a log, what ``realised`` would have been with the paths of ``best`` in every
        round. Otherwise None.

    Examples
    --------
    >>> import mmlp
    >>> run = mmlp.simulate(mmlp.counterexample(), k=2, rounds=100)
    >>> run.best.paths
    ((0, 1, 3), (4,))
    >>> run.curve["round"].tail(3).tolist()
    [90, 95, 100]
    """

    rounds: int
    regret: float
    realised: float
    best: Solution
    oracle: str
    clipped: int
    lattice_error: float
    traversals: Ints = dataclasses.field(repr=False)
    recorded_rounds: Ints = dataclasses.field(repr=False)
    recorded_regret: Floats = dataclasses.field(repr=False)
    realised_fixed: float | None = dataclasses.field(default=None, repr=False)

    @property
    def regret_in_doubt(self) -> bool:
        """Whether ``regret`` could be more than 1% off. ``simulate`` then warns."""
        return self.lattice_error * self.rounds > REGRET_TOLERANCE * self.regret

    @functools.cached_property
    def curve(self) -> "pd.DataFrame":
        """The regret over time, as the columns ``round`` and ``regret``.

        All runs record the same rounds, and then their last one. From round 100 on, those are at
        most 5% apart.
        """
        import pandas as pd

        return pd.DataFrame({"round": self.recorded_rounds, "regret": self.recorded_regret})
