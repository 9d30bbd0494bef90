"""``Router``: a built-in policy as a service uses it, with many jobs in flight at once.

The router adds no learning of its own. It numbers the jobs and tells the policy when each is sent,
so that an exploration goes to one job. And it keeps the jobs' edge indices meaningful when the
network changes under them.
"""

import itertools
import os
import weakref
from collections.abc import Hashable, Iterable, Mapping
from types import TracebackType
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from mmlp._model.errors import InputError
from mmlp._model.locking import locked, new_lock
from mmlp._model.network import Network, Paths
from mmlp._policies.factory import load_policy
from mmlp._policies.feedback import Times, check_job_times
from mmlp._policies.input_checks import check_edge_indices
from mmlp._policies.learner import Learner
from mmlp._policies.matching import match_edges
from mmlp._policies.persistence.policy_file import write_policy
from mmlp._policies.specs import PolicySpec
from mmlp._solving.solution import Solution
from mmlp._solving.solve import solve_reproducibly

if TYPE_CHECKING:
    import pandas as pd


class _Version:
    """The network between two calls of ``change`` or ``forget``.

    A version points to the next one and never back, so it lives only as long as a job needs it.

    Attributes
    ----------
    network : Network
    successor : _Version or None
        The version that replaced this one.
    new_index : dict of int to int
        The index there of each edge whose times still count.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.successor: _Version | None = None
        self.new_index: Mapping[int, int] = {}

    def current_index(self, edge: int) -> int | None:
        """Return an edge's index in the latest version, or None if its times no longer count."""
        version = self
        while version.successor is not None:
            if edge not in version.new_index:
                return None
            edge = version.new_index[edge]
            version = version.successor
        return edge


class Job:
    """A job in flight. Get one from ``Router.start``, and then ``finish`` or ``abandon`` it.

    As a context manager, it is abandoned if the block ends before it is finished. So is a job to
    which nothing refers any more.

    Attributes
    ----------
    paths : tuple of tuple of int
        The k paths to send the parts on, as edge indices of the network when the job started.
    routes : tuple of tuple
        The same paths as node names.
    """

    def __init__(self, router: "Router", version: _Version, paths: Paths, number: int) -> None:
        self._router = router
        self._version = version
        self._paths = paths
        self._number = number
        self._status = "in flight"

    def __repr__(self) -> str:
        return f"<Job {self._number}, {self._status}: {self._paths}>"

    def __reduce__(self) -> Any:
        raise InputError(
            "a job belongs to its router, and cannot be copied; send its paths instead"
        )

    def __enter__(self) -> "Job":
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.abandon()

    @property
    def paths(self) -> Paths:
        return self._paths

    @property
    def routes(self) -> tuple[tuple[Hashable, ...], ...]:
        return tuple(map(self._version.network.route, self._paths))

    def finish(self, times: Times) -> None:
        """Report what the job's parts took, so that the router learns from it.

        Parameters
        ----------
        times : sequence
            One entry for each path: a list with a time for each of its hops, or one time for the
            whole route. A time is a number in the network's unit, ``inf`` for a part that was lost,
            ``AtLeast(t)`` for one that was cancelled after t, or None if nothing is known. A part
            that failed at once is lost too, and was not quick.

        Raises
        ------
        InputError
            If the times do not fit the paths, one is negative or NaN, or the job has already been
            finished or abandoned. Nothing has changed then.
        """
        self._router._finish(self, check_job_times(self._paths, times))

    def abandon(self) -> None:
        """End the job without a report. This does nothing if it has already ended."""
        self._router._abandon(self)


