"""Road networks in the TNTP format of Transportation Networks for Research.

A file has tags such as ``<NUMBER OF LINKS> 76``, comments after ``~``, and a row of numbers for
each link. A link's time is its free-flow time. With a flow file, which gives each link's volume of
traffic, it is the Bureau of Public Roads function::

    free-flow time * (1 + B * (volume / capacity) ** power)
"""

import math
import os
import re
from collections.abc import Iterator

from mmlp._model.errors import InputError
from mmlp._model.laws import Discrete
from mmlp._reading.limits import MAX_DOCUMENT_BYTES, check_edge_count, check_size
from mmlp._reading.options import TNTP_OPTIONS, ReadOptions
from mmlp._reading.parsed import Link, ParsedNetwork
from mmlp._reading.text import read_text

_VEHICLES_PER_PATH = 1800  # About an hour's traffic in one lane.
_MAX_VEHICLES = 1e15  # Stands in for an infinite capacity.
_MAX_NUMBER = 1e100  # A finite number beyond this is taken for damage.
_HEADER_LENGTH = 2**16  # The characters that are searched for the columns' titles.

# The places of a row's numbers. B and the power give a link's congested time, which is
# free-flow time * (1 + B * (volume / capacity) ** power).
_TAIL = 0
_HEAD = 1
_CAPACITY = 2
_FREE_FLOW_TIME = 4
_B = 5
_POWER = 6

_Row = list[float]

_TAG = re.compile(r"<([A-Za-z ]{1,40})>[ \t]*([0-9]{1,15})\b")
_FLOW_FILE_HEADER = re.compile(r"(?im)^[~ \t]*(from|tail)\s+(to|head)[\s:]+volume")
_NETWORK_OR_TRIPS = re.compile(r"(?im)^[ \t]*origin\b|free.?flow|<TOTAL OD FLOW>")
_CAPACITY_PER_LANE = re.compile(r"(?i)cap\w{0,20}[^\n]{0,20}(per[ _]?|/ ?)lane")


def parse_tntp(data: bytes, options: ReadOptions) -> ParsedNetwork:
    check_size(len(data), MAX_DOCUMENT_BYTES)
    options.check_applicable(TNTP_OPTIONS, "tntp")
    text = data.decode()
    if _FLOW_FILE_HEADER.search(text):
        raise InputError("this is a flow file; give the network's file, and this one as --flow")
    tags = {" ".join(tag.upper().split()): int(value) for tag, value in _TAG.findall(text)}
    header = text[:_HEADER_LENGTH]
    lanes_column = _find_lanes_column(header)
    rows = _link_rows(text, tags.get("NUMBER OF LINKS"), lanes_column, bool(options.flow))
    lane_notes = _scale_by_lanes(rows, lanes_column, header)

    if options.flow:
        times = _congested_times(rows, options.flow)
        time_note = "Times are fixed at those of the given flows."
    else:
        times = [row[_FREE_FLOW_TIME] for row in rows]
        time_note = "Times are fixed at free flow; --flow gives congested ones."
    links = [_link(row, time) for row, time in zip(rows, times, strict=True)]
    nodes = sorted({int(row[end]) for row in rows for end in (_TAIL, _HEAD)})
    zones = frozenset(node for node in nodes if node < tags.get("FIRST THRU NODE", 0))

    notes = [
        time_note,
        f"A link carries one path per {_VEHICLES_PER_PATH:,} of its capacity, and at least one.",
        *lane_notes,
    ]
    closed_count = sum(1 for link in links if link.capacity == 0)
    if closed_count:
        notes.append(f"Links with an infinite time are closed ({closed_count:,}).")
    if zones:
        notes.append(
            f"Nodes under {tags['FIRST THRU NODE']} are zones: no path passes through one."
        )
    return ParsedNetwork(links=links, labels=dict.fromkeys(nodes), ends_only=zones, notes=notes)


def _link(row: _Row, time: float) -> Link:
    tail, head = int(row[_TAIL]), int(row[_HEAD])
    if not time < math.inf:  # NaN too, which an infinite time or volume can give.
        return Link(tail, head, law=Discrete([0]), capacity=0)
    paths = round(min(row[_CAPACITY], _MAX_VEHICLES) / _VEHICLES_PER_PATH)
    return Link(tail, head, law=Discrete([time]), capacity=max(1, paths))


