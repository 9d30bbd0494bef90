"""Learning how likely an edge is to repeat its last time.

Take the *rank* of a time in its edge's law, from 0 to 1. If times were independent, the rank would
move by a known average amount from one round to the next. If a time repeats with the chance p, the
rank moves by the share 1 - p of that. So p is one less the ratio of the two sums. Ranks make edges
of any scale comparable, so all edges share one estimate, which settles within a few dozen rounds.
"""

import math

from mmlp._compiled.decorators import inlined
from mmlp._model.arrays import Floats

# The entries of ``moves``: the sum of the ranks' moves, and of those expected by chance alone.
_OBSERVED = 0
_BY_CHANCE = 1

# Older moves fade once the second sum nears this, which takes about 12,000 pairs of times.
_MEMORY = 4096.0
# The estimate is lowered by this many standard errors, so that it is 0 on a steady network. There
# any weight on the last time is only noise, and costs regret in every round.
_STANDARD_ERRORS = 2.0
# For uniform ranks a move has the mean 1/3 and the variance 1/18. So the ratio of the sums has a
# variance of about this, divided by the second sum.
_RATIO_VARIANCE = 1 / 6


@inlined
def record_move(moves: Floats, distance: float, share_below: float, share_above: float) -> None:
    """Record that a rank moved by ``distance``, to a time with these shares of its law around it.

    An independent rank would have lain (a(1 - b) + b(1 - a)) / 2 away on average, for the shares a
    and b. That also holds where times tie, as tied times share their middle rank.
    """
    by_chance = (share_below * (1 - share_above) + share_above * (1 - share_below)) / 2
    kept = 1 - by_chance / _MEMORY
    moves[_OBSERVED] = moves[_OBSERVED] * kept + distance
    moves[_BY_CHANCE] = moves[_BY_CHANCE] * kept + by_chance


@inlined
def persistence(moves: Floats) -> float:
    """Return the chance that an edge repeats its time in the next round. It is less than 1."""
    if not moves[_BY_CHANCE]:
        return 0.0
    margin = _STANDARD_ERRORS * math.sqrt(_RATIO_VARIANCE / moves[_BY_CHANCE])
    return max(1 - moves[_OBSERVED] / moves[_BY_CHANCE] - margin, 0.0)
