"""The rows of a log behind an edge's law, and how edges are lined up by the log's clock.

A law forgets when each time was measured. But real delays come in spells that hit several edges at
once, so replaying a log, or checking paths against it, needs the times that were measured together.
``align_readings`` builds a table of those, with a row per edge and a column per slice.

Usually the edges share their timestamps, and each timestamp is a slice. If an edge has several rows
at one timestamp, that timestamp becomes as many slices::

    edge 0:  clock 1 2 2    times 10 11 12          10  11  12   -
    edge 1:  clock 1 2 3    times 20 21 22    ->    20  21   -  22

A prober that visits one edge after another gives each its own timestamps, and that table would be
mostly gaps. Then the clock is first cut into bins, as long as the usual interval between two rows
of an edge, and each edge keeps its first row in each bin.

Released pickles name ``mmlp._model.readings.Readings``, so it keeps its place and its fields. A
new field needs a default.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mmlp._model.arrays import Bools, Floats
from mmlp._model.errors import LimitError

_MAX_CELLS = 2**27  # A table of this many floats takes 1 GiB.


class Readings(NamedTuple):
    """One edge's rows of a log, in the log's order.

    Attributes
    ----------
    times : ndarray of shape (rows,)
        The measured times. A lost probe has the time-out if there is one, and otherwise NaN.
    clock : ndarray of shape (rows,), or None
        Each row's timestamp or slice number, or NaN if it has none. None if the log has no clock.
    lost : int
        How many rows are lost probes.
    lost_left_out : bool
        Whether the law leaves lost probes out, instead of counting them as the time-out.
    is_lost : ndarray of bool, shape (rows,), or None
        Which rows are lost probes. It may be None if there are none, and is in released pickles.
        ``losses`` is the place to ask.
    """

    times: Floats
    clock: Floats | None
    lost: int
    lost_left_out: bool
    is_lost: Bools | None = None

    @property
    def loss_rate(self) -> float:
        """The share of rows that are lost probes."""
        return self.lost / len(self.times)


class Timeline(NamedTuple):
    """The times of several edges, slice by slice.

    Attributes
    ----------
    times : ndarray of shape (edges, slices)
        Each edge's time in each slice, or NaN for a gap. Slices are in the order of the clock.
    binned : bool
        Whether the edges had timestamps of their own, so that the clock was cut into bins.
    """

    times: Floats
    binned: bool

    def filled(self) -> Floats:
        """Return ``times`` with each gap filled by the edge's previous time, or else its first."""
        known = ~np.isnan(self.times)
        slices = np.arange(known.shape[1])
        last_known = np.maximum.accumulate(np.where(known, slices, 0), axis=1)
        first_known = known.argmax(axis=1)[:, None]
        return np.take_along_axis(self.times, np.maximum(last_known, first_known), axis=1)


class _Series(NamedTuple):
    """One edge's rows that have a timestamp, sorted by it."""

    clock: Floats
    times: Floats


def align_readings(links: Sequence[Readings]) -> Timeline:
    """Line up the readings of several edges by their clock.

    Parameters
    ----------
    links : sequence of Readings
        One entry per edge, as ``timestamped_readings`` returns them.

    Returns
    -------
    Timeline
        Row i belongs to ``links[i]``. Rows of the log without a timestamp are left out.

    Raises
    ------
    LimitError
        If the table would be too large.
    """
    edges = [_sorted_by_clock(readings) for readings in links]
    timestamps = _distinct_timestamps(edges)
    intervals = np.concatenate([np.diff(edge.clock) for edge in edges])
    # The clock is binned if the median edge appears at no more than half of the timestamps.
    median_count = np.median([len(np.unique(edge.clock)) for edge in edges])
    binned = bool(median_count <= len(timestamps) / 2 and intervals.any())
    if binned:
        bin_length = np.median(intervals[intervals > 0])
        origin = _bin_origin(timestamps, bin_length)
        edges = [_first_in_each_bin(edge, origin, bin_length) for edge in edges]
        timestamps = _distinct_timestamps(edges)
    return Timeline(times=_table_of_slices(edges, timestamps), binned=binned)


def _sorted_by_clock(readings: Readings) -> _Series:
    assert readings.clock is not None
    with_timestamp = np.count_nonzero(~np.isnan(readings.clock))
    order = np.argsort(readings.clock, kind="stable")[:with_timestamp]  # NaN sorts last.
    return _Series(clock=readings.clock[order], times=readings.times[order])


def _distinct_timestamps(edges: list[_Series]) -> Floats:
    return np.unique(np.concatenate([edge.clock for edge in edges]))


def _bin_origin(timestamps: Floats, bin_length: float) -> float:
    """Return a moment at which to start a bin, so that bins do not cut through a round of probes.

    The sorted timestamps are wrapped around a circle one bin long. The moment lies in the middle of
    the longest arc without any.
    """
    phases = np.sort((timestamps - timestamps[0]) / bin_length % 1)
    arcs = np.diff(phases, append=phases[0] + 1)
    middles = phases + arcs / 2
    return timestamps[0] + middles[arcs.argmax()] * bin_length


def _first_in_each_bin(edge: _Series, origin: float, bin_length: float) -> _Series:
    """Keep an edge's first row in each bin, with the bin's number as its timestamp."""
    bins, first_rows = np.unique(np.floor((edge.clock - origin) / bin_length), return_index=True)
    return _Series(clock=bins, times=edge.times[first_rows])


def _table_of_slices(edges: list[_Series], timestamps: Floats) -> Floats:
    """Return ``Timeline.times``. ``timestamps`` are those of all edges, distinct and sorted."""
    # For each row of each edge: which timestamp it has, and how many earlier rows have that too.
    positions = [np.searchsorted(timestamps, edge.clock) for edge in edges]
    repeats = [np.arange(len(rows)) - np.searchsorted(rows, rows) for rows in positions]

    slices_per_timestamp = np.ones(len(timestamps), np.int64)
    np.maximum.at(slices_per_timestamp, np.concatenate(positions), np.concatenate(repeats) + 1)
    first_slice = np.cumsum(slices_per_timestamp) - slices_per_timestamp
    slice_count = int(slices_per_timestamp.sum())

    cells = len(edges) * slice_count
    if cells > _MAX_CELLS:
        raise LimitError(
            f"lining links up is limited to {_MAX_CELLS:,} links times slices, got {cells:,}"
        )
    table = np.full((len(edges), slice_count), np.nan)
    for index, edge in enumerate(edges):
        table[index, first_slice[positions[index]] + repeats[index]] = edge.times
    return table


def finishing_times(
    times: Mapping[int, Floats], paths: Sequence[Sequence[int]], spare: int, delay: float = 0.0
) -> Floats:
    """Return the finishing time of a job sent on ``paths`` in each slice.

    Parameters
    ----------
    times : mapping of int to ndarray of shape (slices,)
        For each edge of the paths, its time in each slice, or NaN for a gap.
    paths : sequence of sequence of int
        The path set. Paths that share an edge meet the same time on it.
    spare : int
        How many parts the job can do without.
    delay : float, default 0
        How much later the last ``spare`` paths set out.

    Returns
    -------
    ndarray of shape (slices,)
        The finishing times. A slice in which any of the edges has a gap gives NaN.
    """
    path_totals = np.array([sum(times[edge] for edge in path) for path in paths], float)
    path_totals[len(paths) - spare :] += delay
    arrivals = np.sort(path_totals, axis=0)  # NaN sorts last.
    return np.where(np.isnan(arrivals[-1]), np.nan, arrivals[-1 - spare])
