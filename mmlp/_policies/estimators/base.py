"""What an estimator must do."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Floats
from mmlp._model.state import State
from mmlp._policies.observations.counts import Observations


class Estimator(Struct):
    """The parameters and scratch arrays of one way to turn observations into estimates.

    An estimator's module defines three things, and ``thompson.py`` is the shortest example:

    1. A subclass of this struct. The whole round is compiled anew for each subclass that is used.
    2. A constructor ``new_x(edge_list, cells, **parameters)``. ``cells`` is the size of the table
       of CDFs, and ``parameters`` are those in the policy's row of ``BUILT_IN``.
    3. A compiled function ``estimate_x(estimator, observations, round_number, key, estimates)``.

    That function writes one of two things, according to the criterion of the policy's oracle. Both
    have the columns of ``observations.counts``, padding included.

    ``estimates.cdf_table.cdf[row, edge]``
        The chance that the edge takes at most the time of that row of ``observations.counts``.
        Each column must ascend to 1. The table starts as all ones, so the last row may be left.
        An estimator with ``BuiltIn.extra_rows`` also writes the rows' times, as ``pooled.py`` does.
    ``estimates.lengths[edge]``
        A length in the unit of ``observations.totals``. It may be negative only if the graph has
        no cycle.

    The function must allow for unseen edges, must take all its randomness from ``key``, and must
    change nothing but ``estimates`` and its scratch arrays. It may be called several times in a
    round, and a restored policy must decide as the original did.

    Most estimators remember nothing beyond the observations. One that does gets an entry in
    ``dispatch._LEARN``, and overrides the methods below so that its arrays are saved.
    ``moving_average.py`` is the shortest example of that. An entry in ``dispatch._TRACK`` also
    tells an estimator when a job is sent.
    """

    def state_arrays(self) -> State:
        """Return the arrays that belong in the policy's state, by key. They must not be copies."""
        return {}

    def upgrade_state(self, state: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
        """Return a state with this release's keys, given one that may come from an earlier one."""
        return state

    def check_state(self, saved: State, rounds: int, max_time: float) -> None:
        """Raise InputError if saved arrays, of the right shapes, hold values that cannot be."""

    def take_over(self, old: Self, new_index: Mapping[int, int], max_time: float) -> None:
        """Copy what the estimator of another network remembers, whose edges ``new_index`` maps."""

    def take_in_log(self, edge: int, times: Floats, observations: Observations) -> None:
        """Note some past times of an edge, at most ``max_time`` each, before they are counted."""

    def give_up_on(self, edges: list[int]) -> None:
        """Note that a job which was sent over these edges will never report."""
