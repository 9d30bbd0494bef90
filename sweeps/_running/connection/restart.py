"""Start Ray on a node, in place of the Ray that this script started there before.

The cluster files put it in front of their start commands::

    python -P restart.py ray start --head ...

``ray up`` runs those again on a running cluster, so the old Ray must go first. ``ray stop`` would
end every Ray process of the user, as it goes by their names. This script records the processes that
its command leaves running, and the next time ends just those and their descendants.
"""

import contextlib
import json
import os
import socket
import subprocess
import sys
from pathlib import Path

import psutil

# How long the old processes get to end after SIGTERM, and then again after SIGKILL.
_GRACE_SECONDS = 5.0


def main(command: list[str]) -> int:
    """End the recorded processes, run the command, and return its exit status."""
    # Several nodes may share one home folder.
    record = Path.home() / ".ray" / f"mmlp-processes-{socket.gethostname()}.json"
    _end(_recorded_processes(record))
    starter = subprocess.Popen(command, start_new_session=True)
    try:
        return starter.wait()
    finally:  # A start that fails can leave processes too.
        record.parent.mkdir(exist_ok=True)
        record.write_text(json.dumps(_identities_in_session(starter.pid)))


def _identity(process: psutil.Process) -> tuple[int, float]:
    """Return the process's id, and its start in seconds since boot, as ids are used again."""
    return process.pid, round(process.create_time() - psutil.boot_time(), 2)


def _identities_in_session(session: int) -> list[tuple[int, float]]:
    identities = []
    for pid in psutil.pids():
        with contextlib.suppress(psutil.Error, OSError):
            if os.getsid(pid) == session:
                identities.append(_identity(psutil.Process(pid)))
    return identities


def _recorded_processes(record: Path) -> list[psutil.Process]:
    """Return the recorded processes that still run, and their descendants."""
    try:
        identities = json.loads(record.read_text())
    except (FileNotFoundError, ValueError):
        return []
    processes = set()
    for pid, started in identities:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(pid)
            if _identity(process) == (pid, started):
                processes.update([process, *process.children(recursive=True)])
    return list(processes)


def _end(processes: list[psutil.Process]) -> None:
    for send_signal in (psutil.Process.terminate, psutil.Process.kill):
        for process in processes:
            with contextlib.suppress(psutil.Error):
                send_signal(process)
        _, processes = psutil.wait_procs(processes, _GRACE_SECONDS)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
