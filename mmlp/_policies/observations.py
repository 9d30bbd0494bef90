"""What a policy remembers, in arrays whose size does not grow with the rounds.

Its rules read a table of counts, with one column per edge. If the network's range holds few steps,
the rows are those steps. Otherwise each edge has a sketch of its times, and its rows are the few
times that describe that sketch best.
"""

import math

import numpy as np

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.simd.lanes import LANES, broadcast, if_positive, lane_sum, load
from mmlp._compiled.structs import Struct
from mmlp._lattice.learning_resolution import sketch_size
from mmlp._model.arrays import Floats, Ints, float_zeros, int_zeros
from mmlp._policies.sketch import Sketches, add_time, new_sketches, thin_out
from mmlp._scoring.cdf_table import CdfTable

_ON_LATTICE = 1e-9


class Observations(Struct):
    """Each column of ``counts`` sums to the edge's ``seen``. Edges are padded to whole vectors.

    With free rows, row 0 is time 0. Then come the edge's times, and the last one is repeated with
    a count of 0 to fill the column.
    """

    counts: Floats  # (rows, edges)
    seen: Floats
    totals: Floats  # Of the times, in units of which ``top`` make up ``max_time``.
    clipped: Ints  # Times that lay above ``max_time``.
    max_time: float
    top: int
    cdf_table: CdfTable  # Its ``times`` are ours in the oracle's steps.
    # The rest is empty with even rows.
    times: Floats  # (rows, edges) in the network's unit.
    step: Floats  # (1,) the oracle's, in that unit.
    sketches: Sketches
    copy: Floats  # (2, width) room for a copy of one sketch.


def new_observations(edges: int, rows: CdfTable, top: int, max_time: float) -> Observations:
    count, size = rows.cdf.shape
    free, width = (0, 0) if rows.even else (count, sketch_size(edges))
    return Observations(
        counts=float_zeros(count, size),
        seen=float_zeros(size),
        totals=float_zeros(size),
        clipped=int_zeros(size),
        max_time=max_time,
        top=top,
        cdf_table=rows,
        times=float_zeros(free, size),
        step=np.array([max_time / top]),
        sketches=new_sketches(edges, width),
        copy=float_zeros(2, width),
    )


@inlined
def _convert_rows(observations: Observations, edge: int) -> None:
    for x in range(len(observations.times)):
        steps = observations.times[x, edge] / observations.step[0]
        nearest = math.floor(steps + 0.5)
        observations.cdf_table.times[x, edge] = (
            nearest if abs(steps - nearest) < _ON_LATTICE else steps
        )


@kernel
def _lay_rows(observations: Observations, edge: int) -> None:
    """Choose the edge's rows anew, from its sketch."""
    sketches, times, counts = observations.sketches, observations.copy[0], observations.copy[1]
    size, rows = sketches.size[edge], len(observations.counts)
    for i in range(size):
        times[i], counts[i] = sketches.times[edge, i], sketches.counts[edge, i]
    if size >= rows:
        thin_out(sketches, times, counts, size, rows - 1)
    at_zero = int(size > 0 and times[0] == 0)
    observations.counts[0, edge] = counts[0] if at_zero else 0.0
    for x in range(1, rows):
        i = x - 1 + at_zero
        known = i < min(size, rows - 1)
        observations.times[x, edge] = times[i] if known else observations.times[x - 1, edge]
        observations.counts[x, edge] = counts[i] if known else 0.0
    _convert_rows(observations, edge)
    observations.cdf_table.layout[0] += 1


@kernel
def _count_freely(observations: Observations, edge: int, time: float) -> None:
    """The rows are laid anew for a time that they could hold exactly or that lies outside them.

    Once the sketch has more times than there are rows, they also are whenever the count doubles.
    """
    add_time(observations.sketches, edge, time, 1.0)
    times, counts, seen = observations.times, observations.counts, int(observations.seen[edge])
    crowded = observations.sketches.size[edge] >= len(counts)
    x = 0
    while x < len(counts) - 1 and times[x, edge] < time:
        x += 1
    if crowded and not seen & (seen - 1):
        _lay_rows(observations, edge)
    elif times[x, edge] == time:
        counts[x, edge] += 1
    elif crowded and time < times[x, edge] and counts[x - 1, edge]:
        share = (time - times[x - 1, edge]) / (times[x, edge] - times[x - 1, edge])
        counts[x - 1, edge] += 1 - share
        counts[x, edge] += share
    else:
        _lay_rows(observations, edge)


@inlined
def observe(observations: Observations, edge: int, time: float) -> None:
    """Count a time. One between two rows is shared by them so that its mean stays."""
    position, top = time * (observations.top / observations.max_time), observations.top
    if position > top + _ON_LATTICE:
        position = top
        observations.clipped[edge] += 1
    below = int(position + _ON_LATTICE)
    share = position - below
    on_step = share < _ON_LATTICE or below == top
    observations.seen[edge] += 1
    observations.totals[edge] += below if on_step else position
    if not observations.cdf_table.even:
        _count_freely(observations, edge, min(time, observations.max_time))
    elif on_step:
        observations.counts[below, edge] += 1
    else:
        observations.counts[below, edge] += 1 - share
        observations.counts[below + 1, edge] += share


@inlined
def counts_around(observations: Observations, edge: int, time: float) -> tuple[float, float]:
    """How many of an edge's times are less than this one, and how many are greater."""
    below = above = broadcast(0.0)
    if observations.cdf_table.even:
        row, less, more = int(time / observations.step[0] + 0.5), 0.0, 0.0
        for x in range(len(observations.counts)):
            less += observations.counts[x, edge] * (x < row)
            more += observations.counts[x, edge] * (x > row)
        return less, more
    times, counts = observations.sketches.times[edge], observations.sketches.counts[edge]
    for i in range(0, observations.sketches.size[edge], LANES):
        below += if_positive(time - load(times, i), load(counts, i), broadcast(0.0))
        above += if_positive(load(times, i) - time, load(counts, i), broadcast(0.0))
    return lane_sum(below), lane_sum(above)


@inlined
def forget_edge(observations: Observations, edge: int) -> None:
    """All but how many of its times were clipped."""
    observations.seen[edge] = observations.totals[edge] = 0.0
    sketches = observations.sketches
    for x in range(len(observations.counts)):
        observations.counts[x, edge] = 0.0
    for i in range(sketches.size[edge]):
        sketches.times[edge, i] = sketches.counts[edge, i] = 0.0
    sketches.size[edge] = 0
    if not observations.cdf_table.even:
        _lay_rows(observations, edge)


@kernel
def observe_all(observations: Observations, edge: int, times: Floats) -> None:
    for time in times:
        observe(observations, edge, time)


@kernel
def sketch_law(observations: Observations, edge: int, times: Floats, counts: Floats) -> None:
    """Put times with positive counts into an edge's sketch and free rows, and nowhere else."""
    for i in range(len(times)):
        add_time(observations.sketches, edge, times[i], counts[i])
    _lay_rows(observations, edge)


@kernel
def set_step(observations: Observations, step: float) -> None:
    observations.step[0] = step
    for edge in range(len(observations.seen)):
        _convert_rows(observations, edge)
    observations.cdf_table.layout[0] += 1
