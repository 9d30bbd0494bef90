"""``Oracle``: the built-in policies' search, for policies that are written in plain Python."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmlp._graphs.path_set import new_path_set, read_paths, write_paths
from mmlp._graphs.problem import prepare_problem
from mmlp._lattice.axis import new_axis
from mmlp._lattice.learning_resolution import MAX_LEARNING_STEPS
from mmlp._model.arrays import Floats
from mmlp._model.errors import InputError
from mmlp._model.locking import locked, new_lock
from mmlp._model.network import Network, Paths
from mmlp._model.seeds import Stream, random_keys
from mmlp._model.validation import is_masked, whole_number
from mmlp._oracles.dispatch import choose_set
from mmlp._oracles.estimates import new_estimates
from mmlp._oracles.workspace import MAX_LEARNING_K, Criterion, method_of, new_workspace

# A caller's CDF may dip, or miss 1 at its end, by this much. That allows for a cumulative sum's
# rounding, and is mended before the search.
_CDF_TOLERANCE = 1e-9


class Oracle:
    """A search for the k paths with the least expected longest time, under CDFs that you give.

    Build it once, and call `best` in every round of your own policy. The exact method is quickest
    when the CDFs move little between calls. An oracle can be pickled, and shared between threads.

    Parameters
    ----------
    network : Network
        The edges and their capacities. Their own laws are not read.
    k : int
        The number of paths in a set, at most 64.
    points : int
        The CDFs are given at the times 0, 1, ..., ``points - 1``, in steps of any one length.
        It is from 2 to 4,097.
    method : {"auto", "exact", "approx"}, default "auto"
        ``"exact"`` lists every path and finds a best set. ``"approx"`` runs a flow and local
        search, on a graph of any size. ``"auto"`` is exact up to 4,000 paths and 2,000,000 sets of
        k, and ``"exact"`` accepts 20,000 paths and 200,000,000 sets. Both take fewer when
        ``points`` is large.
    spare : int, default 0
        The job ends when all but this many of its k parts have arrived, as in `solve`.
    deadline : float, optional
        Seek the best chance to end by this time, as in `solve`. Here it is counted in steps.

    Attributes
    ----------
    method : str
        ``"exact"`` or ``"approx"``, whichever is in use.

    Raises
    ------
    InputError
        If an argument is not valid.
    InfeasibleError
        If k paths do not fit.
    LimitError
        If k or ``points`` is too large, or the network is too large for ``method="exact"``.

    Examples
    --------
    Edges 1 and 2 of this network are parallel. Here edge 1 always takes one step, edge 4 does
    so with a chance of 0.5, and the others take no time.

    >>> import mmlp
    >>> oracle = mmlp.Oracle(mmlp.counterexample(), k=1, points=2)
    >>> oracle.best([[1, 1], [0, 1], [1, 1], [1, 1], [0.5, 1]])
    ((0, 2, 3),)
    >>> oracle.method
    'exact'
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
        problem = prepare_problem(network, k, MAX_LEARNING_K, spare, deadline)
        steps = whole_number("points", points, 2, MAX_LEARNING_STEPS + 1) - 1
        self._network = network
        self._chosen = new_path_set(problem.k, problem.graph.max_hops)
        self._estimates = new_estimates(
            len(network.edges), steps + 1, new_axis(), problem.objective, step=1.0
        )
        self._workspace = new_workspace(
            problem, self._estimates, steps, Criterion.EXPECTED_LONGEST, method
        )
        # No answer depends on earlier calls, so a pickle needs nothing but these.
        self._arguments = {
            "network": network,
            "k": k,
            "points": points,
            "method": method,
            "spare": problem.objective.spare,
            "deadline": problem.objective.deadline,
        }
        self._lock = new_lock()

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        Oracle.__init__(self, **arguments)

    @property
    def method(self) -> str:
        """The method in use, which is ``"exact"`` or ``"approx"``."""
        return method_of(self._workspace)

    @locked
    def best(self, cdfs: ArrayLike, *, seed: int = 0, start: Paths | None = None) -> Paths:
        """Return the best set of k paths under the given CDFs.

        The answer depends on the arguments alone, and not on earlier calls.

        Parameters
        ----------
        cdfs : array_like of shape (edges, points)
            ``cdfs[e][x]`` is the chance that edge e takes at most x steps. Each row rises to 1.
        seed : int, default 0
            Breaks ties, and draws the approximate method's moves. Vary it from round to round.
        start : tuple of paths, optional
            A set that the approximate method does no worse than, such as the one played last.
            The exact method only checks it.

        Returns
        -------
        tuple of tuples of int
            k paths that fit the capacities, each as its edges' indices from source to sink.

        Raises
        ------
        InputError
            If ``cdfs`` has the wrong shape or a row that is no CDF, if ``seed`` is not a whole
            number of at least 0, or if ``start`` is not a set of k paths that fits.
        """
        table = self._estimates.cdf_table.cdf
        edges = len(self._network.edges)
        checked = _check_cdfs(cdfs, shape=(edges, len(table)))
        self._chosen.hops[:] = 0
        if start is not None:
            write_paths(self._network.check_paths(start, len(self._chosen.hops)), self._chosen)
        # The table has a column for each edge, and its last row stays at exactly 1.
        table[:-1, :edges] = np.maximum.accumulate(checked.clip(0, 1).T[:-1])
        key = int(random_keys(whole_number("seed", seed), Stream.POLICY, 1)[0])
        choose_set(self._workspace, self._estimates, key, self._chosen)
        return read_paths(self._chosen)


def _check_cdfs(cdfs: ArrayLike, shape: tuple[int, int]) -> Floats:
    """Return ``cdfs`` as an array of this shape, or raise InputError if a row is no CDF."""
    if is_masked(cdfs):
        raise InputError("cdfs has masked entries, which are not data")
    try:
        array = np.array(cdfs, float)
    except (TypeError, ValueError):
        raise InputError(f"cdfs must be numbers of shape {shape}") from None
    if array.shape != shape:
        raise InputError(f"cdfs must have shape (edges, points) = {shape}, got {array.shape}")
    rises = (np.diff(array, prepend=0) >= -_CDF_TOLERANCE).all(axis=1)
    ends_at_one = abs(array[:, -1] - 1) <= _CDF_TOLERANCE
    valid = rises & ends_at_one
    if not valid.all():
        raise InputError(f"the CDF of edge {valid.argmin()} must rise from 0 or more to 1")
    return array
