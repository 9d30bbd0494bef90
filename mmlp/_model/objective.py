"""What makes one set of paths better than another."""

from typing import Any, NamedTuple

from mmlp._model.errors import InputError, real_number, whole_number

CHANCE_TOLERANCE = 1e-12  # Chances that differ by less are equal.
TIME_TOLERANCE = 1e-12  # As a share: a total that passes the deadline by less is on time.


class Objective(NamedTuple):
    """A job ends when all but ``spare`` of its parts have arrived.

    The best set has the least expected end. With a ``deadline``, it has the best chance to end by
    then, and the least expected end among those.
    """

    spare: int = 0
    deadline: float | None = None

    @property
    def is_expected_longest(self) -> bool:
        """Whether the cost is the expected longest time, for which means give bounds."""
        return not self.spare and self.deadline is None

    def keywords(self) -> dict[str, Any]:
        """The arguments that are set."""
        return {
            name: value
            for name, value in self._asdict().items()
            if value != self._field_defaults[name]
        }


EXPECTED_LONGEST = Objective()


def check_objective(k: Any, spare: Any, deadline: Any) -> Objective:
    k, spare = whole_number("k", k, 1), whole_number("spare", spare)
    if spare >= k:
        raise InputError(f"spare must be less than k, as some part must arrive; got {spare} of {k}")
    return Objective(spare, None if deadline is None else real_number("deadline", deadline))
