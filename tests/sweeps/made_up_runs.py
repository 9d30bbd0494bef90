"""Result folders of runs that were never played, so that a test can choose their regret."""

import pyarrow as pa

from mmlp._runs.schedule import schedule
from sweeps._storage.folder import ResultFolder
from sweeps._storage.format.schema import RECORD_SCHEMA
from sweeps._storage.format.segments import Segment


def record(policy, seed, regret, size=3, rounds=1000, power=1.0, status="ok", proven=True):
    """Return the record of a run on a grid.

    Its curve rises to ``regret`` as the round to the ``power``, and a round takes ``size**3``
    microseconds.
    """
    row = {
        "run_id": f"{policy} {seed} {size}",
        "network": "grid",
        "network_id": "g",
        "size": size,
        "k": 2,
        "capacity": "2",
        "policy": policy,
        "policy_id": policy,
        "seed": seed,
        "rounds": rounds,
        "status": status,
    }
    if status == "ok":
        recorded_rounds = schedule()[schedule() <= rounds]
        row |= {
            "regret": regret,
            "optimum_proven": proven,
            "seconds": size**3 * rounds / 1e6,
            "regret.round": recorded_rounds,
            "regret.regret": regret * (recorded_rounds / rounds) ** power,
            "regret.bound": [None] * len(recorded_rounds),
        }
    return row


def write_folder(out, records, segments=2):
    """Deal the records out to the segments of a new folder, and return its path."""
    for number in range(segments):
        table = pa.Table.from_pylist(records[number::segments], RECORD_SCHEMA)
        Segment(ResultFolder(out), number).write(table)
    return out
