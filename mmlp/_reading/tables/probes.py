"""Rows that sum up several probes, with counts of those that were sent and lost.

Such a row stands for its probes: each received one takes the row's time, and each lost one is a
loss like any other. So a link's law and its ``Readings`` are those of the log that was summed up,
but for the differences within a row.
"""

import re
from typing import NamedTuple

import numpy as np

from mmlp._model.arrays import Bools, Floats
from mmlp._model.errors import InputError
from mmlp._reading.roles.cell_kinds import Column
from mmlp._reading.roles.statuses import loss_scales
from mmlp._reading.tables.columns import check_numbers, read_text_column, refuse_cells
from mmlp._reading.tables.table import Table
from mmlp._reading.values.numbers import parse_numbers

# A table's counts are scaled down to about this many probes, or to one for each row. Their times
# take 32 MiB. A link's loss rate is then right to about one of the probes that it keeps.
MAX_PROBES = 2**22

_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,][0-9]{3})+")
_HINT = "; if it counts no probes, give --status-column none"
# A share is rounded when it is printed, so it gives a whole number of probes only to within this.
_ROUNDING = 0.05


class ProbeCounts(NamedTuple):
    """How many probes each row stands for, and how many of them were lost, as whole floats."""

    sent: Floats
    lost: Floats


def read_counts(
    table: Table, columns: dict[str, Column], times: Floats, is_used: Bools
) -> ProbeCounts:
    """Read the two columns that ``ColumnRoles.assign_counts`` chose.

    A row that does not say how many probes it sent stands for one, or for its losses and one more.
    """
    counts = {role: _read_count(table, c.index, role, is_used) for role, c in columns.items()}
    sent = counts["sent"] if "sent" in counts else counts["received"] + counts["lost"]
    if "lost" in counts:
        lost = counts["lost"]
        is_excess = is_used & (lost > sent)
        refuse_cells(table, columns["lost"].index, is_excess, "exceeds the probes sent", _HINT)
    elif "received" in counts:
        lost = (sent - counts["received"]).clip(0)  # Duplicates are no gain.
    else:
        lost = _lost_by_share(columns["loss"], counts["loss"], sent, has_time=times > 0)
    lost = np.nan_to_num(lost).round()
    return ProbeCounts(sent=np.where(np.isnan(sent), lost + 1, sent.round()), lost=lost)


def _read_count(table: Table, index: int, role: str, is_used: Bools) -> Floats:
    column = read_text_column(table, index)
    texts = [text.strip().removesuffix("%") for text in column.texts]
    if role != "loss" and any(text.isdigit() for text in texts):  # Beside 10, 1.000 is a thousand.
        texts = [re.sub("[.,]", "", text) if _GROUPED.fullmatch(text) else text for text in texts]
    values = column.expand(parse_numbers(texts, comma_delimited=table.comma_delimited).values)
    check_numbers(table, index, values, is_used, _HINT)
    return np.where(is_used, values, np.nan)


def _lost_by_share(column: Column, values: Floats, sent: Floats, has_time: Bools) -> Floats:
    """Return the lost probes from a column that may hold counts, percentages or fractions.

    Of several readings, those are dropped that lose a part of a probe, or all of a row that has a
    time. The rest must agree.
    """
    readings = [values * sent / scale if scale else values for scale in loss_scales(column)]
    readings = [lost for lost in readings if not np.any(lost > sent)]
    readings = [
        lost
        for lost in readings
        if not np.any((abs(lost - lost.round()) > _ROUNDING) | (has_time & (lost == sent)))
        and not np.any((lost > 0) & (lost.round() == 0))
    ] or readings
    if not readings:
        raise InputError(f"{column.name!r} exceeds the probes sent{_HINT}")
    if not all(np.allclose(lost, readings[0], equal_nan=True) for lost in readings):
        raise InputError(
            f"{column.name!r} could hold counts, percentages or fractions; call it lost, loss_pct "
            "or loss_fraction, or give --status-column none"
        )
    return readings[0]


def share_among_items(counts: ProbeCounts, origins: np.ndarray, is_lost: Bools) -> ProbeCounts:
    """Adapt the counts to rows that were unpacked from lists, as ``unpack_lists`` returns them.

    Each item is one probe. A list's first item also gets the losses that the list does not show.
    """
    is_first = np.diff(origins, prepend=-1) > 0
    shown = np.bincount(origins, weights=is_lost)[origins]
    hidden = np.where(is_first, (counts.lost - shown).clip(0), 0)
    return ProbeCounts(sent=hidden + 1, lost=hidden + is_lost)


def list_probes(
    counts: ProbeCounts, limit: int, random: np.random.RandomState
) -> tuple[np.ndarray, Bools]:
    """Return the row of each of a link's probes, and whether it was lost.

    Every row must have sent a probe. Beyond ``limit`` probes, the counts are scaled down. A row's
    losses are evenly spaced from a random start, so that those of different links do not coincide
    when the log is replayed.
    """
    sent, lost = counts
    if sent.sum() > limit:
        kept = np.ceil(sent * (limit / sent.sum()))
        # Rounding the running total keeps the link's loss rate, and rounding down keeps it open.
        lost = np.diff(np.floor(np.cumsum(kept * lost / sent)), prepend=0).clip(0, kept)
        sent = kept
    sizes = sent.astype(np.int64)
    rows = np.repeat(np.arange(len(sizes)), sizes)
    positions = np.arange(len(rows)) + random.randint(0, sizes, dtype=np.int64)[rows]
    lost_in_row = lost.astype(np.int64)[rows]
    return rows, positions * lost_in_row % sizes[rows] < lost_in_row
