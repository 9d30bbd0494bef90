"""The learning loop's oracles, for policies that are written in plain Python."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmlp._graphs.path_set import new_path_set, read_paths, write_paths
from mmlp._graphs.problem import prepare_problem
from mmlp._lattice.axis import new_axis
from mmlp._lattice.learning_resolution import MAX_LEARNING_STEPS
from mmlp._model.errors import InputError, whole_number
from mmlp._model.laws import is_masked
from mmlp._model.locking import locked, new_lock
from mmlp._model.network import Network, Paths
from mmlp._model.seeds import Stream, random_keys
from mmlp._oracles.dispatch import (
    MAX_LEARNING_K,
    Criterion,
    choose_set,
    method_of,
    new_estimates,
    new_workspace,
)


class Oracle:
    """Finds the k paths with the least expected longest time under CDFs that the caller gives.

    It is built once and asked every round, and is quickest when the CDFs move little. The CDFs
    are on ``points`` evenly spaced times from 0. ``method`` is ``"exact"``, ``"approx"``, or
    ``"auto"`` for exact on small graphs. The network's own laws are not read. ``spare`` and
    ``deadline`` are as in ``solve``, but the deadline is in steps between those times.

    >>> import mmlp
    >>> oracle = Oracle(mmlp.counterexample(), k=1, points=2)
    >>> oracle.best([[1, 1], [0, 1], [1, 1], [1, 1], [0.5, 1]])
    ((0, 2, 3),)
    """

    def __init__(
        self,
        network: Network,
        k: int,
        points: int,
        method: str = "auto",
        *,
        spare: int = 0,
        deadline: float | None = None,
    ) -> None:
        _, _, _, graph, objective = prepare_problem(network, k, MAX_LEARNING_K, spare, deadline)
        steps = whole_number("points", points, 2, MAX_LEARNING_STEPS + 1) - 1
        self._network, self._chosen = network, new_path_set(int(k), graph.max_hops)
        self._estimates = new_estimates(len(network.edges), steps + 1, new_axis(), objective, 1.0)
        self._workspace = new_workspace(
            graph, int(k), self._estimates.cdf_table, steps, Criterion.EXPECTED_LONGEST, method
        )
        self._built = {"network": network, "k": k, "points": points, "method": method}
        self._built |= objective._asdict()
        self._lock = new_lock()

    def __getstate__(self) -> dict[str, Any]:
        return self._built

    def __setstate__(self, built: dict[str, Any]) -> None:
        Oracle.__init__(self, **built)

    @property
    def method(self) -> str:
        """``"exact"`` or ``"approx"``."""
        return method_of(self._workspace)

    @locked
    def best(self, cdfs: ArrayLike, *, seed: int = 0, start: Paths | None = None) -> Paths:
        """The best set when ``cdfs[e][x]`` is the chance that edge e takes at most x steps.

        The answer depends on the arguments alone. ``seed`` breaks ties, so vary it by round. The
        approximate method does no worse than ``start``, such as the set played last.
        """
        shape = len(self._network.edges), len(self._estimates.cdf_table.cdf)
        if is_masked(cdfs):
            raise InputError("cdfs has masked entries, which are not data")
        try:
            table = np.array(cdfs, float)
        except (TypeError, ValueError):
            raise InputError(f"cdfs must be numbers of shape {shape}") from None
        if table.shape != shape:
            raise InputError(f"cdfs must have shape (edges, points) = {shape}, got {table.shape}")
        valid = (np.diff(table, prepend=0) >= -1e-9).all(axis=1) & (abs(table[:, -1] - 1) <= 1e-9)
        if not valid.all():
            raise InputError(f"the CDF of edge {valid.argmin()} must rise from 0 or more to 1")
        self._chosen.hops[:] = 0
        if start is not None:
            write_paths(self._network.check_paths(start, len(self._chosen.hops)), self._chosen)
        self._estimates.cdf_table.cdf[:-1, : shape[0]] = np.maximum.accumulate(
            table.clip(0, 1).T[:-1]
        )
        key = int(random_keys(whole_number("seed", seed), Stream.POLICY, 1)[0])
        choose_set(self._workspace, self._estimates, key, self._chosen)
        return read_paths(self._chosen)
