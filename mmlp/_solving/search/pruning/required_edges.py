"""Picking by need: if every wanted set uses some edge, only the paths over it need be picked.

They are moved to the end of their level. So each such set is still met, at the last of them.
"""

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.simd.lanes import lowest_bit
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._solving.search.stacks import Levels


class Needs(Struct):
    """Scratch space."""

    users: Ints  # Per contested edge, how many candidates use it.
    members: Ints  # The candidates that are being moved,
    values: Floats  # and their values.


def new_needs(levels: Levels) -> Needs:
    return Needs(
        int_zeros(len(levels.contested)), int_zeros(len(levels.uses)), float_zeros(len(levels.uses))
    )


@inlined
def _least_used(needs: Needs, levels: Levels, candidates: Ints, needed: int) -> int:
    for bit in range(len(needs.users)):
        needs.users[bit] = 0
    for path in candidates:
        bits = levels.uses[path] & needed
        while bits:
            needs.users[lowest_bit(bits)] += 1
            bits &= bits - 1
    least = lowest_bit(needed)
    for bit in range(len(needs.users)):
        if needed >> bit & 1 and needs.users[bit] < needs.users[least]:
            least = bit
    return 1 << least


@helper
def pick_by_need(needs: Needs, levels: Levels, level: int, stop: int, needed: int) -> None:
    """Of the candidates before ``stop``, pick only the users of one of the ``needed`` edges.

    Those are bits as in ``Levels.uses``, at least one.
    """
    others, users = levels.start[level], 0
    edge = _least_used(needs, levels, levels.members[others:stop], needed)
    for i in range(levels.start[level], stop):
        path, value = levels.members[i], levels.values[i]
        if levels.uses[path] & edge:
            needs.members[users], needs.values[users], users = path, value, users + 1
        else:
            levels.members[others], levels.values[others], others = path, value, others + 1
    for i in range(users):
        levels.members[others + i], levels.values[others + i] = needs.members[i], needs.values[i]
    levels.cursor[level] = others - 1
