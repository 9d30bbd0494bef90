"""``python -m mmlp solve``: which k routes to use, and whether it matters."""

import argparse
import json
import math
import os
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .._model.errors import InputError, one_of
from .._model.generators import with_capacities
from .._model.laws import readings_of
from .._model.network import Network, Paths
from .._reading.parsed import some_of
from .._reading.read import read_network
from .._routing.local_search import METHODS
from .._scoring.cost import expected_longest, finishing_time
from .._solving.solve import Solution, least_total_paths, solve
from .common import (
    READING_OPTIONS,
    Parser,
    add_reading_flags,
    parse_capacity,
    printable,
    run_command,
)

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_LEVELS = {"median": 0.5, "p95": 0.95, "p99": 0.99}
_EXAMPLES = """examples:
  python -m mmlp solve pings.csv --source oslo --sink rome --k 2
  python -m mmlp solve topohub:topozoo/Abilene --source Seattle --sink "New York" --k 2 \\
      --jitter 0.3 --plot routes.png
  python -m mmlp solve roads_net.tntp --flow roads_flow.tntp --source 1 --sink 20 --k 3 --json

Exit status: 0 done, 1 no k paths fit, 2 bad input, 130 interrupted.
"""


def _parser() -> Parser:
    about = "Find the k routes whose slowest one arrives soonest, in expectation."
    top = Parser(prog="python -m mmlp", description=about, epilog=_EXAMPLES)
    commands = top.add_subparsers(dest="command", required=True)
    parser = commands.add_parser(
        "solve", help="solve a network", description=about, epilog=_EXAMPLES
    )
    add = parser.add_argument
    add("file", metavar="FILE", help="a table, a graph file, or topohub:NAME")
    add("--k", type=int, default=2, help="the number of routes (default 2)")
    add("--capacities", metavar="C", help="paths per link in place of the file's, such as 2 or 1-4")
    add("--method", default="auto", help=f"{', '.join(METHODS)} (default auto)")
    add("--time-limit", type=float, metavar="SECONDS", help="then give the best routes so far")
    add("--lattice-size", type=int, metavar="N", help="the least steps across the widest link")
    add("--json", action="store_true", help="print one JSON object")
    add("--plot", metavar="FILE", help=f"draw the routes to a file: {', '.join(_PICTURES)}")
    add_reading_flags(parser)
    return top


def _describe_set(network: Network, paths: Paths, size: int | None) -> dict[str, Any]:
    law, laws = finishing_time(network, paths, lattice_size=size), network.laws()
    return {
        "paths": paths,
        "routes": [network.route(path) for path in paths],
        "means": [math.fsum(laws[edge].mean() for edge in path) for path in paths],
        "expected_longest": expected_longest(network, paths, lattice_size=size),
        **{name: law.quantile(level) for name, level in _LEVELS.items()},
    }


def _warnings(network: Network, paths: Paths) -> Iterator[str]:
    used = {index: readings_of(network.edges[index].law) for index in set().union(*paths)}
    rates = {index: rows.loss_rate for index, rows in used.items() if rows and rows.lost_left_out}
    lossy = [
        f"{network.describe_edge(index)} lost {100 * rates[index]:.3g}%"
        for index in sorted(rates, key=lambda index: -rates[index])
        if rates[index]
    ]
    if lossy:
        yield (
            f"These figures leave out lost measurements, and {some_of(lossy)}. "
            "Give --timeout to count them."
        )


def _answer(network: Network, best: Solution, size: int | None) -> dict[str, Any]:
    usual = _describe_set(network, least_total_paths(network, len(best.paths)), size)
    saved = usual["expected_longest"] - best.expected_longest
    real = saved > 1e-9 * usual["expected_longest"]
    return {
        **_describe_set(network, best.paths, size),
        **{
            name: getattr(best, name) for name in ("lower_bound", "optimal", "gap", "lattice_error")
        },
        "least_total": usual,
        "gain": saved / usual["expected_longest"] if real else 0.0,
        "nodes": len(network.nodes),
        "edges": len(network.edges),
        "unit": network.unit,
        "notes": network.notes,
        "columns": network.columns,
        "warnings": list(_warnings(network, best.paths)),
    }


