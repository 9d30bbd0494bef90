"""``python -m mmlp solve``: which k routes to use, and whether it matters."""

import argparse
import dataclasses
import json
import math
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from mmlp._checking.backtest import TooFewSlicesError, backtest
from mmlp._checking.on_log import has_clock
from mmlp._cli.answer import Answer, describe_answer
from mmlp._cli.flags import READING_OPTIONS, Parser, add_reading_flags, parse_capacity
from mmlp._cli.hedge_answer import add_hedge_backtest, describe_hedge, hedge_lines, plans_around
from mmlp._cli.terminal import EXIT_INTERRUPTED, printable, run_command
from mmlp._cli.text_output import answer_lines
from mmlp._cli.warm_up import ABOUT_WARM_UP, warm_up
from mmlp._hedging.plan import Hedge, check_budget
from mmlp._heuristics.local_search import METHODS
from mmlp._model.errors import InputError
from mmlp._model.network import Network
from mmlp._model.objective import Objective, check_objective
from mmlp._model.transforms import with_capacities
from mmlp._model.validation import one_of
from mmlp._reading.read import read_network
from mmlp._solving.solve import solve

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_DOTS_PER_INCH = 130
_EXAMPLES = """examples:
  python -m mmlp solve pings.csv --source oslo --sink rome --k 2
  python -m mmlp solve pings.csv --source oslo --sink rome --k 3 --spare 1 --backtest
  python -m mmlp solve pings.csv --sources oslo bern riga --sink rome --k 3 --disjoint nodes \\
      --hedge 0.1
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
    add("--spare", type=int, metavar="N", help="the job needs all but N of the parts")
    add("--deadline", type=float, metavar="T", help="aim for the best chance to end by T")
    add(
        "--hedge",
        type=float,
        metavar="EXTRA",
        help="also plan a spare that is sent late, for this share of extra traffic, such as 0.1",
    )
    add("--backtest", action="store_true", help="choose on half of a log, and score on the rest")
    add("--capacities", metavar="C", help="paths per link in place of the file's, such as 2 or 1-4")
    add("--method", default="auto", help=f"{', '.join(METHODS)} (default auto)")
    add("--time-limit", type=float, metavar="SECONDS", help="then give the best routes so far")
    add("--lattice-size", type=int, metavar="N", help="the least steps across the widest link")
    add("--json", action="store_true", help="print one JSON object")
    add("--plot", metavar="FILE", help=f"draw the routes to a file: {', '.join(_PICTURE_SUFFIXES)}")
    add_reading_flags(parser)
    commands.add_parser("warm-up", help="compile everything now", description=ABOUT_WARM_UP)
    return top


def _check_picture(file: str) -> None:
    """Refuse a picture that cannot be written now, and not after a long search."""
    one_of("kind of picture", Path(file).suffix.lower(), _PICTURE_SUFFIXES)
    if not os.path.isdir(Path(file).parent):
        raise InputError(f"cannot write {file}: there is no such folder")


def _plot(
    file: str, network: Network, answer: Answer, objective: Objective, plans: dict[float, Hedge]
) -> None:
    from mmlp import plotting  # Importing matplotlib is slow.
    from mmlp._drawing.hedge_plot import plot_hedge

    if plans:
        figure = plot_hedge(network, plans, answer["hedge"]["budget"])
    else:
        figure = plotting.plot_routes(
            network, answer["paths"], answer["least_total"]["paths"], **objective._asdict()
        )
    try:
        with plotting.style():
            figure.savefig(file, dpi=_DOTS_PER_INCH)
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from error


def _read(flags: argparse.Namespace) -> Network:
    """Read the network, and print what was read and assumed."""
    options = {name: getattr(flags, name) for name in READING_OPTIONS}
    given = {name: value for name, value in options.items() if value is not None}
    network = read_network(flags.file, capacities_replaced=flags.capacities is not None, **given)
    unit = f"times in {network.unit}" if network.unit else "times in the file's own unit"
    lines = [
        f"Read {network.name}: {len(network.nodes):,} nodes, {len(network.edges):,} edges, {unit}."
    ]
    lines += [f"  {note}" for note in network.notes]
    if flags.capacities is not None:
        network = with_capacities(network, parse_capacity(flags.capacities))
        lines.append(f"  Capacities are set to {flags.capacities} instead.")
    stream = sys.stderr if flags.json else sys.stdout
    print(printable("\n".join(lines)), file=stream, flush=True)
    return network


def _add_backtest(answer: Answer, network: Network, flags: argparse.Namespace) -> None:
    options = {name: getattr(flags, name) for name in ("spare", "deadline", "method", "time_limit")}
    try:
        result = backtest(network, flags.k, **options)
    except TooFewSlicesError as error:
        answer["warnings"].append(f"There is no backtest; {error}.")
        return
    answer["backtest"] = {**dataclasses.asdict(result), "verdict": result.verdict}
    if math.isinf(result.high):
        # JSON has no infinity, and null would break a program that compares the ends with 0.
        answer["backtest"] |= {"low": -sys.float_info.max, "high": sys.float_info.max}
        answer["warnings"].append(
            "The backtest has no interval: the log has too few spells of delay to tell a gain "
            "from luck. Use a longer log."
        )


def _check_objective(flags: argparse.Namespace) -> Objective:
    """Fill in the spare, which --hedge implies, and check the flags that say what is best."""
    if flags.spare is None:
        flags.spare = 0 if flags.hedge is None else 1
    if flags.hedge is not None:
        check_budget(flags.k, flags.spare, flags.hedge)
        if flags.deadline is not None:
            raise InputError("--hedge aims at the mean time, and cannot go with --deadline")
    return check_objective(flags.k, flags.spare, flags.deadline)


def _add_hedge(answer: Answer, network: Network, flags: argparse.Namespace) -> dict[float, Hedge]:
    plans = plans_around(network, flags.k, flags.spare, flags.hedge, flags.time_limit)
    answer["hedge"] = describe_hedge(network, flags.hedge, plans)
    if flags.backtest:
        add_hedge_backtest(answer["hedge"], network, flags.k, flags.spare, flags.time_limit)
    return plans


def _solve(arguments: Sequence[str] | None) -> int:
    flags = _parser().parse_args(arguments)
    if flags.command == "warm-up":
        return warm_up()
    objective = _check_objective(flags)
    if flags.plot is not None:
        _check_picture(flags.plot)
    network = _read(flags)
    open_edges = (index for index, edge in enumerate(network.edges) if edge.capacity)
    if flags.backtest and not has_clock(network, open_edges):
        raise InputError("--backtest needs a log with a clock on every link; see --clock-column")

    best = solve(
        network,
        flags.k,
        method=flags.method,
        time_limit=flags.time_limit,
        lattice_size=flags.lattice_size,
        **objective._asdict(),
    )
    answer = describe_answer(network, best, objective, flags.lattice_size)
    if flags.backtest and not best.interrupted:
        _add_backtest(answer, network, flags)
    plans = {}
    interrupted = best.interrupted
    if flags.hedge is not None and not interrupted:
        try:
            plans = _add_hedge(answer, network, flags)
        except KeyboardInterrupt:  # What was found before is still worth showing.
            interrupted = True

    if flags.json:
        print(printable(json.dumps(answer, default=str)))
    else:
        print(printable("\n".join(answer_lines(network, answer))))
        if plans:
            print(printable("\n".join(hedge_lines(network, answer["hedge"]))))
    if flags.plot is not None:
        _plot(flags.plot, network, answer, objective, plans)
    return EXIT_INTERRUPTED if interrupted else 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run ``python -m mmlp``, and return its exit status."""
    return run_command(_solve, arguments)
