"""Checking what a caller reports to a policy, and matching one network's links to another's."""

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mmlp._model.arrays import Floats
from mmlp._model.errors import InputError, as_python, whole_number
from mmlp._model.laws import Discrete, readings_of
from mmlp._model.network import Network, Paths

_NOT_MEASURED = math.nan


def _checked_time(given: Any) -> float:
    if given is None or given is np.ma.masked:
        return _NOT_MEASURED
    time = as_python(given[()] if isinstance(given, np.ndarray) and not given.ndim else given)
    if isinstance(time, bool) or not isinstance(time, numbers.Real):
        raise InputError(f"times must be numbers, got {given!r:.80}")
    number: Any = time
    if not number >= 0:
        raise InputError(
            f"times must be numbers that are not negative, got {given!r}; "
            "use inf for a time-out, and None for a hop that was not measured"
        )
    return float(min(number, 1e300))


def _checked_row(row: Any) -> list[float]:
    """With NaN for what was not measured."""
    if isinstance(row, str | bytes | Mapping | set):
        raise TypeError
    return [
        time if type(time) is float and time >= 0 else _checked_time(time)
        for time in (
            row.tolist() if isinstance(row, np.ndarray) and row.dtype.kind in "iuf" else row
        )
    ]


def times_along(paths: Paths, times: Any) -> list[float]:
    """One per hop, path after path."""
    try:
        rows = list(map(_checked_row, times))
    except TypeError:
        raise InputError(f"times must hold one list per path, got {times!r:.80}") from None
    needed, given = list(map(len, paths)), list(map(len, rows))
    if needed != given:
        raise InputError(f"the paths have {needed} edges, but times has lengths {given}")
    return [time for row in rows for time in row]


def _measured(times: Any) -> Floats:
    plain = type(times) is np.ndarray and times.ndim == 1 and times.dtype.kind in "iuf"
    if plain and (array := times.astype(float)).size and array.min() >= 0:
        return array
    try:
        array = np.array(_checked_row(times))
    except TypeError:
        array = np.empty(0)
    if not array.size:
        raise InputError(f"times must be a non-empty list of numbers, got {times!r:.80}")
    return array[~np.isnan(array)]


def edge_indices(given: Iterable[Any], network: Network) -> list[int]:
    try:
        return [whole_number("an edge index", edge, 0, len(network.edges) - 1) for edge in given]
    except TypeError:
        raise InputError(f"expected a list of edge indices, got {given!r:.80}") from None


def matching_edges(one: Network, other: Network) -> dict[int, int]:
    """For the edges of ``one`` that ``other`` has too, their index there.

    Links are known by their ends, and parallel ones by their order.
    """
    if one.unit and other.unit and one.unit != other.unit:
        raise InputError(f"these times are in {one.unit}, but the policy's network in {other.unit}")
    free: dict[tuple[str, str], list[int]] = {}
    for index, edge in reversed(list(enumerate(other.edges))):
        free.setdefault((str(edge.source), str(edge.target)), []).append(index)
    places = (free.get((str(edge.source), str(edge.target))) for edge in one.edges)
    return {index: left.pop() for index, left in enumerate(places) if left}


def _samples_by_edge(log: Network, network: Network) -> dict[int, Floats]:
    places, samples = matching_edges(log, network), {}
    for index, edge in enumerate(log.edges):
        own = edge.law.samples if isinstance(edge.law, Discrete) else None
        if own is None and readings_of(edge.law) and not edge.capacity:
            continue  # It has nothing but losses.
        if own is None:
            raise InputError(f"the log's {log.describe_edge(index)} has no measurements")
        if index not in places:
            raise InputError(f"the log's {log.describe_edge(index)} is not in the policy's network")
        samples[places[index]] = own
    return samples


def times_by_edge(log: Any, network: Network) -> list[tuple[int, Floats]]:
    if isinstance(log, Network):
        log = _samples_by_edge(log, network)
    if not isinstance(log, Mapping):
        raise InputError(f"log must be a Network or map edge indices to times, got {log!r:.80}")
    return list(zip(edge_indices(log, network), map(_measured, log.values()), strict=True))
