"""The driver: it compares a plan with a result folder, and has Ray do what is missing."""

import contextlib
import dataclasses

import mmlp
from sweeps._planning.plan import Plan
from sweeps._planning.run_list import RunList
from sweeps._running.connection.machine import check_can_sweep
from sweeps._running.connection.session import check_output_location, connect
from sweeps._running.missing_runs import find_missing_runs
from sweeps._running.progress import ProgressDisplay
from sweeps._running.scheduling.tracker import RunTracker
from sweeps._running.signals import deferring_signals
from sweeps._running.streams import open_missing_streams
from sweeps._storage.errors import StorageError
from sweeps._storage.folder import ResultFolder
from sweeps._storage.format.manifest import read_manifest
from sweeps._storage.writing.flusher import BackgroundFlusher
from sweeps._storage.writing.provenance import add_to_manifest
from sweeps._storage.writing.run_store import RunStore, open_run_store


@dataclasses.dataclass(frozen=True)
class Outcome:
    """What a sweep did. Read its results with ``sweeps.analysis`` or pandas.

    Attributes
    ----------
    out : str
        The result folder.
    run_ids : list of str
        The ids of all runs of the spec, whenever they were done. The folder may hold others too.
    computed : int
        How many of them this call worked on.
    failures : list of str
        One line for each run that failed, with its cause.
    notes : list of str
        What the sweep told its user, or would have told without ``quiet``.
    log : str or None
        The file that holds what the runs printed, warned and logged, if they did.
    """

    out: str
    run_ids: list[str] = dataclasses.field(repr=False)
    computed: int
    failures: list[str]
    notes: list[str] = dataclasses.field(repr=False)
    log: str | None = None


def execute(plan: Plan, quiet: bool = False) -> Outcome:
    """Do the runs of the plan that its folder lacks. ``sweeps.run`` lists the errors."""
    check_can_sweep()
    check_output_location(plan.spec.out)
    open_missing_streams()
    display = ProgressDisplay(quiet)
    folder = ResultFolder(plan.spec.out, display.note)
    for caution in plan.plugins.cautions:
        display.note(caution)
    for network in plan.inputs.networks.values():
        for note in network.notes:
            display.note(f"{network.name}: {note}")

    failures = []
    with open_run_store(folder, display.note) as store:
        missing = find_missing_runs(plan, store, display.note)
        if missing or read_manifest(folder) is None:
            add_to_manifest(folder, plan)
        if missing:
            store.prepare_tables()
            failures = _compute(plan, missing, store, display).failures
    return Outcome(
        out=plan.spec.out,
        run_ids=[run.run_id for run in plan.runs],
        computed=len(missing),
        failures=sorted(failures),
        notes=display.notes,
        log=store.log.location(),
    )


def _compute(plan: Plan, runs: RunList, store: RunStore, display: ProgressDisplay) -> RunTracker:
    """Do the runs on Ray, and return their tracker once all results are stored."""
    if display.is_watched and plan.spec.address is None:
        # Workers compile unseen. This needs some of the same kernels, and says if they are missing.
        mmlp.least_total_paths(mmlp.counterexample(), 2)
    tracker = RunTracker(store, display, len(runs))
    writer = BackgroundFlusher(store)
    local_cpus = None if plan.spec.workers is None else min(plan.spec.workers, len(runs))
    with (
        deferring_signals(writer.hurry) as interrupted_while_connecting,
        connect(plan.spec.address, local_cpus, display.note) as connection,
        # Ray has just replaced our handler of SIGTERM with one of its own.
        deferring_signals(writer.hurry) as interrupted_since,
    ):
        # This imports Ray, which must not happen before `connect` has set its variables.
        from sweeps._running.scheduling.pool import ActorPool

        def should_stop() -> bool:
            return interrupted_while_connecting() or interrupted_since()

        def check_and_show_progress() -> None:
            writer.check()
            connection.check()
            tracker.show_progress()

        with display.showing_bar():
            pool = ActorPool(plan, runs, tracker, connection.can_grow)
            try:
                with contextlib.closing(pool), writer:
                    pool.run(should_stop, check_and_show_progress)
            except StorageError as error:
                if should_stop():  # The interrupt is about to replace this error.
                    display.note(f"The last results were not stored, and will be redone: {error}")
                raise
            tracker.show_progress()
            if tracker.finished_count < len(runs):
                display.note("Stopped. What was done is stored, and the same command goes on.")
    return tracker
