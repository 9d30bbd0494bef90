"""The answers of Prometheus's queries and of OSRM's table service."""

from collections.abc import Iterator
from typing import Any

from mmlp._model.errors import InputError
from mmlp._reading.formats.records import table_from_objects
from mmlp._reading.messages import OTHER_SHAPES, some_of
from mmlp._reading.options import ReadOptions
from mmlp._reading.roles.candidates import columns_named_for, may_be_time
from mmlp._reading.roles.headings import parse_headings
from mmlp._reading.shapes.matrix import Matrix
from mmlp._reading.shapes.matrix_links import table_from_matrix
from mmlp._reading.tables.table import Table, cell_text

_UNNAMED_METRIC = "value"  # Prometheus drops the name from the result of a function.
_RUNNING_TOTALS = ("_total", "_sum", "_count", "_bucket")


def parse_prometheus(answer: dict[str, Any], options: ReadOptions) -> Table | None:
    """Return a row for each sample, with its series' labels, or None if this is no such answer.

    The columns are the labels, "timestamp", and the metric's name.
    """
    if answer.get("status") == "error" and "errorType" in answer:
        raise InputError(f"it is an error from Prometheus: {answer.get('error')!s:.200}")
    if "resultType" not in answer:
        return None
    result = answer.get("result")
    if not isinstance(result, list) or not result or not all(map(_is_series, result)):
        raise InputError(f"Prometheus's answer holds no series of samples. {OTHER_SHAPES}")
    metric = _choose_metric(list(dict.fromkeys(map(_metric_name, result))), options)

    def records() -> Iterator[tuple[int, dict[str, Any]]]:
        for number, series in enumerate(result, start=1):
            if _metric_name(series) == metric:
                labels = {key: text for key, text in series["metric"].items() if key != "__name__"}
                for timestamp, value in _samples(series):
                    yield number, {**labels, "timestamp": timestamp, metric: value}

    table = table_from_objects(records(), "series", options)
    roles = {"time": metric} if metric == _UNNAMED_METRIC else {}
    headings = parse_headings(table.names)
    # An exporter that probes a target is the instance. Without a target, the instance is probed.
    if "instance" in table.names and bool(columns_named_for("source", headings)) != bool(
        columns_named_for("target", headings)
    ):
        roles["target" if columns_named_for("source", headings) else "source"] = "instance"
    return table._replace(roles=roles)


def _samples(series: dict[str, Any]) -> Any:
    """Return the samples of a range query, or the one of an instant query."""
    return series.get("values", [series.get("value")])


def _is_series(series: Any) -> bool:
    if not isinstance(series, dict) or not isinstance(series.get("metric"), dict):
        return False
    samples = _samples(series)
    return isinstance(samples, list) and all(
        isinstance(sample, list) and len(sample) == 2 for sample in samples
    )


def _metric_name(series: dict[str, Any]) -> str:
    return str(series["metric"].get("__name__", _UNNAMED_METRIC))


def _choose_metric(names: list[str], options: ReadOptions) -> str:
    if options.time_column in names:
        return str(options.time_column)
    times = [
        name
        for name, heading in zip(names, parse_headings(names), strict=True)
        if name == _UNNAMED_METRIC or (may_be_time(heading) and not name.endswith(_RUNNING_TOTALS))
    ]
    if len(times) != 1:
        raise InputError(
            "it is not clear which metric holds measured times; name it with --time-column "
            f"(time_column= in Python). Found: {some_of(names)}"
        )
    return times[0]


def parse_osrm(answer: dict[str, Any], options: ReadOptions) -> Table | None:
    """Return the matrix of durations in seconds, or None if this is no such answer.

    Nodes are numbered from 0: first the sources, and then any destinations at other locations.
    """
    rows = answer.get("durations")
    if not isinstance(rows, list) or not answer.keys() & {"code", "sources"}:
        return None
    if not rows or not all(isinstance(row, list) and len(row) == len(rows[0]) for row in rows):
        raise InputError(f"'durations' must hold equally long lists. {OTHER_SHAPES}")
    sources = _locations(answer.get("sources"), len(rows))
    destinations = _locations(answer.get("destinations"), len(rows[0]))
    down = [str(index) for index in range(len(rows))]
    notes = ["Nodes are numbered from 0, in the order of the sources."]
    if sources and destinations and sources != destinations:
        numbers = dict(zip(sources, down, strict=True))
        further = [location for location in dict.fromkeys(destinations) if location not in numbers]
        numbers |= {location: str(len(down) + index) for index, location in enumerate(further)}
        across = [numbers[location] for location in destinations]
        notes.append(f"By their locations, the destinations are the nodes {some_of(across)}.")
    elif len(rows) == len(rows[0]):
        across = down
    else:
        raise InputError(
            "'durations' is not square, and no locations of 'sources' and 'destinations' say "
            f"which nodes are the same. {OTHER_SHAPES}"
        )
    cells = [[cell_text(cell) for cell in row] for row in rows]
    matrix = Matrix(down=down, across=across, cells=cells, texts=["in seconds"])
    table = table_from_matrix(matrix, options, comma_delimited=True)
    return table._replace(notes=[*table.notes, *notes])


def _locations(waypoints: Any, count: int) -> list[str] | None:
    if not isinstance(waypoints, list) or len(waypoints) != count:
        return None
    if not all(isinstance(waypoint, dict) and "location" in waypoint for waypoint in waypoints):
        return None
    return [str(waypoint["location"]) for waypoint in waypoints]
