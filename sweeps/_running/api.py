"""``sweeps.run``: a sweep from Python."""

import os
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np

import mmlp
from mmlp.frontend import checks_keywords
from sweeps._planning.plan import make_plan
from sweeps._planning.spec import make_spec
from sweeps._running.driver import Outcome, execute


class _DataFrame(Protocol):
    """What stands for ``pandas.DataFrame`` in annotations, as pandas is slow to import."""

    def itertuples(self) -> Any: ...


_Item = TypeVar("_Item")
_OneOrMany: TypeAlias = Sequence[_Item] | np.ndarray | _Item
_Path = str | os.PathLike[str]


@checks_keywords("option", ignore_none=True)
def run(
    spec: _Path | None = None,
    *,
    preset: str | None = None,
    sizes: _OneOrMany[int] | None = None,
    grid: _OneOrMany[str] | None = None,
    network: _OneOrMany[_Path | mmlp.Network | _DataFrame] | None = None,
    k: _OneOrMany[int] | None = None,
    capacities: _OneOrMany[int | str] | None = None,
    spare: _OneOrMany[int] | None = None,
    deadline: _OneOrMany[float | str | None] | None = None,
    in_flight: _OneOrMany[int] | None = None,
    feedback: _OneOrMany[str] | None = None,
    policies: _OneOrMany[str | type | mmlp.PolicySpec] | None = None,
    seeds: _OneOrMany[int | str] | None = None,
    rounds: int | None = None,
    replay: bool | None = None,
    out: _Path | None = None,
    workers: int | None = None,
    address: str | None = None,
    checkpoint_seconds: float | None = None,
    run_timeout: float | None = None,
    quiet: bool = False,
    source: Hashable | None = None,
    sink: Hashable | None = None,
    sources: Iterable[Hashable] | None = None,
    sinks: Iterable[Hashable] | None = None,
    disjoint: str | None = None,
    jitter: float | None = None,
    undirected: bool | None = None,
    source_column: str | None = None,
    target_column: str | None = None,
    time_column: str | None = None,
    spread_column: str | None = None,
    capacity_column: str | None = None,
    link_column: str | None = None,
    clock_column: str | None = None,
    status_column: str | None = None,
    unit_column: str | None = None,
    directed_column: str | None = None,
    timeout: float | None = None,
    lost: str | float | Sequence[str | float] | set[Any] | None = None,
    sheet: str | None = None,
    flow: _Path | None = None,
    encoding: str | None = None,
    max_time: float | None = None,
) -> Outcome:
    """Run every combination of networks, k, capacities, objectives, conditions, policies and seeds.

    The results are stored in the folder ``out``. Runs that it holds already are not done again, so
    the same call resumes a sweep, and one with more seeds or rounds does only what is missing. The
    runs are done on Ray. If that is connected already, the connection is used and left open.

    The keywords are the flags of ``python -m sweeps.grid``. They override the file ``spec``, which
    overrides the preset. A keyword that is None is not given, and the defaults below apply only
    where neither the file nor the preset has a value. Giving ``sizes`` or ``network`` replaces
    both, with the options that went with the one that is dropped.

    Parameters
    ----------
    spec : str or path, optional
        A TOML file whose keys are these keywords, except ``quiet``. A network file that it names is
        looked for beside it first. Each ``[[block]]`` table in it overrides the keys above the
        blocks, and the sweep is the union of the blocks.
    preset : {"demo", "paper", "counterexample", "live"}, optional
        A set of options to start from. "demo" applies if no size or network is named.
    sizes : int or sequence of int, optional
        Sides of the paper's grid. Each seed draws its own grid.
    grid : str or sequence of str, optional
        Keywords for ``mmlp.grid``, such as ``"sigma=0.3,levels=11"``, or ``"default"``. A list,
        as in ``"sigma=[0.1,0.3]"``, gives one kind of grid for each value.
    network : str, path, Network, DataFrame or a sequence of them, optional
        What ``mmlp.read_network`` reads, a network itself, or ``"counterexample"``.
    k : int or sequence of int, default 2
        Numbers of paths, at most 64.
    capacities : int, str or a sequence of them, optional
        Each is one capacity for all edges, or a range such as ``"1-4"`` that each seed draws from.
        By default grids have ``"1-4"``, and other networks keep their own.
    spare : int or sequence of int, default 0
        Numbers of parts that a job can do without. One that is not less than some k is left out
        for that k, with a note.
    deadline : float or sequence of float, optional
        Times to end by. Regret then counts the extra jobs that are expected to be late. In a
        sequence, None or ``"none"`` stands for no deadline.
    in_flight : int or sequence of int, default 1
        Numbers of jobs in flight, at most 100,000. A job's times reach the policy once
        ``in_flight - 1`` more jobs have started.
    feedback : {"hops", "routes"} or a sequence of them, default "hops"
        Whether the policy gets each hop's time, or each route's total alone.
    policies : str, class, PolicySpec or a sequence of them, default ["sdcb", "clcb"]
        Names with parameters such as ``"sdcb:scale=0.5"``, ``"module:Class"``, or classes. With a
        spare part or a deadline, "clcb" is left out of the default and of a preset's policies.
        A list in the text, as in ``"sdcb:scale=[0.25,0.5,1]"``, gives one policy for each value. A
        list that a PolicySpec holds is passed to its class whole.
    seeds : int, str or a sequence of them, default 5
        A count n for the seeds 0 to n - 1, a range such as ``"100-119"``, or a sequence of seeds
        and such ranges.
    rounds : int, default 10000
        The number of rounds of each run.
    replay : bool, default False
        Whether a log's measurements are played back in their order, instead of being sampled.
    out : str or path, optional
        The result folder: a path, a ``file://`` URI or ``s3://bucket/prefix``. The default is
        ``results/PRESET`` with a preset, and otherwise ``results/sweep``.
    workers : int, optional
        The most runs to play at once. By default there is one for each CPU.
    address : str, optional
        A Ray cluster to join, such as ``"auto"`` or ``"ray://HEAD:10001"``. By default Ray is
        started on this machine, except in a Ray job, which uses its own cluster.
    checkpoint_seconds : float, default 30
        The time between the checkpoints of a long run.
    run_timeout : float, optional
        Fail a run that finishes no round for this many seconds. Compiling does not count.
    quiet : bool, default False
        Whether to print neither progress nor notes. The notes are still in the result.
    source, sink : hashable, optional
        Where paths start and end, by name or id. These and all options below are for
        ``mmlp.read_network``, and apply to every file and DataFrame in ``network``. Only ``jitter``
        can be combined with a Network or ``"counterexample"``.
    sources, sinks : iterable of hashable, or dict of hashable to int, optional
        Several nodes in place of ``source`` or ``sink``, as in ``mmlp.AnyOf``.
    disjoint : {"links", "nodes"}, optional
        What the routes of a job may not share.
    jitter : float, default 0
        The size of a random delay that is added to fixed times, as in ``mmlp.with_jitter``. All
        seeds get the same laws.
    undirected : bool, default False
        Whether every link becomes two edges, one each way.
    source_column, target_column : str, optional
        The columns where a link starts and ends. Columns are found by their headers unless they
        are named, and ``"none"`` switches an optional one off.
    time_column, spread_column, capacity_column : str, optional
        The columns or edge attributes with a link's time, the standard deviation of that, and the
        number of paths that the link can carry.
    link_column : str, optional
        The column that tells parallel links apart.
    clock_column : str, optional
        The column of timestamps or slice numbers.
    status_column : str, optional
        The column that says whether a probe arrived.
    unit_column : str, optional
        The column with each row's unit of time.
    directed_column : str, optional
        The column that is false for two-way links.
    timeout : float, optional
        The time that a lost measurement takes. Without it, losses are left out.
    lost : str, float or a sequence of them, optional
        Further marks of a lost measurement, such as ``[0, "n/r"]``.
    sheet : str, optional
        The worksheet of an ``.xlsx`` file.
    flow : str or path, optional
        A TNTP flow file, for congested times.
    encoding : str, optional
        The encoding of text that is not Unicode. By default it is guessed.
    max_time : float, optional
        The range of times that policies are told.

    Returns
    -------
    Outcome
        Where the results are, and what was done. A run that fails raises nothing here. It is
        listed in ``failures``, and the others go on.

    Raises
    ------
    mmlp.InputError
        If a keyword is unknown, or an option, a network or a policy is bad, or if the content of a
        policy's parameter cannot be read to identify it.
    mmlp.LimitError
        If a limit is exceeded, such as that of 5,000,000 runs.
    StorageError
        If the folder cannot be read or written, or another sweep is using it.
    ClusterError
        On Windows, or if Ray is missing, cannot be started or joined, dies, or has workers that
        differ from the driver.
    KeyboardInterrupt
        On Ctrl-C, SIGTERM, SIGHUP, SIGUSR1 or SIGUSR2, once finished runs are stored and running
        ones are checkpointed.

    Examples
    --------
    >>> import sweeps
    >>> outcome = sweeps.run(
    ...     sizes=[3, 4], policies=["sdcb", "clcb"], seeds=3, rounds=2000, out="results/small"
    ... )  # doctest: +SKIP
    >>> outcome.computed, outcome.failures  # doctest: +SKIP
    (12, [])
    """
    options = dict(locals())  # So far, these are just the parameters.
    del options["spec"], options["quiet"]
    return execute(make_plan(make_spec(spec, **options)), quiet=quiet)
