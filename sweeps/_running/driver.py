"""The driver: it compares a plan with a folder, and has Ray do what is missing."""

import contextlib
import dataclasses
import os
import signal
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from sweeps._planning.plan import Plan, PlannedRun, make_plan
from sweeps._planning.spec import make_spec
from sweeps._running.cluster import check_output_location, connect
from sweeps._running.job_board import JobBoard
from sweeps._running.progress import Reporter
from sweeps._storage.folder import Folder
from sweeps._storage.manifest import add_to_manifest, read_manifest
from sweeps._storage.store import Store, open_store
from sweeps._storage.writer import Writer


@dataclasses.dataclass(frozen=True)
class Outcome:
    """What a sweep did. Read its results with ``sweeps.analysis`` or pandas."""

    out: str
    run_ids: list[str] = dataclasses.field(repr=False)
    """All runs of the spec, whenever they were done."""
    computed: int
    """How many of them this call worked on."""
    failures: list[str]
    """One line for each run that failed."""
    notes: list[str] = dataclasses.field(repr=False)
    log: str | None = None
    """The file that holds what the runs printed, warned and logged, if they did."""


@contextlib.contextmanager
def _deferring_signals(at_once: Callable[[], None]) -> Iterator[Callable[[], bool]]:
    """Turn Ctrl-C and SIGTERM into a flag, so that no write is cut short and no result dropped."""
    caught: list[int] = []
    in_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main else ()

    def defer(number: int, _: Any) -> None:
        caught.append(number)
        at_once()

    before = {number: signal.signal(number, defer) for number in numbers}
    try:
        yield lambda: bool(caught)
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        if caught:  # Also in place of an error that the signal caused.
            raise KeyboardInterrupt


def _explain_repeats(
    plan: Plan, new: list[PlannedRun], store: Store, note: Callable[[str], None]
) -> None:
    """Say why runs are new although the folder holds some under the same labels."""
    stored = {(label, identity.partition(".")[0]) for label, identity in store.identities}
    asked = {cell.setting[:2] for cell in new}
    asked |= {(cell.identity.policy, cell.identity.code_id) for cell in new}
    for label in {label for label, _ in stored} & {label for label, _ in asked - stored}:
        note(
            f"The stored runs of {label} had other content, options or code. "
            "They stay, and these are new runs."
        )
    revised = Counter[tuple[str, str]]()
    for cell in new if store.runs else ():
        why = next((why for earlier, why in plan.earlier_ids(cell) if earlier in store.runs), None)
        if why:
            revised[cell.identity.policy, why] += 1
    for (policy, why), count in revised.items():
        note(
            f"{count:,} stored runs of {policy} are done again, as {why}. "
            "The old rows stay, and the analysis labels them as superseded."
        )


def _missing(plan: Plan, store: Store, note: Callable[[str], None]) -> list[PlannedRun]:
    """The cells to run. Stored ones come by segment, so that each is rewritten only a few times."""
    new, again, longer, rounds = [], [], [], plan.spec.rounds
    for cell in plan.runs:
        stored = store.runs.get(cell.run_id)
        if stored is None:
            new.append(cell)
        elif stored.status == "failed" or stored.rounds < rounds:
            again.append(cell)
        elif stored.rounds > rounds:
            longer.append(stored.rounds)
    if longer:
        held = " or ".join(f"{each:,}" for each in sorted(set(longer)))
        note(
            f"The folder holds {len(longer):,} of these runs with {held} rounds, "
            f"more than {rounds:,}. They stay."
        )
    _explain_repeats(plan, new, store, note)
    if len(new) < len(plan.runs):
        kept = len(plan.runs) - len(new) - len(again)
        note(
            f"{kept:,} runs are done, {len(again):,} are to be extended or retried, "
            f"and {len(new):,} are new."
        )
    return sorted(again, key=lambda cell: store.runs[cell.run_id].segment) + new


def _compute(plan: Plan, cells: list[PlannedRun], store: Store, reporter: Reporter) -> JobBoard:
    board = JobBoard(store, reporter, plan.spec.rounds, len(cells))
    workers = plan.spec.workers and min(plan.spec.workers, len(cells))
    writer = Writer(store)
    with (
        _deferring_signals(writer.hurry) as early,
        connect(plan.spec.address, workers, reporter.note) as connection,
    ):
        from sweeps._running.pool import ActorPool

        def between() -> None:
            writer.check()
            connection.check()
            board.tick()

        # Ray has just set a handler of its own.
        with _deferring_signals(writer.hurry) as late, reporter.showing_bar():
            pool = ActorPool(plan, cells, board, connection.can_grow)
            with contextlib.closing(pool), writer:
                pool.run(lambda: early() or late(), between)
            board.tick()
            if board.done < len(cells):
                reporter.note("Stopped. What was done is stored, and the same command goes on.")
    return board


def execute(plan: Plan, quiet: bool = False) -> Outcome:
    check_output_location(plan.spec.out)
    reporter, failures = Reporter(quiet), []
    folder = Folder(plan.spec.out, reporter.note)
    for caution in plan.plugins.cautions:
        reporter.note(caution)
    for network in plan.inputs.networks.values():
        for note in network.notes:
            reporter.note(f"{network.name}: {note}")
    with open_store(folder, reporter.note) as store:
        cells = _missing(plan, store, reporter.note)
        if cells or read_manifest(folder) is None:
            add_to_manifest(folder, plan)
        if cells:
            store.prepare_tables()
            failures = _compute(plan, cells, store, reporter).failures
    run_ids = [cell.run_id for cell in plan.runs]
    return Outcome(
        plan.spec.out,
        run_ids,
        len(cells),
        sorted(failures),
        list(reporter.notes),
        store.log.location(),
    )


def run(
    spec: str | os.PathLike[str] | None = None, *, quiet: bool = False, **settings: Any
) -> Outcome:
    """Run a sweep. ``settings`` are the flags of ``python -m sweeps.grid``, and override ``spec``.

    ``network`` may also hold Network objects and DataFrames, and ``policies`` classes. If Ray is
    connected already, that connection is used and left open.
    """
    return execute(make_plan(make_spec(spec, **settings)), quiet)
