"""``python -m sweeps.grid``: run a sweep."""

import os
import sys
from collections.abc import Sequence
from typing import Any

from mmlp import POLICIES
from mmlp.frontend import Parser, add_reading_flags, printable, run_command
from sweeps._planning.plan import make_plan
from sweeps._planning.spec import PRESETS, make_spec
from sweeps._running.driver import execute

__all__ = ["main"]

_EXAMPLES = """examples:
  python -m sweeps.grid --preset paper
  python -m sweeps.grid --sizes 3 4 5 --k 2 3 --policies sdcb thompson --out results/grids
  python -m sweeps.grid --network topohub:topozoo/Abilene --source Seattle --sink "New York" \\
      --jitter 0.3 --rounds 250000 --out results/abilene

Run a command again to resume it. With more seeds or rounds it does only what is missing.
Exit status: 0 done, 1 some run failed, 2 bad input, 130 interrupted.
"""


def _parser() -> Parser:
    parser = Parser(
        prog="python -m sweeps.grid",
        description="Run every combination of networks, k, capacities, policies and seeds.",
        epilog=_EXAMPLES,
    )
    parser.add_argument(
        "file", nargs="?", metavar="SPEC.toml", help="settings; flags override them"
    )
    add = parser.add_argument_group("what to run").add_argument
    many: dict[str, Any] = {"nargs": "+", "action": "extend"}
    add("--preset", help=f"{', '.join(PRESETS)}; demo applies if no size or network is named")
    add("--sizes", type=int, metavar="N", help="sides of the paper's grid", **many)
    add("--grid", metavar="PAIRS", help="generator parameters: default sigma=0.3,levels=11", **many)
    add("--network", metavar="FILE", help="files, topohub: names, or counterexample", **many)
    add("--k", type=int, metavar="K", help="numbers of paths (default 2)", **many)
    add("--capacities", metavar="C", help="such as 1-4 or 2 (default 1-4, or a file's own)", **many)
    add(
        "--spare", type=int, metavar="N", help="parts that a job can do without (default 0)", **many
    )
    add("--deadline", metavar="T", help="times to end by, or none (the default)", **many)
    add(
        "--policies",
        metavar="NAME",
        help=f"{', '.join(POLICIES)} or module:Class, "
        "with parameters as in sdcb:scale=0.5 (default sdcb clcb)",
        **many,
    )
    add("--seeds", metavar="N|A-B", help="seeds 0 to N-1, or a range such as 100-119 (default 5)")
    add("--rounds", type=int, metavar="N", help="the horizon (default 10000)")
    add("--replay", action="store_const", const=True, help="play measurements back in their order")
    add_reading_flags(parser)
    add = parser.add_argument_group("how to run it").add_argument
    add("--out", metavar="DIR|URI", help="the result folder (default: under results/)")
    add("--workers", type=int, metavar="N", help="the most actors (default: one per CPU)")
    add("--address", metavar="ADDR", help="join this Ray cluster instead of starting one")
    add("--checkpoint-seconds", type=float, metavar="S", help="between checkpoints (default 30)")
    add(
        "--run-timeout", type=float, metavar="S", help="fail a run that makes no progress this long"
    )
    add("--dry-run", action="store_true", help="list the runs and start nothing")
    return parser


def _sweep(arguments: Sequence[str] | None) -> int:
    flags = vars(_parser().parse_args(arguments))
    dry_run = flags.pop("dry_run")
    if os.getcwd() not in sys.path:  # So that the console script finds plug-ins, as -m does.
        sys.path.append(os.getcwd())
    plan = make_plan(make_spec(**flags))
    if dry_run:
        for cell in plan.runs:
            print(cell.run_id, printable(cell))
        print(f"{len(plan.runs):,} runs of {plan.spec.rounds:,} rounds", file=sys.stderr)
        return 0
    outcome = execute(plan)
    from sweeps._report.summary import print_summary

    print_summary(outcome)
    for failure in outcome.failures:
        print(f"failed: {printable(failure)}", file=sys.stderr)
    return 1 if outcome.failures else 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    return run_command(_sweep, arguments)


if __name__ == "__main__":
    sys.exit(main())
