"""The driver refuses a worker that might compute something else."""

import pytest

import sweeps
from sweeps._running.workers.versions import compare_versions, find_versions


def test_another_system_gets_a_note():
    driver = find_versions(["pandas"])
    notes = []
    compare_versions(driver, driver | {"system": "another"}, notes.append)
    assert "last digit" in notes[0]


@pytest.mark.parametrize("name", ["mmlp", "numpy", "numba", "scipy", "pandas"])
def test_workers_with_other_versions_are_refused(name):
    driver = find_versions(["pandas"])
    with pytest.raises(sweeps.ClusterError, match=f"a worker has {name} 0.0,"):
        compare_versions(driver, driver | {name: "0.0"}, print)
