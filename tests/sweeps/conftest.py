import pickle
import sys

import pytest

import sweeps
from sweeps import _driver
from sweeps._worker import Worker


@pytest.fixture(scope="session")
def sweep_without_ray():
    """The real plan, store and worker in one process: quick, and a reference for runs on Ray."""

    def compute(plan, cells, store, reporter):
        ledger = _driver._Ledger(store, reporter, plan.spec.rounds, len(cells))
        worker = Worker({}, pickle.dumps(plan.materials), plan.spec.checkpoint_seconds)
        for cell in cells:
            reply = worker.work([job := ledger.job_for(cell)], 1000)
            ledger.finished(job, *reply.records)
            for note in reply.notes:
                ledger.note(note)
        store.flush()
        return ledger

    def sweep(out, **settings):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(_driver, "_compute", compute)
            patch.setattr("sys.meta_path", list(sys.meta_path))
            return sweeps.run(out=out, quiet=True, **settings)

    return sweep
