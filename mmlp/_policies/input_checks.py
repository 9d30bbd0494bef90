"""Checking the times and edges that callers pass to a ``Learner``, before anything is changed.

Callers give ``inf`` for a time-out, and None or a masked value for a hop that was not measured.
Their NaN is refused, as it usually comes from a mistake. After the checks, NaN means not measured.
"""

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mmlp._model.arrays import Floats
from mmlp._model.errors import InputError
from mmlp._model.laws import Discrete, readings_of
from mmlp._model.network import Network, Paths
from mmlp._model.validation import as_python, whole_number

_NOT_MEASURED = math.nan
# Larger numbers are cut to this, as a huge int cannot be made a float. It is beyond any max_time.
_MAX_TIME = 1e300
_NUMERIC_KINDS = "iuf"  # numpy's signed integers, unsigned integers and floats.


def check_round_times(paths: Paths, times: Any) -> list[float]:
    """Check the ``times`` of ``Learner.update``. Return one for each hop, path after path."""
    try:
        rows = list(map(_check_times, times))
    except TypeError:
        raise InputError(f"times must hold one list per path, got {times!r:.80}") from None
    hops = list(map(len, paths))
    lengths = list(map(len, rows))
    if hops != lengths:
        raise InputError(f"the paths have {hops} edges, but times has lengths {lengths}")
    return [time for row in rows for time in row]


def check_log(log: Any, network: Network) -> list[tuple[int, Floats]]:
    """Check the ``log`` of ``Learner.observe``. Return its edges, each with its measured times."""
    if isinstance(log, Network):
        log = _samples_by_edge(log, network)
    if not isinstance(log, Mapping):
        raise InputError(f"log must be a Network or map edge indices to times, got {log!r:.80}")
    edges = check_edge_indices(log, network)
    return list(zip(edges, map(_measured_times, log.values()), strict=True))


def check_edge_indices(given: Iterable[Any], network: Network) -> list[int]:
    try:
        return [whole_number("an edge index", edge, 0, len(network.edges) - 1) for edge in given]
    except TypeError:
        raise InputError(f"expected a list of edge indices, got {given!r:.80}") from None


def match_edges(origin: Network, target: Network) -> dict[int, int]:
    """Map the index of each edge of ``origin`` to its index in ``target``, if it has one there.

    Edges are matched by the text of their ends, and parallel ones by their order. Raise InputError
    if the networks declare different units.
    """
    if origin.unit and target.unit and origin.unit != target.unit:
        raise InputError(
            f"these times are in {origin.unit}, but the policy's network in {target.unit}"
        )
    unmatched: dict[tuple[str, str], list[int]] = {}  # In descending order, so pop gives the first.
    for index, edge in reversed(list(enumerate(target.edges))):
        unmatched.setdefault((str(edge.source), str(edge.target)), []).append(index)
    matches = {}
    for index, edge in enumerate(origin.edges):
        candidates = unmatched.get((str(edge.source), str(edge.target)))
        if candidates:
            matches[index] = candidates.pop()
    return matches


def _check_time(given: Any) -> float:
    if given is None or given is np.ma.masked:
        return _NOT_MEASURED
    is_scalar_array = isinstance(given, np.ndarray) and given.ndim == 0
    time = as_python(given[()] if is_scalar_array else given)
    if isinstance(time, bool) or not isinstance(time, numbers.Real):
        raise InputError(f"times must be numbers, got {given!r:.80}")
    number: Any = time  # Type checkers cannot compare a numbers.Real.
    if not number >= 0:  # This refuses NaN too.
        raise InputError(
            f"times must be numbers that are not negative, got {given!r}; "
            "use inf for a time-out, and None for a hop that was not measured"
        )
    return float(min(number, _MAX_TIME))


def _check_times(times: Any) -> list[float]:
    """Check a list of times. Raise TypeError, for the caller to explain, if it is not a list."""
    if isinstance(times, str | bytes | Mapping | set):
        raise TypeError
    if isinstance(times, np.ndarray) and times.dtype.kind in _NUMERIC_KINDS:
        times = times.tolist()
    # This runs for every hop of every round, so a valid float skips the call.
    return [time if type(time) is float and time >= 0 else _check_time(time) for time in times]


def _measured_times(times: Any) -> Floats:
    """Check a non-empty list of times, and return those that were measured."""
    if type(times) is np.ndarray and times.ndim == 1 and times.dtype.kind in _NUMERIC_KINDS:
        array = times.astype(float)
        if array.size and array.min() >= 0:  # A long log is not checked time by time.
            return array
    try:
        array = np.array(_check_times(times))
    except TypeError:
        array = np.empty(0)
    if not array.size:
        raise InputError(f"times must be a non-empty list of numbers, got {times!r:.80}")
    return array[~np.isnan(array)]


def _samples_by_edge(log: Network, network: Network) -> dict[int, Floats]:
    """Return the measurements from which ``log`` was read, by the edge's index in ``network``."""
    matches = match_edges(log, network)
    samples_by_edge = {}
    for index, edge in enumerate(log.edges):
        samples = edge.law.samples if isinstance(edge.law, Discrete) else None
        if samples is None and readings_of(edge.law) and not edge.capacity:
            continue  # The log has nothing but losses for this edge.
        if samples is None:
            raise InputError(f"the log's {log.describe_edge(index)} has no measurements")
        if index not in matches:
            raise InputError(f"the log's {log.describe_edge(index)} is not in the policy's network")
        samples_by_edge[matches[index]] = samples
    return samples_by_edge
