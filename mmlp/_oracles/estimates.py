"""What a policy hands to its oracle in each round."""

from mmlp._compiled.simd.width import padded
from mmlp._compiled.structs import Struct
from mmlp._lattice.axis import TimeAxis, has_geometric_tail
from mmlp._model.arrays import Floats, float_zeros
from mmlp._model.errors import LimitError
from mmlp._model.objective import Objective
from mmlp._scoring.many_sets.cdf_table import CdfTable, new_cdf_table
from mmlp._scoring.many_sets.objective_weights import (
    ObjectiveWeights,
    deadline_point,
    new_objective_weights,
)

# The most floats in a table of laws, whether of edges or of paths. That is 256 MiB.
MAX_CELLS = 2**25

# Under a deadline, the cost is this weight times the chance to miss it, plus a little for the
# expected time. Costs tie within 10^-10, so chances are told apart down to 10^-13.
_MISS_WEIGHT = 1e3

# What a typical finishing time adds to that cost. It weighs as much as a chance of 10^-8: enough
# to choose between sets that are equally likely to be on time.
_TYPICAL_TIME_WEIGHT = 1e-5

# On an axis with a geometric tail, the knee serves as the typical finishing time. On any other it
# is the deadline, capped at about the longest time that a path of this many edges can take. The cap
# keeps a very late deadline from shrinking the weight of time to nothing.
_TYPICAL_HOPS = 8


class Estimates(Struct):
    """A policy's view of the edges, in steps. The policy fills the field that its oracle reads.

    Attributes
    ----------
    cdf_table : CdfTable
        A CDF for each edge, and the objective's weights.
    lengths : (edges,) floats, padded to whole vectors
        A length for each edge. It may be negative only if the graph is acyclic.
    """

    cdf_table: CdfTable
    lengths: Floats


def new_estimates(
    edges: int, points: int, axis: TimeAxis, objective: Objective, step: float
) -> Estimates:
    """Allocate estimates under which every edge takes no time.

    Parameters
    ----------
    edges : int
        The number of edges in the network.
    points : int
        The number of times at which each edge's CDF is held.
    axis : TimeAxis
        The axis on which the totals of paths are held.
    objective : Objective
        What is minimised.
    step : float
        The length of one step, in the unit of the objective's deadline.

    Returns
    -------
    Estimates

    Raises
    ------
    LimitError
        If the table of CDFs would have more than ``MAX_CELLS`` cells.
    """
    check_table_size(edges, points)
    weights = _objective_weights(points, axis, objective, step)
    return Estimates(
        cdf_table=new_cdf_table(edges, points, axis, weights), lengths=float_zeros(padded(edges))
    )


def check_table_size(edges: int, points: int) -> None:
    if edges * points > MAX_CELLS:
        raise LimitError(
            f"learning is limited to {MAX_CELLS:,} edges times lattice points, got {edges:,} x "
            f"{points:,}; use a smaller lattice_size"
        )


def _objective_weights(
    points: int, axis: TimeAxis, objective: Objective, step: float
) -> ObjectiveWeights:
    """Fold a deadline's two aims, first the chance and then the time, into one cost."""
    if objective.deadline is None:
        return new_objective_weights(objective.spare)
    deadline = deadline_point(axis, objective.deadline, step)
    if has_geometric_tail(axis):
        typical_time = axis.knee
    else:
        typical_time = min(deadline + 1, _TYPICAL_HOPS * points)
    time_weight = _TYPICAL_TIME_WEIGHT / typical_time
    return new_objective_weights(objective.spare, deadline, _MISS_WEIGHT, time_weight)