def _link_rows(
    text: str, declared_count: int | None, lanes_column: int | None, has_flow: bool
) -> list[_Row]:
    check_edge_count(declared_count or 0)
    last_needed = _POWER if has_flow else _FREE_FLOW_TIME
    last_read = lanes_column or _POWER
    rows = []
    for row in _read_rows(text, min_length=last_needed + 1, max_length=last_read + 1):
        rows.append(row)
        check_edge_count(len(rows))
    if declared_count is not None and declared_count != len(rows):
        raise InputError(f"the header counts {declared_count} links, but {len(rows)} follow")
    return rows


def _read_rows(text: str, min_length: int, max_length: int) -> Iterator[_Row]:
    """Yield up to ``max_length`` numbers of each row. A row must have at least ``min_length``."""
    has_started = False
    for number, line in enumerate(text.split("\n"), start=1):
        cells = line.partition("~")[0].replace(";", " ").split()
        if not cells or cells[0].startswith("<"):
            continue
        if not has_started and cells[0][0].isalpha():  # The columns' titles.
            continue
        has_started = True
        try:
            row = [float(cell.replace(",", ".")) for cell in cells[:max_length]]
        except ValueError:
            row = []
        if len(row) < min_length or not _is_valid(row):
            raise InputError(
                f"line {number}: expected two node numbers and {min_length - 2} or more numbers "
                f"that are not negative, got {line.strip()[:80]!r}"
            )
        yield row


def _is_valid(row: _Row) -> bool:
    nodes, amounts = row[:2], row[2:]
    if not all(0 <= node < _MAX_NUMBER and node.is_integer() for node in nodes):
        return False
    return all(0 <= amount < _MAX_NUMBER or amount == math.inf for amount in amounts)


def _find_lanes_column(header: str) -> int | None:
    """Return the place of the number of lanes, if a comment titles one beyond the usual columns."""
    for comment in reversed(re.findall(r"(?m)^[ \t]*~(.*)", header)):
        separator = "\t" if "\t" in comment.strip() else None
        for index, title in enumerate(comment.strip(" \t;").split(separator)):
            if index > _POWER and "lanes" in title.lower():
                return index
    return None


def _scale_by_lanes(rows: list[_Row], lanes_column: int | None, header: str) -> list[str]:
    """Multiply the capacities in place if the header says that they are per lane. Return notes."""
    if lanes_column is None:
        return []
    if not _CAPACITY_PER_LANE.search(header) or any(len(row) <= lanes_column for row in rows):
        return ["Capacity is taken as the whole link's. If it is per lane, see --capacities."]
    for row in rows:
        row[_CAPACITY] *= row[lanes_column]
    return ["Capacity is per lane, so it is multiplied by the number of lanes."]


def _congested_times(rows: list[_Row], flow_file: str | os.PathLike[str]) -> list[float]:
    """Return each link's time under its volume. Parallel links take their volumes in order."""
    text = read_text(flow_file, MAX_DOCUMENT_BYTES).replace(":", " ")
    try:
        if _NETWORK_OR_TRIPS.search(text):
            raise InputError("it is a network or a list of trips, not a flow file")
        volumes: dict[tuple[float, float], list[float]] = {}
        for tail, head, volume in _read_rows(text, min_length=3, max_length=3):
            volumes.setdefault((tail, head), []).append(volume)
        times = []
        for row in rows:
            tail, head = row[_TAIL], row[_HEAD]
            if not volumes.get((tail, head)):
                raise InputError(f"it has no volume for the link {tail:.0f} -> {head:.0f}")
            load = volumes[tail, head].pop(0) / (row[_CAPACITY] or math.inf)
            times.append(row[_FREE_FLOW_TIME] * (1 + row[_B] * load ** row[_POWER]))
        if any(volumes.values()):
            raise InputError("it has links that the network lacks")
    except (InputError, OverflowError) as error:
        raise InputError(f"flow file {flow_file}: {error}") from error
    return times