class Router:
    """Chooses the routes of a service's jobs, and learns from what they take.

    Any number of jobs may be in flight, and they may finish in any order. Threads and asyncio tasks
    can share a router, as a call takes microseconds. Only the first calls in a process take longer,
    to load or compile the code. A forked child has a copy, which learns on its own from then on.

    Parameters
    ----------
    network : Network
        The graph and its capacities. It needs no laws, but then it needs ``max_time``, which is
        best set to your time-out.
    k : int
        The number of parts of a job, at most 64.
    seed : int, default 0
        The seed of all random choices.
    spare : int, default 0
        A job ends when all but this many of its parts have arrived.
    deadline : float, optional
        If given, the router aims for the best chance to end by this time.
    policy : str or PolicySpec, default "adaptive"
        A built-in policy, as in ``make_policy``.

    Raises
    ------
    InfeasibleError
        If k paths do not fit.
    InputError
        If an argument is not valid, or the policy is not built in.

    Examples
    --------
    >>> import mmlp
    >>> delays = {"fibre": 10.0, "cable": 20.0, "radio": 90.0}
    >>> edges = [mmlp.Edge("oslo", "rome", name=name) for name in delays]
    >>> router = mmlp.Router(mmlp.Network(edges, "oslo", "rome", max_time=1000), k=2)
    >>> for _ in range(50):
    ...     with router.start() as job:
    ...         job.finish([delays[edges[edge].name] for (edge,) in job.paths])
    >>> router.best().paths, router.in_flight
    (((0,), (1,)), 0)
    """

    def __init__(
        self,
        network: Network,
        k: int,
        seed: int = 0,
        *,
        spare: int = 0,
        deadline: float | None = None,
        policy: str | PolicySpec = "adaptive",
    ) -> None:
        spec = PolicySpec.parse(policy)
        if spec.factory is not None:
            raise InputError(f"a router takes a built-in policy, such as adaptive, got {spec}")
        self._set_up(Learner(spec, network, k, seed, spare=spare, deadline=deadline))

    def _set_up(self, policy: Learner) -> None:
        self._policy = policy  # Nothing else refers to it, so our lock guards it.
        self._version = _Version(policy.network)
        self._jobs: weakref.WeakSet[Job] = weakref.WeakSet()
        self._lock = new_lock()

    @classmethod
    def load(cls, file: str | os.PathLike[str]) -> "Router":
        """Read a router that goes on from a saved one, with no jobs in flight.

        Parameters
        ----------
        file : str or path-like
            What ``Router.save`` or ``Learner.save`` wrote, in this release or an earlier one.

        Returns
        -------
        Router

        Raises
        ------
        InputError
            If the file cannot be read, is damaged, or comes from a newer release.
        """
        router = cls.__new__(cls)
        router._set_up(load_policy(file))
        return router

    @locked
    def __getstate__(self) -> dict[str, Any]:
        return self._policy.__getstate__()

    def __setstate__(self, saved: dict[str, Any]) -> None:
        policy = Learner.__new__(Learner)
        policy.__setstate__(saved)
        self._set_up(policy)

    def __repr__(self) -> str:
        policy = self._policy
        jobs = f"{policy.rounds} jobs finished, {self.in_flight} in flight"
        return f"<Router {policy.spec}: k={policy.k}, {jobs}>"

    @property
    def network(self) -> Network:
        """The current network, without its laws. New jobs' paths are indices of its edges."""
        return self._version.network

    @property
    @locked
    def in_flight(self) -> int:
        """The number of jobs that were started, and are neither finished nor abandoned."""
        return len(self._jobs)

    def start(self, avoid: Iterable[int] | None = None) -> Job:
        """Choose the routes of a new job.

        Parameters
        ----------
        avoid : iterable of int, optional
            Edges that this job must not use, such as those known to be down. A new set of edges can
            take as long as making a new router, and the last eight are kept.

        Returns
        -------
        Job
            It has the ``paths`` and ``routes`` to use, and takes the report.

        Raises
        ------
        InputError
            If ``avoid`` holds anything but edge indices.
        InfeasibleError
            If k paths do not fit without those edges.
        """
        with self._lock:
            closed = () if avoid is None else check_edge_indices(avoid, self.network)
            paths = self._policy._choose(closed)
            job = Job(self, self._version, paths, self._policy._send())
            self._jobs.add(job)
            return job

    @locked
    def observe(self, log: "Network | Mapping[int, ArrayLike]") -> None:
        """Learn from past measurements.

        Parameters
        ----------
        log : Network or mapping of int to array-like
            As in ``Learner.observe``.

        Raises
        ------
        InputError
            As there. Nothing has changed then.
        """
        self._policy.observe(log)

    @locked
    def change(self, network: Network) -> None:
        """Go on with a changed network, and keep what was learned of the links that remain.

        Jobs in flight keep their paths, and their reports go to the right links. Times of links
        that are gone are dropped, and so is the total of a route that had such a link.

        Parameters
        ----------
        network : Network
            Links are matched as in ``Learner.with_network``: by their ends and their names.

        Raises
        ------
        InputError
            If the networks' units differ, or the new one has neither laws nor ``max_time``.
        InfeasibleError
            If k paths do not fit. Nothing has changed after either error.

        Warns
        -----
        UserWarning
            If parallel links without names cannot be told apart.
        """
        policy = self._policy._new_on(network)
        self._hand_over(policy, match_edges(self.network, policy.network).new_index)

    @locked
    def forget(self, edges: Iterable[int] | None = None) -> None:
        """Drop what was learned of some links, as they were repaired or replaced.

        What jobs in flight will report of those links is dropped too.

        Parameters
        ----------
        edges : iterable of int, optional
            Their indices. By default, all links are forgotten.

        Raises
        ------
        InputError
            If ``edges`` holds anything but edge indices.
        """
        kept: set[int] = set()
        if edges is not None:
            kept = set(range(len(self.network.edges)))
            kept -= set(check_edge_indices(edges, self.network))
        self._hand_over(self._policy._new_on(self.network), {edge: edge for edge in kept})

    @locked
    def edge_summary(self) -> "pd.DataFrame":
        """Summarise what has been seen of each edge.

        Returns
        -------
        pandas.DataFrame
            As from ``Learner.edge_summary``.
        """
        return self._policy.edge_summary()

    def best(self) -> Solution:
        """Find the best paths under the laws seen so far, with no exploration.

        This can take seconds on a large network. Other threads go on routing meanwhile.

        Returns
        -------
        Solution
            Its figures and its proof are for the learned laws. Those are rough for a link that was
            seldom used, always cancelled, or known only from totals.
        """
        with self._lock:
            problem = self._policy._learned_problem()
        return solve_reproducibly(problem)

    def save(self, file: str | os.PathLike[str]) -> None:
        """Write all that was learned to a file for ``Router.load``. Jobs in flight are not saved.

        Parameters
        ----------
        file : str or path-like
            It is replaced whole or not at all. ``load_policy`` reads it too.

        Raises
        ------
        InputError
            If the file cannot be written.
        """
        with self._lock:
            saved = self._policy._saved()
        write_policy(file, saved)

    def _hand_over(self, policy: Learner, new_index: Mapping[int, int]) -> None:
        """Replace the policy by a new one, which takes over the edges in ``new_index``."""
        policy._take_over(self._policy, new_index)
        self._policy = policy
        self._version.new_index = new_index
        self._version.successor = _Version(policy.network)
        self._version = self._version.successor

    def _finish(self, job: Job, rows: list[list[float]]) -> None:
        with self._lock:
            if job._status != "in flight":
                raise InputError(f"this job was already {job._status}; a job reports once")
            if job._version is self._version:
                self._policy._learn(job._paths, rows, job._number)
            else:
                pieces, rows = _what_still_counts(job._version, job._paths, rows)
                self._policy._learn(pieces, rows, job._number, is_feasible=False)
            job._status = "finished"
            self._jobs.discard(job)

    def _abandon(self, job: Job) -> None:
        with self._lock:
            if job._status == "in flight":
                job._status = "abandoned"
                edges = map(job._version.current_index, itertools.chain(*job._paths))
                self._policy._give_up_on([edge for edge in edges if edge is not None])
                self._jobs.discard(job)


def _what_still_counts(
    version: _Version, paths: Paths, rows: list[list[float]]
) -> tuple[Paths, list[list[float]]]:
    """Translate a report from an earlier version into pieces of paths, each with its times."""
    pieces = []
    piece_rows = []
    for path, row in zip(paths, rows, strict=True):
        edges = [version.current_index(edge) for edge in path]
        remaining = tuple(edge for edge in edges if edge is not None)
        if len(remaining) == len(path):
            pieces.append(remaining)
            piece_rows.append(row)
        elif remaining and len(row) == len(path):
            pieces.append(remaining)
            piece_rows.append([row[hop] for hop, edge in enumerate(edges) if edge is not None])
    return tuple(pieces), piece_rows
