"""Copies of a network with other capacities, with replayed measurements, or with jitter.

Each keeps the edges in their order, so a path means the same in the copy as in the original.
"""

import dataclasses
import math

import numpy as np

from mmlp._model.arrays import Floats
from mmlp._model.errors import InputError
from mmlp._model.laws import Discrete, Law, Replay, readings_of, timestamped_readings, with_readings
from mmlp._model.losses import law_of_samples, readings_with_losses, samples_with_losses
from mmlp._model.network import Network, check_network
from mmlp._model.readings import Timeline, align_readings
from mmlp._model.seeds import Stream, random_state
from mmlp._model.validation import real_number, whole_number

Capacity = int | tuple[int, int]
"""One capacity for all edges, or the inclusive range from which each draws its own."""

# Capacities are drawn by scaling a float of 53 random bits, which is near uniform over this range.
_MAX_CAPACITY = 2**40

# The number of values in a jittered law. It is a modelling choice, and results depend on it. More
# would show more of the tail, and make sums of laws slower.
_JITTER_POINTS = 16


def draw_capacities(capacity: Capacity, count: int, seed: int) -> list[int]:
    """Check a user's ``capacity``, and return the capacities of ``count`` edges."""
    bounds = capacity if isinstance(capacity, tuple | list) else (capacity, capacity)
    if len(bounds) != 2:
        raise InputError(f"capacity must be a number or a pair (least, most), got {capacity!r}")
    low = whole_number("capacity", bounds[0], least=1, most=_MAX_CAPACITY)
    high = whole_number("the upper end of capacity", bounds[1], least=low, most=_MAX_CAPACITY)
    uniforms = random_state(seed, Stream.CAPACITIES, count).random_sample(count)
    return (low + (uniforms * (high - low + 1)).astype(np.int64)).tolist()


def with_capacities(network: Network, capacity: Capacity, seed: int = 0) -> Network:
    """Return a copy of a network with new capacities.

    Parameters
    ----------
    network : Network
        The network to copy.
    capacity : int or (int, int)
        Every edge's capacity, at least 1, or an inclusive range from which each is drawn uniformly.
    seed : int, default 0
        The seed of those draws.

    Returns
    -------
    Network
        The copy. An edge of capacity 0 is closed, and stays so.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> import mmlp
    >>> network = mmlp.with_capacities(mmlp.counterexample(), 2)
    >>> [edge.capacity for edge in network.edges]
    [2, 2, 2, 2, 2]
    """
    check_network(network)
    capacities = draw_capacities(capacity, len(network.edges), whole_number("seed", seed))
    edges = [
        dataclasses.replace(edge, capacity=drawn if edge.capacity > 0 else 0)
        for edge, drawn in zip(network.edges, capacities, strict=True)
    ]
    return dataclasses.replace(network, edges=edges)


def with_replay(network: Network) -> Network:
    """Return a copy of a network whose measurements are played back in order, not sampled.

    If every open edge was read from a log with a clock, round n takes each edge's time in the n-th
    slice of that clock. In a gap, an edge keeps its last time. Without a clock, round n takes each
    edge's n-th measurement. All paths on an edge meet the same time in a round, and after the last
    measurement the log starts again.

    Parameters
    ----------
    network : Network
        Each edge with a positive capacity must have a ``Discrete`` law that was made from samples.

    Returns
    -------
    Network
        The copy, whose ``notes`` say how the measurements were lined up.

    Raises
    ------
    InputError
        If an edge has no law, or an open edge has no measurements.
    LimitError
        If the edges times the slices exceed 2**27.

    Notes
    -----
    Costs and regret still come from the laws, as if draws were independent. So judge a run on such
    a network by ``Run.realised``.

    Examples
    --------
    >>> import mmlp
    >>> network = mmlp.Network([mmlp.Edge("a", "b", mmlp.Discrete([5, 1, 3]))], "a", "b")
    >>> environment = mmlp.Environment(mmlp.with_replay(network))
    >>> [environment.step([(0,)]) for _ in range(4)]
    [[[5.0]], [[1.0]], [[3.0]], [[5.0]]]
    """
    check_network(network)
    samples_by_edge, notes = _samples_to_replay(network)
    edges = list(network.edges)
    for index, samples in enumerate(samples_by_edge):
        if samples is not None:
            law = law_of_samples(samples, edges[index].law, Replay)
            edges[index] = dataclasses.replace(edges[index], law=law)
        elif edges[index].capacity > 0:
            raise InputError(f"{network.describe_edge(index)} has no measurements to replay")
    return dataclasses.replace(network, edges=edges, notes=(*network.notes, *notes))


