"""What a simulation gives."""

import dataclasses
import functools
from typing import TYPE_CHECKING

from mmlp._model.arrays import Floats, Ints
from mmlp._solving.solve import Solution

if TYPE_CHECKING:
    import pandas as pd

REGRET_TOLERANCE = 0.01


@dataclasses.dataclass(frozen=True, eq=False)
class Run:
    """The outcome of a simulation. Times are in the network's unit."""

    rounds: int
    regret: float
    """The sum over rounds of the played set's expected end less ``best``'s.

    Under a deadline it is in chance, not in time: the expected number of extra jobs that are late.
    """
    realised: float
    """The mean over rounds of the time at which the job ended."""
    best: Solution
    """What regret is measured against. A set that beats an unproven one adds no regret."""
    oracle: str
    """``"exact"``, ``"approx"``, or ``"own"`` for a user's policy that does not say."""
    clipped: int
    """How many times the policy cut down to the network's ``max_time``."""
    lattice_error: float
    """How far a round's regret can be off, on average. It is 0 where all costs were exact."""
    traversals: Ints = dataclasses.field(repr=False)
    """One count per edge."""
    recorded_rounds: Ints = dataclasses.field(repr=False)
    recorded_regret: Floats = dataclasses.field(repr=False)
    realised_fixed: float | None = dataclasses.field(default=None, repr=False)
    """In a replay, what ``realised`` would have been with ``best``'s paths in every round."""

    @property
    def regret_in_doubt(self) -> bool:
        """Whether ``regret`` could be more than 1% off. ``simulate`` then warns."""
        return self.lattice_error * self.rounds > REGRET_TOLERANCE * self.regret

    @functools.cached_property
    def curve(self) -> "pd.DataFrame":
        """Columns ``round`` and ``regret``, on one schedule for all runs, plus the last round."""
        import pandas as pd

        return pd.DataFrame({"round": self.recorded_rounds, "regret": self.recorded_regret})
