"""The script that replaces a node's Ray, with ``sleep`` for Ray. The rehearsal has the real one."""

import json
import os
import subprocess

import psutil

from sweeps._running.connection import restart
from tests.sweeps.support import is_running


def test_only_the_processes_of_the_last_start_are_ended(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", os.fspath(tmp_path))
    monkeypatch.setattr(restart, "_GRACE_SECONDS", 0.2)
    pid_file = tmp_path / "pid"
    script = 'trap "" TERM; sleep 60 & echo $! > "$0"; exit 3'
    assert restart.main(["sh", "-c", script, os.fspath(pid_file)]) == 3
    daemon = psutil.Process(int(pid_file.read_text()))
    assert is_running(daemon)

    with subprocess.Popen(["sleep", "60"]) as bystander:
        try:
            # The record says that its id once belonged to a process of ours.
            (record,) = tmp_path.glob(".ray/*.json")
            record.write_text(json.dumps([*json.loads(record.read_text()), [bystander.pid, 0.0]]))
            assert restart.main(["true"]) == 0
            assert not is_running(daemon)
            assert bystander.poll() is None
        finally:
            bystander.kill()
