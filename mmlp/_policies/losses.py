"""Keeping a lost part late for a deadline that lies at or beyond ``max_time``.

A policy counts a loss as the end of its range of times, which is ``max_time``. If the deadline is
not clearly before that, a loss would seem to be on time. So at the first loss, or time past the
deadline, such a policy widens its range to beyond the deadline.
One that never meets a loss keeps the finer, narrow range.
"""

import dataclasses
import math
from collections.abc import Iterable

from mmlp._model.network import Network
from mmlp._policies.built_in import BuiltIn

# The range must exceed the deadline by this factor, since the oracle splits a time between the two
# nearest points of its axis. Those lie at most an eighth apart.
_MARGIN = 1.25


def range_with_losses(network: Network, deadline: float | None, policy: BuiltIn) -> Network | None:
    """Return the network with the ``max_time`` that a loss calls for, or None if it has that."""
    assert network.max_time is not None
    if deadline is None or not policy.uses_cdfs or _MARGIN * deadline < network.max_time:
        return None
    factor = math.floor(_MARGIN * deadline / network.max_time) + 1  # A whole one keeps the step.
    return dataclasses.replace(network, max_time=factor * network.max_time)


def may_be_late(rows: Iterable[Iterable[float]], max_time: float, deadline: float) -> bool:
    """Tell whether checked times hold one that may be late but would be cut to ``max_time``."""
    limit = max(max_time, deadline)
    return any(time > limit or time < 0 for row in rows for time in row)
