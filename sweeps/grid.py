"""``python -m sweeps.grid``: run a sweep from the command line, as ``sweeps.run`` does."""

import functools
import os
import sys
from collections import Counter
from collections.abc import Sequence

from mmlp import POLICIES
from mmlp.frontend import FEEDBACKS, Parser, add_reading_flags, printable, run_command
from sweeps._planning.option_values import seeds_of_flags
from sweeps._planning.plan import make_plan
from sweeps._planning.spec import PRESETS, make_spec
from sweeps._running.driver import execute

__all__ = ["main"]

_EXAMPLES = """examples:
  python -m sweeps.grid --preset paper
  python -m sweeps.grid --sizes 3 4 5 --k 2 3 --policies sdcb thompson --out results/grids
  python -m sweeps.grid --sizes 4 --policies "sdcb:scale=[0.25,0.5,1]" --out results/scales
  python -m sweeps.grid --sizes 4 --in-flight 1 16 --feedback hops routes --out results/late
  python -m sweeps.grid --network topohub:topozoo/Abilene --source Seattle --sink "New York" \\
      --jitter 0.3 --rounds 250000 --out results/abilene

Run a command again to resume it. With more seeds or rounds it does only what is missing.
Exit status: 0 done, 1 some run failed, 2 bad input, 130 interrupted.
"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. Progress goes to standard error, and the summary to standard output.

    Parameters
    ----------
    arguments : sequence of str, optional
        The words after the command's name. By default they are those of ``sys.argv``.

    Returns
    -------
    int
        The exit status: 0 when done, 1 if a run failed, 2 for bad input or an unusable folder or
        cluster, and 130 when interrupted.

    Examples
    --------
    >>> import sweeps.grid
    >>> sweeps.grid.main("--sizes 3 --policies sdcb --seeds 1 --dry-run".split())
    e750b0edb965cf72 grid size=3 k=2 capacity=1-4 policy=sdcb seed=0
    0
    """
    return run_command(_sweep, arguments)


def _sweep(arguments: Sequence[str] | None) -> int:
    options = vars(_make_parser().parse_args(arguments))
    file = options.pop("file")
    dry_run = options.pop("dry_run")
    if options["seeds"] is not None:
        options["seeds"] = seeds_of_flags(options["seeds"])
    if os.getcwd() not in sys.path:  # So that the console script finds plug-ins, as -m does.
        sys.path.append(os.getcwd())
    plan = make_plan(make_spec(file, **options))
    if dry_run:
        for note in plan.notes:
            print(note, file=sys.stderr)
        for run in plan.runs:
            print(run.run_id, printable(run))
        for rounds, count in Counter(run.rounds for run in plan.runs).items():
            print(f"{count:,} runs of {rounds:,} rounds", file=sys.stderr)
        return 0

    outcome = execute(plan)
    del plan  # A large one takes memory that the summary needs.
    # This imports pandas, which is slow, and which --help and --dry-run can do without.
    from sweeps._report.summary import print_summary

    print_summary(outcome)
    for failure in outcome.failures:
        print(f"failed: {printable(failure)}", file=sys.stderr)
    return 1 if outcome.failures else 0


def _make_parser() -> Parser:
    """Return the parser. An option that is not given is None, so that it overrides nothing."""
    parser = Parser(
        prog="python -m sweeps.grid",
        description="Run every combination of networks, k, capacities, policies and seeds.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("file", nargs="?", metavar="SPEC.toml", help="options; flags override them")
    _add_what_to_run(parser)
    add_reading_flags(parser)
    _add_how_to_run(parser)
    return parser


def _add_what_to_run(parser: Parser) -> None:
    add = parser.add_argument_group("what to run").add_argument
    add_list = functools.partial(add, nargs="+", action="extend")
    add("--preset", help=f"{', '.join(PRESETS)}; demo applies if no size or network is named")
    add_list("--sizes", type=int, metavar="N", help="sides of the paper's grid")
    add_list("--grid", metavar="PAIRS", help="generator parameters: default sigma=0.3,levels=11")
    add_list("--network", metavar="FILE", help="files, topohub: names, or counterexample")
    add_list("--k", type=int, metavar="K", help="numbers of paths (default 2)")
    add_list("--capacities", metavar="C", help="such as 1-4 or 2 (default 1-4, or a file's own)")
    add_list("--spare", type=int, metavar="N", help="parts that a job can do without (default 0)")
    add_list("--deadline", metavar="T", help="times to end by, or none (the default)")
    add_list(
        "--in-flight",
        type=int,
        metavar="N",
        help="a job's times arrive once N-1 more jobs have started (default 1)",
    )
    add_list(
        "--feedback",
        metavar="|".join(FEEDBACKS),
        help="a policy gets each hop's time (the default), or each route's total alone",
    )
    add_list(
        "--policies",
        metavar="NAME",
        help=f"{', '.join(POLICIES)} or module:Class, "
        "with parameters as in sdcb:scale=0.5, or a policy for each value as in "
        "'sdcb:scale=[0.5,1]' (default sdcb clcb)",
    )
    add(
        "--seeds",
        action="append",
        metavar="N|A-B",
        help="seeds 0 to N-1, or a range such as 100-119; repeat it to add more (default 5)",
    )
    add("--rounds", type=int, metavar="N", help="the horizon (default 10000)")
    add("--replay", action="store_const", const=True, help="play measurements back in their order")


def _add_how_to_run(parser: Parser) -> None:
    add = parser.add_argument_group("how to run it").add_argument
    add("--out", metavar="DIR|URI", help="the result folder (default: under results/)")
    add("--workers", type=int, metavar="N", help="the most actors (default: one per CPU)")
    add("--address", metavar="ADDR", help="join this Ray cluster instead of starting one")
    add("--checkpoint-seconds", type=float, metavar="S", help="between checkpoints (default 30)")
    add(
        "--run-timeout", type=float, metavar="S", help="fail a run that makes no progress this long"
    )
    add("--dry-run", action="store_true", help="list the runs and start nothing")


if __name__ == "__main__":
    sys.exit(main())
