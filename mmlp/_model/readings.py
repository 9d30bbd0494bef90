"""What a log says of a link besides its times: when each was taken, and what was lost."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mmlp._model.arrays import Floats
from mmlp._model.errors import LimitError

_MOST_CELLS = 2**27


class Readings(NamedTuple):
    """One entry per row of the log, in its order."""

    times: Floats  # NaN for a loss that was left out.
    clock: Floats | None  # NaN where a row does not say.
    lost: int
    lost_left_out: bool

    @property
    def loss_rate(self) -> float:
        return self.lost / len(self.times)


class Timeline(NamedTuple):
    """Links side by side: ``times[i, s]`` is link i's time in slice s, or NaN for a gap."""

    times: Floats
    binned: bool  # Whether the links' clocks differed, and were cut into slices of equal length.

    def filled(self) -> Floats:
        """A gap takes the link's last time before it, or else its first."""
        known = ~np.isnan(self.times)
        last = np.maximum.accumulate(np.where(known, np.arange(known.shape[1]), 0), axis=1)
        last = np.maximum(last, known.argmax(axis=1)[:, None])
        return np.take_along_axis(self.times, last, axis=1)


def _in_order(readings: Readings) -> tuple[Floats, Floats]:
    assert readings.clock is not None
    order = np.argsort(readings.clock, kind="stable")[: np.count_nonzero(~np.isnan(readings.clock))]
    return readings.clock[order], readings.times[order]


def align_readings(links: Sequence[Readings]) -> Timeline:
    """Each reading of the clock is a slice, or several if some link has several rows at it.

    If a typical link lacks most of those slices, each was measured at moments of its own. Then a
    slice is as long as the usual wait between a link's rows, and holds its first row in that time.
    """
    clocks, times = zip(*map(_in_order, links), strict=True)
    ticks, waits = np.unique(np.concatenate(clocks)), np.concatenate([np.diff(c) for c in clocks])
    typical = np.median([len(np.unique(clock)) for clock in clocks])
    binned = bool(typical <= len(ticks) / 2 and waits.any())
    if binned:
        length = np.median(waits[waits > 0])
        # Slices start amid the longest lull, so that they do not cut through a round of probes.
        phases = np.sort((ticks - ticks[0]) / length % 1)
        lulls = np.diff(phases, append=phases[0] + 1)
        start = ticks[0] + (phases + lulls / 2)[lulls.argmax()] * length
        bins = [
            np.unique(np.floor((clock - start) / length), return_index=True) for clock in clocks
        ]
        clocks = tuple(numbers for numbers, _ in bins)
        times = tuple(own[firsts] for own, (_, firsts) in zip(times, bins, strict=True))
        ticks = np.unique(np.concatenate(clocks))
    places = [np.searchsorted(ticks, clock) for clock in clocks]
    repeats = [np.arange(len(own)) - np.searchsorted(own, own) for own in places]
    widths = np.ones(len(ticks), np.int64)
    np.maximum.at(widths, np.concatenate(places), np.concatenate(repeats) + 1)
    if (cells := len(links) * int(widths.sum())) > _MOST_CELLS:
        raise LimitError(
            f"lining links up is limited to {_MOST_CELLS:,} links times slices, got {cells:,}"
        )
    table, starts = np.full((len(links), widths.sum()), np.nan), np.cumsum(widths) - widths
    for row, place, repeat, own in zip(table, places, repeats, times, strict=True):
        row[starts[place] + repeat] = own
    return Timeline(table, binned)


def finishing_times(
    times: Mapping[int, Floats], paths: Sequence[Sequence[int]], spare: int
) -> Floats:
    """Per slice of the edges' ``times``, or NaN if one of the paths' edges has no time in it."""
    totals = np.sort([sum(times[edge] for edge in path) for path in paths], axis=0)
    return np.where(np.isnan(totals[-1]), np.nan, totals[-1 - spare])
