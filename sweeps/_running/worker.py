"""The worker: it owns one policy and one seeded environment at a time. It knows nothing of Ray."""

import contextlib
import functools
import pickle
import sys
import time
import traceback
from collections import Counter
from typing import NamedTuple

import numpy as np

import mmlp
from sweeps._planning.modules import Module, ShippedModules
from sweeps._planning.plan import PlannedRun, RunInputs
from sweeps._running.blame import describe_error
from sweeps._storage.schema import Record
from sweeps._storage.states import Checkpoint, decode_state, encode_state


class Job(NamedTuple):
    cell: PlannedRun
    rounds: int
    start: Checkpoint | None


class Reply(NamedTuple):
    """The first jobs gave ``records``. If ``paused_at`` is set, the next one is under way."""

    records: list[Record]
    paused_at: int | None
    checkpoint: Checkpoint | None
    notes: list[str]


def _storable(name: object) -> str:
    """File names and JSON can hold lone surrogates, which Parquet refuses."""
    return str(name).encode(errors="backslashreplace").decode()


def bare_record(job: Job, status: str, message: str) -> Record:
    run_id, setting, contender, seed = job.cell
    record = {"run_id": run_id, **setting._asdict(), **contender._asdict(), "seed": seed}
    record |= {"rounds": job.rounds, "status": status, "message": message}
    del record["grid_parameters"]
    texts = {name: _storable(record[name]) for name in ("network", "policy", "message")}
    return {**record, **texts, "version": mmlp.__version__}


class _Running:
    def __init__(
        self, job: Job, network: mmlp.Network, policy: mmlp.PolicySpec, notes: list[str]
    ) -> None:
        setting, seed = job.cell.setting, job.cell.seed
        self.job, self.seconds, self.saved_at = job, 0.0, time.monotonic()
        self._network, self.policy = network, policy
        begin = functools.partial(mmlp.Simulation, network, setting.k, policy, seed, **setting.goal)
        self.simulation = begin()
        if job.start is not None:
            try:
                state, self.seconds = decode_state(job.start.data)
                self.simulation.restore(state)
            except Exception as error:
                notes.append(
                    f"{job.cell} starts again, as its state was refused: {describe_error(error)}"
                )
                self.seconds = 0.0
                self.simulation = begin()

    def advance(self, seconds: float) -> bool:
        start = time.perf_counter()
        self.simulation.advance(self.job.rounds, seconds=seconds)
        self.seconds += time.perf_counter() - start
        return self.simulation.rounds == self.job.rounds

    def checkpoint(self, notes: list[str]) -> Checkpoint | None:
        self.saved_at, state = time.monotonic(), self.simulation.state()
        if state is None:
            notes.append(
                f"{self.job.cell.identity.policy} cannot save its state, so a run of it that is "
                "interrupted or extended starts again."
            )
            return None
        return Checkpoint(self.simulation.rounds, encode_state(state, self.seconds))

    def _bound(self, run: mmlp.Run) -> np.ndarray | list[None]:
        """The paper's gap-free bound, where its theorem covers the run."""
        network, policy = self._network, self.simulation.policy
        as_in_paper = not ({*self.policy.parameters} - {"oracle"} or self.job.cell.setting.goal)
        if self.policy.name == "sdcb" and as_in_paper:
            sampled = all(type(edge.law) is mmlp.Discrete for edge in network.edges)
            if run.oracle == "exact" and sampled and policy.resolves_times:
                with contextlib.suppress(mmlp.InputError):
                    return mmlp.gap_free_bound(network, policy.k, run.recorded_rounds)
        return [None] * len(run.recorded_rounds)

    def record(self, notes: list[str]) -> Record:
        run, edges, saved = self.simulation.result(), self._network.edges, self.checkpoint(notes)
        optimal = Counter(edge for path in run.best.paths for edge in path)
        return {
            **bare_record(self.job, "ok", ""),
            **{
                name: getattr(run, name)
                for name in ("regret", "realised", "lattice_error", "oracle", "clipped")
            },
            "realised_fixed": run.realised_fixed,
            "optimum": run.best.expected_longest,
            "optimum_on_time": run.best.on_time,
            "optimum_proven": run.best.optimal,
            "lower_bound": run.best.lower_bound,
            "seconds": self.seconds,
            "regret.round": run.recorded_rounds,
            "regret.regret": run.recorded_regret,
            "regret.bound": self._bound(run),
            "edges.edge": list(range(len(edges))),
            "edges.source": [_storable(edge.source) for edge in edges],
            "edges.target": [_storable(edge.target) for edge in edges],
            "edges.traversals": run.traversals,
            "edges.optimal": [optimal[edge] for edge in range(len(edges))],
            "state": saved and saved.data,
        }


class Worker:
    """A call returns in about the seconds that it is given, so the driver stays in charge."""

    def __init__(
        self, modules: dict[str, Module], materials: bytes, checkpoint_seconds: float
    ) -> None:
        sys.meta_path.insert(0, ShippedModules(modules))
        self._materials: RunInputs = pickle.loads(materials)  # From our own driver, through Ray.
        self._checkpoint_seconds = checkpoint_seconds
        self._running: _Running | None = None
        self._warmed: set[tuple[str, str]] = set()

    def announce(self, job: int) -> None:
        """Called before each job of a call, with its place among them."""

    def busy(self) -> contextlib.AbstractContextManager[None]:
        """Entered for work of our own that is sure to end, so that it does not count as a stall."""
        return contextlib.nullcontext()

    def _start(self, job: Job, notes: list[str]) -> _Running:
        setting, spec = job.cell.setting, self._materials.policies[job.cell.identity.code_id]
        with self.busy():
            network = self._materials.network_of(setting, job.cell.seed)
            if spec.factory is None:
                running = _Running(job, network, spec, notes)
                if (kind := (spec.name, running.simulation.policy.oracle)) not in self._warmed:
                    # Loading compiled code must not count as this run's time.
                    mmlp.simulate(mmlp.counterexample(), 2, kind[0], rounds=5, oracle=kind[1])
                    self._warmed.add(kind)
                return running
            # This finds the optimum, which mmlp remembers for the user's policy.
            mmlp.Simulation(
                network, setting.k, "greedy:oracle=approx,lattice_size=1", **setting.goal
            )
        return _Running(job, network, spec, notes)

    def work(self, jobs: list[Job], seconds: float) -> Reply:
        """Do the jobs in order. The first may be the one that the last call left under way."""
        deadline, records, notes = time.monotonic() + seconds, list[Record](), list[str]()
        for place, job in enumerate(jobs):
            self.announce(place)
            try:
                running = self._running = self._running or self._start(job, notes)
                if not running.advance(max(deadline - time.monotonic(), seconds / 4)):
                    due = time.monotonic() - running.saved_at >= self._checkpoint_seconds
                    saved = running.checkpoint(notes) if due or not seconds else None
                    return Reply(records, running.simulation.rounds, saved, notes)
                records.append(running.record(notes))
            except mmlp.InfeasibleError as error:
                records.append(bare_record(job, "infeasible", str(error)))
            except (Exception, SystemExit) as error:
                traceback.print_exc()
                records.append(bare_record(job, "failed", describe_error(error)))
            self._running = None
            if time.monotonic() >= deadline:
                break
        return Reply(records, None, None, notes)
