"""Link times from the coordinates of their ends."""

import math
import statistics
from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from mmlp._model.arrays import Floats

KM_PER_MS = 200
DISTANCE_NOTE = f"Times are distances at {KM_PER_MS} km per ms: modelled, not measured."
_EARTH_RADIUS_KM = 6371.0
_SMOOTHING_STEPS = 50

Ends = tuple[Hashable, Hashable]


def _direction(longitude: float, latitude: float) -> tuple[float, float, float]:
    east, north = math.radians(longitude), math.radians(latitude)
    return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)


def _delay(one: Floats, other: Floats) -> float:
    """Along the great circle, to the metre."""
    length = math.hypot(*one) * math.hypot(*other)
    if not length:
        return 0.0
    chord = math.dist(one / math.hypot(*one), other / math.hypot(*other))
    return round(2 * math.asin(min(chord / 2, 1)) * _EARTH_RADIUS_KM, 3) / KM_PER_MS


def delays(links: list[Ends], places: dict[Hashable, tuple[float, float]]) -> list[float] | None:
    """Each link's delay in ms, or None if no link has a known length.

    A node without a place is put amid its neighbours, so that a junction is no short cut. Its
    links take at least the median of the known delays, so that none is free.
    """
    numbers: dict[Hashable, int] = defaultdict(lambda: len(numbers))
    ends = np.array([(numbers[u], numbers[v]) for u, v in links], int).reshape(-1, 2)
    known = np.array([node in places for node in numbers], bool)
    points = np.array([_direction(*places[n]) if n in places else (0.0,) * 3 for n in numbers])
    both_ways = np.r_[ends, ends[:, ::-1]]
    lost, neighbour = both_ways[~known[both_ways[:, 0]]].T
    for _ in range(_SMOOTHING_STEPS if lost.size else 0):
        sums = np.zeros_like(points)
        np.add.at(sums, lost, points[neighbour])
        points[lost] = sums[lost] / np.bincount(lost)[lost, None]
    times, measured = [_delay(points[u], points[v]) for u, v in ends], known[ends].all(axis=1)
    positive = [time for time, sure in zip(times, measured, strict=True) if sure and time]
    if not positive:
        return None
    usual = statistics.median_low(positive)
    return [time if sure else max(time, usual) for time, sure in zip(times, measured, strict=True)]
