"""The observations' part of a state, and restoring it.

The keys are named after the fields of ``Observations`` and ``Sketches``, and their arrays have no
padding. States of release 0.1.0 have no ``max_time``, and always hold a histogram. If the policy
now keeps sketches, that is converted.
"""

from collections.abc import Mapping

import numpy as np

from mmlp._graphs.problem import Problem
from mmlp._lattice.learning_resolution import LEARNING_RANGE
from mmlp._model.arrays import Floats, float_zeros
from mmlp._model.errors import InputError
from mmlp._model.state import State, checked_arrays
from mmlp._policies.observations.counts import Observations, edge_count, fill_sketch
from mmlp._policies.observations.empirical import histogram_times
from mmlp._policies.observations.resolution import fit_step, set_step

# Beyond this a float cannot count in ones.
_MAX_COUNT = 2.0**53
# The relative error that rounding may have left in sums of fractional counts.
_SUM_TOLERANCE = 1e-6
# A fitted step is at most a few times the longest possible path, which takes edges * max_time. This
# factor leaves a wide margin above that.
_MAX_STEP_FACTOR = 64

_KEYS_OF_BOTH_FORMS = ("seen", "totals", "clipped")


def _stored_arrays(observations: Observations) -> State:
    """Return views of the arrays that are stored, by key."""
    edges = edge_count(observations)
    arrays: State = {
        "counts": observations.counts[:, :edges],
        "seen": observations.seen[:edges],
        "totals": observations.totals[:edges],
        "clipped": observations.clipped[:edges],
    }
    if not observations.cdf_table.is_histogram:
        arrays["times"] = observations.times[:, :edges]
        arrays["step"] = observations.step
        arrays["sketch_times"] = observations.sketches.times
        arrays["sketch_counts"] = observations.sketches.counts
        arrays["sketch_size"] = observations.sketches.size
    return arrays


def observation_state(observations: Observations) -> State:
    """Return a copy of the observations, as part of a state."""
    state = {key: array.copy() for key, array in _stored_arrays(observations).items()}
    state["max_time"] = np.array([observations.max_time])
    return state


def restore_observations(
    observations: Observations, problem: Problem, state: Mapping[str, np.ndarray]
) -> None:
    """Load the observations of a state. If that raises InputError, nothing has changed."""
    keeps_sketches = not observations.cdf_table.is_histogram
    if "max_time" in state:
        _check_max_time(observations, state)
    elif keeps_sketches:
        _restore_sketches_from_histogram(observations, problem, state)
        return

    arrays = _stored_arrays(observations)
    saved = checked_arrays(arrays, state)
    _check_invariants(observations, saved)
    for key, array in arrays.items():
        array[...] = saved[key]
    if keeps_sketches:
        set_step(observations, observations.step[0], problem.objective.deadline)


def _restore_sketches_from_histogram(
    observations: Observations, problem: Problem, state: Mapping[str, np.ndarray]
) -> None:
    """Load a state of release 0.1.0 into observations of the sketch form."""
    edges, steps = edge_count(observations), observations.nominal_steps
    arrays = _stored_arrays(observations)
    templates = {key: arrays[key] for key in _KEYS_OF_BOTH_FORMS}
    templates["counts"] = np.zeros((steps + 1, edges))
    saved = checked_arrays(templates, state)
    _check_invariants(observations, saved)

    for key, array in arrays.items():
        array[...] = saved[key] if key in _KEYS_OF_BOTH_FORMS else 0
    set_step(observations, observations.max_time / steps, problem.objective.deadline)
    for edge in range(edges):
        times, counts = histogram_times(observations, saved["counts"][:, edge])
        fill_sketch(observations, edge, times, counts)
    fit_step(observations, problem)


def _check_max_time(observations: Observations, state: Mapping[str, np.ndarray]) -> None:
    max_time = checked_arrays({"max_time": float_zeros(1)}, state)["max_time"][0]
    if max_time != observations.max_time:
        raise InputError(
            f"the state does not fit: its max_time is {max_time:g}, not "
            f"{observations.max_time:g}; with_network carries a policy over"
        )


def _check_invariants(observations: Observations, saved: State) -> None:
    """Raise InputError unless saved arrays keep the invariants on which compiled code relies.

    They must be known to have the right shapes, and to be finite and not negative.
    """
    valid = _counts_are_valid(observations, saved)
    if valid and "times" in saved:
        valid = _sketches_are_valid(observations, saved)
    if not valid:
        raise InputError("the state is damaged: its counts and times do not agree")


def _counts_are_valid(observations: Observations, saved: State) -> bool:
    seen = saved["seen"]
    return bool(
        seen.max() <= _MAX_COUNT
        and (seen == np.floor(seen)).all()
        and _columns_add_up(saved["counts"], seen)
        and saved["clipped"].max() <= _MAX_COUNT
        # No edge's mean exceeds max_time.
        and (saved["totals"] / observations.nominal_steps <= seen * (1 + _SUM_TOLERANCE)).all()
    )


def _sketches_are_valid(observations: Observations, saved: State) -> bool:
    max_time = observations.max_time
    min_step = max_time / LEARNING_RANGE
    max_step = _MAX_STEP_FACTOR * edge_count(observations) * max_time
    row_times, sketch_times = saved["times"], saved["sketch_times"]
    width = sketch_times.shape[1]
    in_use = np.arange(width) < saved["sketch_size"][:, None]
    return bool(
        min_step <= saved["step"][0] <= max_step
        # The rows ascend from time 0.
        and not row_times[0].any()
        and (np.diff(row_times, axis=0) >= 0).all()
        and row_times.max() <= max_time
        # Each sketch has a free place, and distinct ascending times with positive counts.
        and saved["sketch_size"].max() < width
        and (np.diff(sketch_times) > 0)[in_use[:, 1:]].all()
        and sketch_times.max() <= max_time
        and ((saved["sketch_counts"] > 0) == in_use).all()
        and _columns_add_up(saved["sketch_counts"].T, saved["seen"])
    )


def _columns_add_up(counts: Floats, seen: Floats) -> bool:
    sums = counts.clip(max=2 * _MAX_COUNT).sum(axis=0)  # Clipped so that they cannot overflow.
    return np.allclose(sums, seen, rtol=_SUM_TOLERANCE, atol=0)
