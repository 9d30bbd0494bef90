"""Checking the logs and edges that callers pass to a policy, before anything is changed."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mmlp._model.arrays import Floats
from mmlp._model.errors import InputError
from mmlp._model.laws import Discrete, readings_of
from mmlp._model.losses import samples_with_losses
from mmlp._model.network import Network
from mmlp._model.validation import whole_number
from mmlp._policies.feedback import NUMERIC_KINDS, check_times
from mmlp._policies.matching import Matches, match_edges


def check_log(log: Any, network: Network, marks_losses: bool) -> list[tuple[int, Floats]]:
    """Check the ``log`` of ``Learner.observe``. Return its edges, each with its measured times.

    The losses in a network's log are infinite if ``marks_losses``, and otherwise take its time-out.
    """
    if isinstance(log, Network):
        log = _samples_by_edge(log, match_edges(log, network), marks_losses)
    if not isinstance(log, Mapping):
        raise InputError(f"log must be a Network or map edge indices to times, got {log!r:.80}")
    edges = check_edge_indices(log, network)
    return list(zip(edges, map(_measured_times, log.values()), strict=True))


def check_edge_indices(given: Iterable[Any], network: Network) -> list[int]:
    try:
        return [whole_number("an edge index", edge, 0, len(network.edges) - 1) for edge in given]
    except TypeError:
        raise InputError(f"expected a list of edge indices, got {given!r:.80}") from None


def _measured_times(times: Any) -> Floats:
    """Check a non-empty list of times, and return those that were measured."""
    if type(times) is np.ndarray and times.ndim == 1 and times.dtype.kind in NUMERIC_KINDS:
        array = times.astype(float)
        if array.size and array.min() >= 0:  # A long log is not checked time by time.
            return array
    array = np.array(check_times(times))
    if not array.size:
        raise InputError(f"times must be a non-empty list of numbers, got {times!r:.80}")
    if (array < 0).any():
        raise InputError("a log takes measured times; report an AtLeast with the job that it ended")
    return array[~np.isnan(array)]


def _samples_by_edge(log: Network, matches: Matches, marks_losses: bool) -> dict[int, Floats]:
    """Return the measurements from which ``log`` was read, by the index of the matching edge."""
    samples_by_edge = {}
    for index, edge in enumerate(log.edges):
        samples = edge.law.samples if isinstance(edge.law, Discrete) else None
        if marks_losses and isinstance(edge.law, Discrete):
            samples = samples_with_losses(edge.law)
        if samples is None and readings_of(edge.law) and not edge.capacity:
            continue  # The log has nothing but losses for this edge.
        if samples is None:
            raise InputError(f"the log's {log.describe_edge(index)} has no measurements")
        if index in matches.new_index:
            samples_by_edge[matches.new_index[index]] = samples
        elif index not in matches.unclear:
            name = "" if edge.name is None else f", named {edge.name!r},"
            raise InputError(
                f"the log's {log.describe_edge(index)}{name} is not in the policy's network"
            )
    return samples_by_edge
