"""What makes one path set better than another."""

from typing import Any, NamedTuple

from mmlp._model.errors import InputError
from mmlp._model.validation import real_number, whole_number

# Both tolerances allow for some thousands of roundings of 1e-16 each.
CHANCE_TOLERANCE = 1e-12
"""Probabilities that differ by less than this are equal."""

TIME_TOLERANCE = 1e-12
"""A time that exceeds a deadline by less than this share of it is on time."""


class Objective(NamedTuple):
    """What a path set should minimise. The default is the expected longest time.

    The best set has the least expected finishing time. With a deadline, it has the greatest
    probability of finishing by then, and the expected finishing time only breaks ties.

    Attributes
    ----------
    spare : int
        How many of its k parts a job can do without. It finishes when the others have arrived.
    deadline : float or None
        The time by which the job should finish.
    """

    spare: int = 0
    deadline: float | None = None

    @property
    def is_expected_longest(self) -> bool:
        """Whether the cost is the expected longest time, which no path's mean can exceed."""
        return self.spare == 0 and self.deadline is None

    def keywords(self) -> dict[str, Any]:
        """Return the fields that differ from their defaults, as keywords for ``solve``."""
        return {
            name: value
            for name, value in self._asdict().items()
            if value != self._field_defaults[name]
        }


EXPECTED_LONGEST = Objective()


def check_objective(k: Any, spare: Any, deadline: Any) -> Objective:
    """Check the arguments that say what to minimise, as ``solve`` and ``simulate`` do.

    Parameters
    ----------
    k : int
        The number of paths, at least 1.
    spare : int
        How many of its k parts a job can do without, from 0 to ``k - 1``.
    deadline : float or None
        The time by which the job should finish, at least 0. None means that there is none.

    Returns
    -------
    Objective
        A named tuple of ``spare`` and ``deadline``. Its method ``keywords()`` gives a dict of those
        that differ from their defaults.

    Raises
    ------
    InputError
        If an argument has the wrong type or is out of range.

    Examples
    --------
    >>> import mmlp.frontend
    >>> objective = mmlp.frontend.check_objective(k=3, spare=1, deadline=None)
    >>> objective
    Objective(spare=1, deadline=None)
    >>> objective.keywords()
    {'spare': 1}
    """
    k = whole_number("k", k, least=1)
    spare = whole_number("spare", spare)
    if spare >= k:
        raise InputError(f"spare must be less than k, as some part must arrive; got {spare} of {k}")
    if deadline is not None:
        deadline = real_number("deadline", deadline)
    return Objective(spare=spare, deadline=deadline)
