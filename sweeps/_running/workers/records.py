"""Turning a task's result into a record, whose keys are the columns of ``schema.RECORD``."""

from collections import Counter

import mmlp
from sweeps._running.workers.messages import Task
from sweeps._storage.format.schema import Record


def record_without_results(task: Task, status: str, message: str) -> Record:
    """Return the columns that say which run this is, and how it ended.

    That is all of the record for the statuses ``"failed"`` and ``"infeasible"``.
    """
    run, setting = task.run, task.run.setting
    return {
        "run_id": run.run_id,
        "network": _storable(setting.network),
        "network_id": setting.network_id,
        "size": setting.size,
        "k": setting.k,
        "capacity": setting.capacity,
        "spare": setting.spare,
        "deadline": setting.deadline,
        "in_flight": setting.in_flight,
        "feedback": setting.feedback,
        "policy": _storable(run.identity.policy),
        "policy_id": run.identity.policy_id,
        "seed": run.seed,
        "rounds": task.rounds,
        "status": status,
        "message": _storable(message),
        "version": mmlp.__version__,
    }


def result_columns(result: mmlp.Run, network: mmlp.Network) -> Record:
    """Return the columns that a finished run's result fills."""
    edges = network.edges
    optimal_uses = Counter(edge for path in result.best.paths for edge in path)
    return {
        "regret": result.regret,
        "realised": result.realised,
        "realised_fixed": result.realised_fixed,
        "lattice_error": result.lattice_error,
        "oracle": result.oracle,
        "clipped": result.clipped,
        "optimum": result.best.expected_longest,
        "optimum_on_time": result.best.on_time,
        "optimum_proven": result.best.optimal,
        "lower_bound": result.best.lower_bound,
        "regret.round": result.recorded_rounds,
        "regret.regret": result.recorded_regret,
        "edges.edge": list(range(len(edges))),
        "edges.source": [_storable(edge.source) for edge in edges],
        "edges.target": [_storable(edge.target) for edge in edges],
        "edges.traversals": result.traversals,
        "edges.optimal": [optimal_uses[edge] for edge in range(len(edges))],
    }


def _storable(name: object) -> str:
    """Return the name as text without lone surrogates.

    File names and JSON can hold those, and Parquet refuses them.
    """
    return str(name).encode(errors="backslashreplace").decode()
