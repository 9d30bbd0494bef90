"""Road networks in the TNTP format of Transportation Networks for Research."""

import math
import re
from collections.abc import Iterator

from mmlp._model.errors import InputError
from mmlp._model.laws import Discrete
from mmlp._reading.parsed import Link, Options, ParsedNetwork, check_edge_count
from mmlp._reading.text import MAX_GRAPH_BYTES, read_text

VEHICLES_PER_PATH = 1800  # An hour's traffic in one lane.
_CAPACITY, _FREE_TIME, _B, _POWER = 2, 4, 5, 6


def _rows(text: str, fields: int, used: int) -> Iterator[list[float]]:
    """The first ``used`` numbers, or as many as there are, of each row of ``fields`` or more."""
    started = False
    for number, line in enumerate(text.split("\n"), start=1):
        cells = line.partition("~")[0].replace(";", " ").split()
        if not cells or cells[0].startswith("<") or (not started and cells[0][0].isalpha()):
            continue
        started = True
        try:
            row = [float(cell.replace(",", ".")) for cell in cells[:used]]
        except ValueError:
            row = []
        if (
            len(row) < fields
            or not all(0 <= x < 1e100 or (x == math.inf and i > 1) for i, x in enumerate(row))
            or row[0] % 1
            or row[1] % 1
        ):
            raise InputError(
                f"line {number}: expected two node numbers and {fields - 2} or more numbers that "
                f"are not negative, got {line.strip()[:80]!r}"
            )
        yield row


def _congested_times(rows: list[list[float]], options: Options) -> list[float]:
    assert options.flow is not None
    volumes: dict[tuple[float, float], list[float]] = {}
    text = read_text(options.flow, MAX_GRAPH_BYTES).replace(":", " ")
    try:
        if re.search(r"(?im)^\s*origin\b|free.?flow|<TOTAL OD FLOW>", text):
            raise InputError("it is a network or a list of trips, not a flow file")
        for tail, head, volume in _rows(text, 3, 3):
            volumes.setdefault((tail, head), []).append(volume)
        times = []
        for row in rows:
            if not volumes.get((row[0], row[1])):
                raise InputError(f"it has no volume for the link {row[0]:.0f} -> {row[1]:.0f}")
            load = volumes[row[0], row[1]].pop(0) / (row[_CAPACITY] or math.inf)
            times.append(row[_FREE_TIME] * (1 + row[_B] * load ** row[_POWER]))
        if any(volumes.values()):
            raise InputError("it has links that the network lacks")
    except (InputError, OverflowError) as error:
        raise InputError(f"flow file {options.flow}: {error}") from error
    return times


def _lanes_column(text: str) -> tuple[int | None, bool]:
    """Where the number of lanes stands, and whether a header says that capacity is per lane."""
    titles = re.findall(r"(?m)^[ \t]*~(.*)", text[: 2**16])
    for title in reversed(titles):
        names = [
            name.strip().lower()
            for name in title.strip(" \t;").split("\t" if "\t" in title.strip() else None)
        ]
        if found := [i for i, name in enumerate(names) if "lanes" in name and i > _POWER]:
            return found[0], bool(
                re.search(r"(?i)cap\w*[^\n]{0,20}(per[ _]?|/ ?)lane", text[: 2**16])
            )
    return None, False


def _scale_by_lanes(rows: list[list[float]], text: str) -> list[str]:
    column, per_lane = _lanes_column(text)
    if column is None:
        return []
    if not per_lane or any(len(row) <= column for row in rows):
        return ["Capacity is taken as the whole link's. If it is per lane, see --capacities."]
    for row in rows:
        row[_CAPACITY] *= row[column]
    return ["Capacity is per lane, so it is multiplied by the number of lanes."]


def parse_tntp(data: bytes, options: Options) -> ParsedNetwork:
    text = data.decode()
    if re.search(r"(?im)^[~ \t]*(from|tail)\s+(to|head)[\s:]+volume", text):
        raise InputError("this is a flow file; give the network's file, and this one as --flow")
    tags = {
        " ".join(tag.upper().split()): int(value)
        for tag, value in re.findall(r"<([A-Za-z ]{1,40})>[ \t]*([0-9]{1,15})\b", text)
    }
    check_edge_count(tags.get("NUMBER OF LINKS", 0))
    rows = []
    for row in _rows(
        text,
        _POWER + 1 if options.flow else _FREE_TIME + 1,
        max(_POWER, _lanes_column(text)[0] or 0) + 1,
    ):
        rows.append(row)
        check_edge_count(len(rows))
    if tags.get("NUMBER OF LINKS", len(rows)) != len(rows):
        raise InputError(
            f"the header counts {tags['NUMBER OF LINKS']} links, but {len(rows)} follow"
        )
    lane_notes = _scale_by_lanes(rows, text)
    times = _congested_times(rows, options) if options.flow else [row[_FREE_TIME] for row in rows]
    links = [
        Link(
            int(row[0]),
            int(row[1]),
            Discrete([time if time < math.inf else 0]),
            max(1, round(min(row[_CAPACITY], 1e15) / VEHICLES_PER_PATH)) if time < math.inf else 0,
        )
        for row, time in zip(rows, times, strict=True)
    ]
    nodes = sorted({int(node) for row in rows for node in row[:2]})
    zones = frozenset(node for node in nodes if node < tags.get("FIRST THRU NODE", 0))
    notes = [
        "Times are fixed at those of the given flows."
        if options.flow
        else "Times are fixed at free flow; --flow gives congested ones.",
        f"A link carries one path per {VEHICLES_PER_PATH:,} of its capacity, and at least one.",
        *lane_notes,
    ]
    if closed := sum(not link.capacity for link in links):
        notes.append(f"Links with an infinite time are closed ({closed:,}).")
    if zones:
        notes.append(
            f"Nodes under {tags['FIRST THRU NODE']} are zones: no path passes through one."
        )
    return ParsedNetwork(links, dict.fromkeys(nodes), ends_only=zones, notes=notes)