def _route_lines(network: Network, described: dict[str, Any], unit: str) -> Iterator[str]:
    parallel = Counter((edge.source, edge.target) for edge in network.edges)
    for number, (path, mean) in enumerate(
        zip(described["paths"], described["means"], strict=True), 1
    ):
        text = str(network.source)
        for index in path:
            edge = network.edges[index]
            arrow = f"-[edge {index}]->" if parallel[edge.source, edge.target] > 1 else "->"
            text += f" {arrow} {edge.target}"
        yield f"  {number}. {text}  (mean {mean:.5g}{unit})"


def _answer_lines(network: Network, answer: dict[str, Any]) -> Iterator[str]:
    unit, usual = f" {network.unit}" if network.unit else "", answer["least_total"]
    yield f"\nRoutes from {network.source} to {network.sink}, k = {len(answer['paths'])}:"
    yield from _route_lines(network, answer, unit)
    yield f"\n{'Longest time' + (f' ({network.unit})' if unit else ''):<20}" + "".join(
        f"{title:>12}" for title in ("expected", "median", "95th pct", "99th pct")
    )
    for title, row in (("these routes", answer), ("least total mean", usual)):
        yield f"  {title:<18}" + "".join(
            f"{row[key]:>12.6g}" for key in ("expected_longest", *_LEVELS)
        )
    if answer["optimal"]:
        yield "\nThese routes are proven optimal."
    else:
        yield (
            f"\nThese routes are within {100 * answer['gap']:.2g}% of the optimum, with no proof "
            f"that they are the best: no set takes less than {answer['lower_bound']:.6g}{unit}."
        )
    if answer["lattice_error"]:
        yield (
            "The times were put on a lattice: the expected time is off by "
            f"at most {answer['lattice_error']:.2g}{unit}."
        )
    yield from (f"Warning: {warning}" for warning in answer["warnings"])
    if not answer["gain"]:
        yield "There is no gain here over the usual routing by least total mean."
        return
    yield f"They save {100 * answer['gain']:.2g}% over the usual routing by least total mean:"
    yield from _route_lines(network, usual, unit)


def _check_picture(file: str) -> None:
    one_of("kind of picture", Path(file).suffix.lower(), _PICTURES)
    if not os.path.isdir(Path(file).parent):
        raise InputError(f"cannot write {file}: there is no such folder")


def _plot(file: str, network: Network, answer: dict[str, Any]) -> None:
    from .. import plotting

    figure = plotting.plot_routes(network, answer["paths"], answer["least_total"]["paths"])
    try:
        with plotting.style():
            figure.savefig(file, dpi=130)
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from error


def _read(flags: argparse.Namespace) -> Network:
    given = {name: getattr(flags, name) for name in READING_OPTIONS}
    given["capacities_replaced"] = flags.capacities is not None
    network = read_network(flags.file, **{k: v for k, v in given.items() if v is not None})
    unit = f"times in {network.unit}" if network.unit else "times in the file's own unit"
    lines = [
        f"Read {network.name}: {len(network.nodes):,} nodes, {len(network.edges):,} edges, {unit}."
    ]
    lines += [f"  {note}" for note in network.notes]
    if flags.capacities is not None:
        network = with_capacities(network, parse_capacity(flags.capacities))
        lines.append(f"  Capacities are set to {flags.capacities} instead.")
    print(printable("\n".join(lines)), file=sys.stderr if flags.json else sys.stdout, flush=True)
    return network


def _solve(arguments: Sequence[str] | None) -> int:
    flags = _parser().parse_args(arguments)
    if flags.plot is not None:
        _check_picture(flags.plot)
    network, size = _read(flags), flags.lattice_size
    best = solve(
        network, flags.k, method=flags.method, time_limit=flags.time_limit, lattice_size=size
    )
    answer = _answer(network, best, size)
    text = (
        json.dumps(answer, default=str) if flags.json else "\n".join(_answer_lines(network, answer))
    )
    print(printable(text))
    if flags.plot is not None:
        _plot(flags.plot, network, answer)
    return 130 if best.interrupted else 0


def main(arguments: Sequence[str] | None = None) -> int:
    return run_command(_solve, arguments)
