"""Networks made from parameters, and seeded changes to a network."""

import dataclasses
import math

import numpy as np

from mmlp._model.arrays import Floats
from mmlp._model.errors import InputError, real_number, whole_number
from mmlp._model.laws import Discrete, Law, Replay, readings_of, timestamped_readings, with_readings
from mmlp._model.network import MAX_EDGES, Edge, Network, check_network
from mmlp._model.readings import Readings, align_readings
from mmlp._model.seeds import Stream, random_state

Capacity = int | tuple[int, int]
MAX_GRID_SIZE = math.isqrt(MAX_EDGES // 2)
_JITTER_POINTS = 16


def _draw_capacities(capacity: Capacity, count: int, seed: int) -> list[int]:
    bounds = capacity if isinstance(capacity, tuple | list) else (capacity, capacity)
    if len(bounds) != 2:
        raise InputError(f"capacity must be a number or a pair (least, most), got {capacity!r}")
    least = whole_number("capacity", bounds[0], 1, 2**40)
    most = whole_number("the upper end of capacity", bounds[1], least, 2**40)
    shares = random_state(seed, Stream.CAPACITIES, count).random_sample(count)
    return (least + (shares * (most - least + 1)).astype(np.int64)).tolist()


def grid(
    size: int,
    seed: int = 0,
    capacity: Capacity = (1, 4),
    *,
    theta_mean: float = 0.5,
    theta_sd: float = 0.1,
    sigma: float = 0.15,
    levels: int = 6,
) -> Network:
    """The paper's ``size`` x ``size`` grid, with edges to the right and up.

    Each edge draws a centre theta from N(``theta_mean``, ``theta_sd``^2). Its times are ``levels``
    evenly spaced values from 0 to 1, weighted by the density of N(theta, ``sigma``^2). Capacities
    are uniform on the inclusive range ``capacity``, which has no effect on the laws.

    >>> grid(5, seed=0)
    <Network grid: 25 nodes, 40 edges, 0 to 24>
    """
    size = whole_number("size", size, 2, MAX_GRID_SIZE)
    seed = whole_number("seed", seed)
    theta_mean = real_number("theta_mean", theta_mean, 0, 1)
    theta_sd = real_number("theta_sd", theta_sd, 0, 1e3)
    sigma = real_number("sigma", sigma, 1e-9)
    levels = whole_number("levels", levels, 2, 4097)
    ends = [
        (node, node + stride)
        for node in range(size * size)
        for stride, place in ((1, node % size), (size, node // size))
        if place + 1 < size
    ]
    capacities = _draw_capacities(capacity, len(ends), seed)
    thetas = random_state(seed, Stream.GRID_LAWS, size).normal(theta_mean, theta_sd, len(ends))
    times = np.arange(levels) / (levels - 1)
    edges = []
    for (tail, head), theta, limit in zip(ends, thetas, capacities, strict=True):
        exponents = -(((times - theta) / sigma) ** 2) / 2
        # numpy's exp rounds differently from one CPU to the next.
        density = np.array([math.exp(x) for x in (exponents - exponents.max()).tolist()])
        edges.append(Edge(tail, head, Discrete(times, density / density.sum()), limit))
    nodes = range(size * size)
    return Network(
        edges,
        source=0,
        sink=nodes[-1],
        nodes=nodes,
        name="grid",
        max_time=1,
        time_step=times[1],
        positions={node: (node % size, node // size) for node in nodes},
    )


def counterexample() -> Network:
    """The paper's network on which means mislead, for k = 2.

    Edges 1 and 2 are parallel and have equal means, but the risky edge 2 costs 0.5 more a round.
    """
    one, three, risky = Discrete([1]), Discrete([3]), Discrete([0, 2])
    edges = [(0, 1, one), (1, 2, one), (1, 2, risky), (2, 3, one), (0, 3, three)]
    return Network([Edge(*edge) for edge in edges], 0, 3, name="counterexample")


def with_capacities(network: Network, capacity: Capacity, seed: int = 0) -> Network:
    """A copy whose capacities are one number, or are drawn uniformly from an inclusive range.

    An edge of capacity 0 is closed, and stays so.
    """
    check_network(network)
    capacities = _draw_capacities(capacity, len(network.edges), whole_number("seed", seed))
    edges = [
        dataclasses.replace(edge, capacity=limit if edge.capacity else 0)
        for edge, limit in zip(network.edges, capacities, strict=True)
    ]
    return dataclasses.replace(network, edges=edges)


def _lined_up(readings: list[Readings]) -> tuple[list[Floats], list[str]]:
    timeline = align_readings(readings)
    gaps, slices = int(np.isnan(timeline.times).sum()), timeline.times.shape[1]
    notes = [f"Measurements are replayed by the log's clock: {slices:,} slices, one a round."]
    if timeline.binned:
        notes.append(
            "Links were measured at different moments, so a slice is their usual interval."
        )
    if gaps:
        notes.append(
            f"In {gaps:,} gaps ({gaps / timeline.times.size:.2%}), a link keeps its last time, or "
            "takes its first if it has had none."
        )
    return list(timeline.filled()), notes


def with_replay(network: Network) -> Network:
    """A copy whose measurements are played back in order instead of sampled.

    Round n takes each edge's time in the n-th slice of the log's clock, or without a clock its n-th
    measurement. That holds for every path on it, and starts again after the last. Costs and regret
    still come from the laws, so judge such a run by ``Run.realised``.
    """
    check_network(network)
    edges, laws = list(network.edges), network.laws()
    open_edges = [index for index, edge in enumerate(edges) if edge.capacity]
    samples = {index: getattr(law, "samples", None) for index, law in enumerate(laws)}
    notes = ["Measurements are replayed in their recorded order, one a round."]
    if readings := timestamped_readings([laws[index] for index in open_edges]):
        lined_up, notes = _lined_up(readings)
        samples |= zip(open_edges, lined_up, strict=True)
    for index, own in samples.items():
        if own is not None:
            edges[index] = dataclasses.replace(edges[index], law=Replay(own))
        elif edges[index].capacity:
            raise InputError(f"{network.describe_edge(index)} has no measurements to replay")
    return dataclasses.replace(network, edges=edges, notes=(*network.notes, *notes))


def with_jitter(network: Network, jitter: float, seed: int = 0) -> Network:
    """A copy in which every fixed time gains a random delay. Other laws stay.

    The delay is shaped like an exponential: 16 equally likely values, the means of its
    sixteenths. Its standard deviation is the fixed time, times ``jitter``, times a factor that
    each edge draws uniformly from 0.5 to 1.5.
    """
    check_network(network)
    jitter, seed = real_number("jitter", jitter, 0, 1e3), whole_number("seed", seed)
    if jitter == 0:
        return network
    survivals = 1 - np.arange(_JITTER_POINTS) / _JITTER_POINTS
    shape = -np.diff([s * (1 - math.log(s)) for s in survivals], append=0.0)
    shape /= shape.std()
    factors = random_state(seed, Stream.JITTER).uniform(0.5, 1.5, len(network.edges))

    def delayed(law: Law | None, factor: float) -> Law | None:
        if isinstance(law, Discrete) and len(law.values) == 1:
            jittered = Discrete(law.values[0] * (1 + jitter * factor * shape))
            rows = readings_of(law)
            return with_readings(jittered, rows._replace(clock=None)) if rows else jittered
        return law

    edges = [
        dataclasses.replace(edge, law=delayed(edge.law, factor))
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
