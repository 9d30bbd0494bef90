import contextlib
import gc
import os
import pickle
import sys
from unittest import mock

import pytest
from hypothesis import HealthCheck, is_hypothesis_test, settings

import sweeps
from sweeps._running import driver
from sweeps._running.scheduling.tracker import RunTracker
from sweeps._running.workers.worker import Worker

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
pytest.register_assert_rewrite("mmlp.testing")

# Tests bring their own keys, and nothing may look beyond loopback for others.
for name in [name for name in os.environ if name.startswith(("AWS_", "RAY_"))]:
    del os.environ[name]
os.environ.update(
    RAY_AUTH_TOKEN="made-up-token",
    AWS_ACCESS_KEY_ID="made-up",
    AWS_SECRET_ACCESS_KEY="made-up",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_CONFIG_FILE=os.devnull,
    AWS_SHARED_CREDENTIALS_FILE=os.devnull,
    NO_PROXY="127.0.0.1,localhost",
    no_proxy="127.0.0.1,localhost",
)


def _compute_here(plan, runs, store, display):
    tracker = RunTracker(store, display, len(runs))
    worker = Worker({}, pickle.dumps(plan.inputs), plan.spec.checkpoint_seconds)
    for run in runs:
        task = tracker.task_for(run)
        reply = worker.work([task], 1000)
        tracker.add_record(task, *reply.records)
        for note in reply.notes:
            tracker.note(note)
    store.flush()
    return tracker


@pytest.fixture(scope="session")
def without_ray():
    """The real plan, store and worker in one process: quick, and a reference for runs on Ray."""

    @contextlib.contextmanager
    def context():
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(driver, "_compute", _compute_here)
            patch.setattr(sys, "meta_path", list(sys.meta_path))
            yield

    return context


@pytest.fixture(scope="session")
def sweep_without_ray(without_ray):
    def sweep(out, **settings):
        with without_ray():
            return sweeps.run(out=out, quiet=True, **settings)

    return sweep


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Every property test of compiled code also runs checked."""
    # Tests on Ray are long and mostly wait, so they go first and beside the others.
    items.sort(key=lambda item: item.path.parent.name != "running" and "tutorial" not in item.name)
    layers = ("graphs", "scoring", "solving", "oracles", "policies", "runs")
    for item in items:
        if item.path.parent.name in layers and is_hypothesis_test(getattr(item, "obj", None)):
            item.add_marker("kernels")


def pytest_runtest_teardown():
    """Keep the collector from going through old objects again, which takes a twentieth of the time.

    Most of them are the compiler's, and live to the end.
    """
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def without_enumeration():
    """Small laws are added up exactly. Within this, they take the way of large ones."""
    return lambda: mock.patch(
        "mmlp._scoring.one_set.exact_methods.enumerate_total", return_value=None
    )
