"""Nodes' coordinates, and the times of links that follow from them.

A link's time is the great-circle distance between its ends, at the speed of light in fibre.
Published topologies often have junctions without coordinates. If their links cost nothing, they
would be short cuts across the map. So such a node is put at the mean of its neighbours, and its
links take at least the median time of those whose length is known and positive.
"""

import contextlib
import math
import numbers
import statistics
from collections.abc import Hashable
from typing import Any

import numpy as np

from mmlp._model.arrays import Bools, Floats, Ints
from mmlp._reading.graphs.graph import Attributes, decode_value

KM_PER_MS = 200  # Light in fibre travels at about two thirds of its speed in a vacuum.
DISTANCE_NOTE = f"Times are distances at {KM_PER_MS} km per ms: modelled, not measured."

_EARTH_RADIUS_KM = 6371.0
_MAX_COORDINATE = 1e100  # Anything larger, and NaN, counts as missing.
# Each step carries known positions one link further. A lone junction needs one step, and a chain
# of n junctions settles in the order of n * n. The times of such chains depend on this number.
_AVERAGING_STEPS = 50

Position = tuple[float, float]


def earth_position(node: Attributes) -> Position | None:
    """Return a node's longitude and latitude in degrees, if it has valid ones."""
    position = _coordinates(node, ("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"))
    if position and abs(position[0]) <= 360 and abs(position[1]) <= 90:
        return position
    return None


def drawing_position(node: Attributes) -> Position | None:
    """Return where to draw a node: its place on earth, or else its ``x`` and ``y``, or ``pos``."""
    return earth_position(node) or _coordinates(node, ("x", "y"), ("pos0", "pos1"))


def _coordinates(node: Attributes, *key_pairs: tuple[str, str]) -> Position | None:
    """Return the numbers under the first pair of keys that has two, in any case.

    The items of ``pos`` go by the keys "pos0" and "pos1".
    """
    values = {str(key).lower(): value for key, value in node.items()}
    with contextlib.suppress(KeyError, TypeError, ValueError):
        values["pos0"], values["pos1"] = values["pos"]
    for keys in key_pairs:
        x, y = (decode_value(values.get(key)) for key in keys)
        if _is_coordinate(x) and _is_coordinate(y):
            return float(x), float(y)
    return None


def _is_coordinate(value: Any) -> bool:
    is_number = isinstance(value, numbers.Real)
    return is_number and abs(value) < _MAX_COORDINATE


def propagation_delays(
    links: list[tuple[Hashable, Hashable]], positions: dict[Hashable, Position]
) -> list[float] | None:
    """Return each link's delay in ms, or None if no link has a known, positive length.

    ``positions`` has the longitude and latitude of those nodes for which they are known.
    """
    nodes = dict.fromkeys(node for link in links for node in link)
    index_of = {node: index for index, node in enumerate(nodes)}
    ends = np.array([(index_of[u], index_of[v]) for u, v in links], int).reshape(-1, 2)
    is_placed = np.array([node in positions for node in nodes], bool)
    points = np.zeros((len(nodes), 3))
    for node, index in index_of.items():
        if node in positions:
            points[index] = _unit_vector(*positions[node])
    _place_amid_neighbours(points, is_placed, ends)

    delays = [_delay(points[u], points[v]) for u, v in ends]
    is_known = is_placed[ends].all(axis=1)
    known_delays = [delay for delay, known in zip(delays, is_known, strict=True) if known and delay]
    if not known_delays:
        return None
    median = statistics.median_low(known_delays)
    for link in np.flatnonzero(~is_known):
        delays[link] = max(delays[link], median)
    return delays


def _unit_vector(longitude: float, latitude: float) -> tuple[float, float, float]:
    east, north = math.radians(longitude), math.radians(latitude)
    return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)


def _place_amid_neighbours(points: Floats, is_placed: Bools, ends: Ints) -> None:
    """Move each node that is not placed to the mean of its neighbours, by Jacobi iteration.

    ``points`` is (nodes, 3) and is changed in place. ``ends`` is (links, 2).
    """
    both_ways = np.r_[ends, ends[:, ::-1]]
    unplaced, neighbours = both_ways[~is_placed[both_ways[:, 0]]].T
    if not unplaced.size:
        return
    degrees = np.bincount(unplaced)[unplaced, None]
    for _ in range(_AVERAGING_STEPS):
        sums = np.zeros_like(points)
        np.add.at(sums, unplaced, points[neighbours])
        points[unplaced] = sums[unplaced] / degrees


def _delay(start: Floats, end: Floats) -> float:
    """Return the ms between two directions from the earth's centre, or 0 if one is the zero vector.

    The distance is rounded to the metre.
    """
    start_length = math.hypot(*start)
    end_length = math.hypot(*end)
    if start_length * end_length == 0:
        return 0.0
    chord = math.dist(start / start_length, end / end_length)
    angle = 2 * math.asin(min(chord / 2, 1))
    return round(angle * _EARTH_RADIUS_KM, 3) / KM_PER_MS
