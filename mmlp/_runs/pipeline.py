"""Simulated jobs that are in flight, and what the policy is told of them.

With N jobs in flight, a job's times arrive once N - 1 more jobs have started. They are drawn when
the job starts, and wait in a ring of N slots: job number n, counted from 0, has slot n mod N. With
feedback on routes, the policy gets each path's total alone.

A lost measurement is reported as its time-out, or under a deadline as infinite.
"""

import math

import numpy as np

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet
from mmlp._graphs.problem import Problem
from mmlp._model.arrays import Bools, Floats, Ints, float_zeros, int_zeros
from mmlp._model.errors import InputError, LimitError
from mmlp._model.network import Paths
from mmlp._model.state import State
from mmlp._model.validation import one_of, whole_number

FEEDBACKS = ("hops", "routes")
"""What a simulation can tell its policy: each hop's time, or each route's total."""
MAX_IN_FLIGHT = 100_000
"""The most jobs that a simulation keeps in flight."""
_MAX_CELLS = 2**24  # The ring then takes about 300 MB.


class Pipeline(Struct):
    """The jobs in flight.

    Attributes
    ----------
    hops : (slots, k) ints
        The number of edges of each path.
    edges, times, lost : (slots, k, max_hops)
        Each hop's edge and time, and whether that time is the time-out of a loss.
    reports_totals : bool
        Whether the policy gets only the paths' totals.
    has_deadline : bool
    report : (max_hops,) floats
        Where ``write_report`` leaves one path's report.
    """

    hops: Ints
    edges: Ints
    times: Floats
    lost: Bools
    reports_totals: bool
    has_deadline: bool
    report: Floats


def new_pipeline(problem: Problem, in_flight: int, feedback: str) -> Pipeline:
    """Check a simulation's arguments of these names, and return an empty pipeline."""
    slots = whole_number("in_flight", in_flight, 1, MAX_IN_FLIGHT)
    one_of("feedback", feedback, FEEDBACKS)
    shape = (slots, problem.k, problem.graph.max_hops)
    if slots > 1 and math.prod(shape) > _MAX_CELLS:
        raise LimitError(
            f"a simulation is limited to {_MAX_CELLS:,} jobs in flight times k times the hops of "
            f"the longest path, got {math.prod(shape):,}"
        )
    return Pipeline(
        hops=int_zeros(slots, problem.k),
        edges=int_zeros(*shape),
        times=float_zeros(*shape),
        lost=np.zeros(shape, bool),
        reports_totals=feedback == "routes",
        has_deadline=problem.objective.deadline is not None,
        report=float_zeros(problem.graph.max_hops),
    )


def is_immediate(pipeline: Pipeline) -> bool:
    """Tell whether each hop's time reaches the policy before the next job starts."""
    return len(pipeline.hops) == 1 and not pipeline.reports_totals


@kernel
def enqueue(pipeline: Pipeline, job: int, paths: PathSet, drawn: Floats) -> None:
    """Store a job. ``drawn[j, h]`` is the time of hop h of path j, which is negative if lost."""
    slot = job % len(pipeline.hops)
    for j in range(len(paths.hops)):
        pipeline.hops[slot, j] = paths.hops[j]
        for hop in range(paths.hops[j]):
            pipeline.edges[slot, j, hop] = paths.edges[j, hop]
            pipeline.times[slot, j, hop] = abs(drawn[j, hop])
            pipeline.lost[slot, j, hop] = drawn[j, hop] < 0


@inlined
def _reported_time(pipeline: Pipeline, slot: int, j: int, hop: int) -> float:
    if pipeline.has_deadline and pipeline.lost[slot, j, hop]:
        return math.inf
    return pipeline.times[slot, j, hop]


@kernel
def write_report(pipeline: Pipeline, slot: int, j: int) -> int:
    """Write what the policy is told of a path to ``pipeline.report``, and return its length."""
    hops = pipeline.hops[slot, j]
    total = 0.0
    for hop in range(hops):
        pipeline.report[hop] = _reported_time(pipeline, slot, j, hop)
        total += pipeline.report[hop]
    if not pipeline.reports_totals:
        return hops
    pipeline.report[0] = total
    return 1


def read_job(pipeline: Pipeline, job: int) -> tuple[Paths, list[list[float]]]:
    """Return a stored job's paths, and for each a list of its hops' times or of its total."""
    slot = job % len(pipeline.hops)
    paths = _paths_in(pipeline.edges[slot], pipeline.hops[slot])
    rows = [pipeline.report[: write_report(pipeline, slot, j)].tolist() for j in range(len(paths))]
    return paths, rows


def _paths_in(edges: Ints, hops: Ints) -> Paths:
    return tuple(tuple(row[:count]) for row, count in zip(edges.tolist(), hops, strict=True))


def pipeline_arrays(pipeline: Pipeline) -> State:
    """Return the arrays that a state stores. With one slot, no job waits between two rounds."""
    if len(pipeline.hops) == 1:
        return {}
    return {
        "flying_hops": pipeline.hops,
        "flying_edges": pipeline.edges,
        "flying_times": pipeline.times,
        "flying_lost": pipeline.lost,
    }


def check_saved_jobs(saved: State, problem: Problem, started: int) -> None:
    """Raise InputError unless the jobs in a state, of the right shapes, have feasible paths."""
    if "flying_hops" not in saved:
        return
    if saved["flying_hops"].max() > problem.graph.max_hops:
        raise InputError("the state is damaged: a path in flight is too long")
    jobs = zip(saved["flying_edges"][:started], saved["flying_hops"][:started], strict=True)
    for paths in {_paths_in(edges, hops) for edges, hops in jobs}:
        problem.network.check_paths(paths, problem.k)