def _samples_to_replay(network: Network) -> tuple[list[Floats | None], list[str]]:
    """Return each edge's times in the order of replay, or None, and notes on that order.

    A loss that counts as the time-out is infinite.
    """
    laws = network.laws()
    samples = [samples_with_losses(law) for law in laws]
    open_edges = [index for index, edge in enumerate(network.edges) if edge.capacity > 0]
    readings = timestamped_readings([laws[index] for index in open_edges])
    if readings is None:
        return samples, ["Measurements are replayed in their recorded order, one a round."]
    timeline = align_readings([readings_with_losses(rows) for rows in readings])
    for index, times in zip(open_edges, timeline.filled(), strict=True):
        samples[index] = times
    return samples, _timeline_notes(timeline)


def _timeline_notes(timeline: Timeline) -> list[str]:
    slices = timeline.times.shape[1]
    notes = [f"Measurements are replayed by the log's clock: {slices:,} slices, one a round."]
    if timeline.binned:
        notes.append(
            "Links were measured at different moments, so a slice is their usual interval."
        )
    gaps = int(np.isnan(timeline.times).sum())
    if gaps:
        notes.append(
            f"In {gaps:,} gaps ({gaps / timeline.times.size:.2%}), a link keeps its last time, or "
            "takes its first if it has had none."
        )
    return notes


def with_jitter(network: Network, jitter: float, seed: int = 0) -> Network:
    """Return a copy of a network in which every fixed time gains a random delay.

    This is for networks that have only distances or single measurements. The delay is shaped like
    an exponential: it has 16 equally likely values, the means of that law's sixteenths. Its
    standard deviation is the fixed time, times ``jitter``, times a factor that each edge draws
    uniformly from 0.5 to 1.5. Its mean is about as large.

    Parameters
    ----------
    network : Network
        The network to copy. Only ``Discrete`` laws with a single value are changed.
    jitter : float
        The typical standard deviation as a share of the fixed time, from 0 to 1000.
    seed : int, default 0
        The seed of the edges' factors.

    Returns
    -------
    Network
        The copy, with a note on what was done. If a law changed, the copy has no declared
        ``time_step``. With a jitter of 0, the result is ``network`` itself.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> import mmlp
    >>> fixed = mmlp.Network([mmlp.Edge("a", "b", mmlp.Discrete([10]))], "a", "b")
    >>> law = mmlp.with_jitter(fixed, 0.2).edges[0].law
    >>> len(law.values), law.quantile(0) > 10
    (16, True)
    """
    check_network(network)
    jitter = real_number("jitter", jitter, least=0, most=1e3)
    seed = whole_number("seed", seed)
    if jitter == 0:
        return network
    delays = _standard_delays()
    factors = random_state(seed, Stream.JITTER).uniform(0.5, 1.5, len(network.edges))
    edges = [
        dataclasses.replace(edge, law=_delayed(edge.law, jitter * factor, delays))
        for edge, factor in zip(network.edges, factors, strict=True)
    ]
    if tuple(edges) == network.edges:
        note = f"Jitter {jitter:g} changed nothing: no edge has a fixed, positive time."
        return dataclasses.replace(network, notes=(*network.notes, note))
    note = (
        f"Jitter {jitter:g} adds a random delay to fixed times: modelled, not measured. It has "
        f"{_JITTER_POINTS} points, so it says little about the 95th percentile and beyond."
    )
    return dataclasses.replace(network, edges=edges, time_step=None, notes=(*network.notes, note))


def _standard_delays() -> Floats:
    """Return the means of an exponential law's equally likely parts, with standard deviation 1.

    The tail of probability s of a unit exponential contributes s * (1 - ln s) to its mean. So the
    differences of that are proportional to the parts' means.
    """
    survivals = 1 - np.arange(_JITTER_POINTS) / _JITTER_POINTS
    tail_contributions = [survival * (1 - math.log(survival)) for survival in survivals]
    delays = -np.diff(tail_contributions, append=0.0)
    return delays / delays.std()


def _delayed(law: Law | None, relative_sd: float, delays: Floats) -> Law | None:
    """Add scaled ``delays`` to a fixed time. Return any other law as it is."""
    if not isinstance(law, Discrete) or len(law.values) != 1:
        return law
    jittered = Discrete(law.values[0] * (1 + relative_sd * delays))
    readings = readings_of(law)
    if readings is None:
        return jittered
    # The count of lost probes still holds. The clock goes, as the new times were never measured.
    return with_readings(jittered, readings._replace(clock=None))
