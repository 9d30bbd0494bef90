"""The records that wait to be written are bounded by their size, and not by their number."""

import pytest

from sweeps._storage.folder import ResultFolder
from sweeps._storage.writing.run_store import open_run_store
from tests.sweeps.made_up_runs import record


@pytest.fixture
def store(out):
    """A store that has just written a record, so that no flush is due by the clock."""
    with open_run_store(ResultFolder(out), print) as opened:
        opened.prepare_tables()
        opened.add(record("first", 0, 1.0))
        opened.flush()
        yield opened


def add_megabytes(store, policy, count):
    for seed in range(count):
        store.add(record(policy, seed, 1.0) | {"state": bytes(2**20)})


def test_a_small_queue_waits_for_its_time_and_a_large_one_does_not(store, monkeypatch):
    monkeypatch.setattr("time.monotonic", lambda: 0.0)
    add_megabytes(store, "a", 5)
    store.flush(only_if_due=True)
    assert len(store.runs) == 1
    add_megabytes(store, "b", 15)
    assert not store.is_backed_up()
    store.flush(only_if_due=True)
    assert len(store.runs) == 21


def test_the_driver_waits_until_a_few_large_records_are_written(store, monkeypatch):
    add_megabytes(store, "a", 40)
    backed_up_while_writing = []
    monkeypatch.setattr(
        store.folder, "check_lock", lambda: backed_up_while_writing.append(store.is_backed_up())
    )
    store.flush()
    assert set(backed_up_while_writing) == {True}
    assert not store.is_backed_up()
