"""Fixtures that run the shared small sweep, without Ray."""

import pytest

from sweeps._storage.writing import run_store
from tests.sweeps.storage.small_sweep import SPEC


@pytest.fixture
def out(tmp_path):
    """The folder that ``sweep`` writes to by default."""
    return tmp_path / "out"


@pytest.fixture
def sweep(sweep_without_ray, tmp_path, monkeypatch):
    """A function that runs ``SPEC`` with some changes, in segments so small that it has several."""
    monkeypatch.setattr(run_store, "SEGMENT_ROWS", 1000)

    def run(name="out", **changes):
        return sweep_without_ray(tmp_path / name, **SPEC | changes)

    return run


@pytest.fixture(scope="session")
def clean(sweep_without_ray, tmp_path_factory):
    """The folder of one undisturbed sweep of ``SPEC``. Tests must not change it."""
    return sweep_without_ray(tmp_path_factory.mktemp("clean"), **SPEC).out
