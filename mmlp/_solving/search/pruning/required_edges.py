"""Branching on an edge that every wanted set must use.

``dominance`` may find that the picks so far can be completed to a set under the pruning threshold
only with a path over a certain edge. Then only the paths over that edge need be tried as the next
pick. They are moved to the end of their level, and the level's picks start there. Later picks are
drawn from the candidates up to the current one, so every set with such a path is still met: when
its last path in the new order is picked.

For example, let the candidates be A, B and C, of which only A uses the edge. They are reordered to
B, C, A, and A is the only pick. The next level may hold all three. So the pairs AA, AB and AC are
met, and BB, BC and CC are not.

This takes two passes over the level's candidates.
"""

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.simd.lanes import lowest_bit
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._solving.search.stacks import CandidateStack


class PartitionBuffers(Struct):
    """Working memory for `branch_on_required_edge`, which holds nothing between calls.

    Attributes
    ----------
    user_counts : ndarray of int, shape (contested edges,)
        How many candidates use each edge.
    candidates, values : ndarray of shape (listed paths,)
        The entries of the stack that are being moved.
    """

    user_counts: Ints
    candidates: Ints
    values: Floats


def new_partition_buffers(stack: CandidateStack) -> PartitionBuffers:
    paths = len(stack.masks)
    return PartitionBuffers(
        user_counts=int_zeros(len(stack.contested_edges)),
        candidates=int_zeros(paths),
        values=float_zeros(paths),
    )


@inlined
def _least_used_edge(
    buffers: PartitionBuffers, stack: CandidateStack, candidates: Ints, required: int
) -> int:
    """Return the mask of the one required edge that the fewest candidates use."""
    user_counts = buffers.user_counts
    for bit in range(len(user_counts)):
        user_counts[bit] = 0
    for path in candidates:
        mask = stack.masks[path] & required
        while mask:
            user_counts[lowest_bit(mask)] += 1
            mask &= mask - 1
    best_bit = lowest_bit(required)
    for bit in range(len(user_counts)):
        if required >> bit & 1 and user_counts[bit] < user_counts[best_bit]:
            best_bit = bit
    return 1 << best_bit


@helper
def branch_on_required_edge(
    buffers: PartitionBuffers, stack: CandidateStack, level: int, stop: int, required: int
) -> None:
    """Reorder a level, and advance its pick, so that only one required edge's users are picked.

    The level's candidates end at ``stop``. ``required`` is a mask of at least one edge.
    """
    start = stack.start[level]
    edge_mask = _least_used_edge(buffers, stack, stack.candidates[start:stop], required)
    users = 0
    others_end = start
    for i in range(start, stop):
        path = stack.candidates[i]
        value = stack.values[i]
        if stack.masks[path] & edge_mask:
            buffers.candidates[users] = path
            buffers.values[users] = value
            users += 1
        else:
            stack.candidates[others_end] = path
            stack.values[others_end] = value
            others_end += 1
    for i in range(users):
        stack.candidates[others_end + i] = buffers.candidates[i]
        stack.values[others_end + i] = buffers.values[i]
    stack.pick[level] = others_end - 1
