"""``python -m mmlp warm-up``: compile every kernel now, so that no later call has to.

A kernel is compiled for the types of its arguments, and those follow from the policy, the oracle
and the stage of a search. They do not depend on the size of a network. So each step here uses mmlp
as a program would, on a network that is just hard enough to reach some kernels.
tests/mmlp/cli/test_warm_up.py fails if the steps miss one.
"""

import compileall
import dataclasses
import functools
import itertools
import math
import pickle
import sys
import time
from collections.abc import Callable
from pathlib import Path

from mmlp._cli.terminal import printable
from mmlp._compiled.backend.cache_folder import CACHE_FOLDERS
from mmlp._compiled.backend.first_call import skip_announcement
from mmlp._compiled.decorators import CAN_CACHE
from mmlp._hedging.plan import hedge
from mmlp._model.errors import MMLPError
from mmlp._model.generators import grid
from mmlp._model.laws import Law
from mmlp._model.laws_continuous import LogNormal, Pareto
from mmlp._model.network import Edge, Network
from mmlp._policies.built_in import POLICIES
from mmlp._policies.router import Router
from mmlp._runs.simulation import simulate
from mmlp._scoring.evaluation import expected_longest, finishing_time
from mmlp._solving.solve import solve

ABOUT_WARM_UP = """Compile everything now, so that no later call has to.

The result goes to MMLP_CACHE_DIR if that is set. Otherwise it goes into the installed package,
where every user finds it, or if that is not writable into your own ~/.cache/mmlp. The folder may be
read-only afterwards.
"""

WITH_ROUTE_OPTIONS = "mirrors or disjoint routes"
_ADVICE = "set MMLP_CACHE_DIR to a folder that you can write to"

# Enough for a policy to have tried every edge of the smallest grid, and to go on in compiled code.
_ROUNDS = 20


def _mesh(nodes: int, law_around: Callable[[float], Law]) -> Network:
    """Return a complete graph, whose edges have laws around typical times from 2 to 3."""
    pairs = itertools.permutations(range(nodes), 2)
    edges = [Edge(*pair, law_around(2 + i * math.e % 1)) for i, pair in enumerate(pairs)]
    return Network(edges, 0, 1)


def _log_normal(typical: float) -> Law:
    return LogNormal(math.log(typical), 0.5)


def _heavy_tailed(typical: float) -> Law:
    return Pareto(1.8, typical)


def _evaluate() -> None:
    network = _mesh(3, _heavy_tailed)
    paths = [(0,), (1, 5)]
    expected_longest(network, paths)
    finishing_time(network, paths)


def _solve_expected_longest() -> None:
    solve(grid(3, 0, 2), 2)
    solve(_mesh(3, _heavy_tailed), 2)  # Its time axis has a geometric tail.
    solve(_mesh(7, _log_normal), 5)  # Only the last stage of the search can prove this one.


def _solve_other_objectives() -> None:
    solve(_mesh(4, _log_normal), 3, spare=1)
    solve(_mesh(4, _log_normal), 2, deadline=5.0)
    hedge(_mesh(3, _log_normal), 2)


def _measure_regret() -> None:
    """Simulate on paths whose costs lie too close for the lattice to give their gap."""
    edges = [Edge(0, 1, _log_normal(typical)) for typical in (2.0, 2.000001)]
    simulate(Network(edges, 0, 1), 1, "sdcb", _ROUNDS)


def _play(policy: str, oracle: str, disjoint: str | None) -> None:
    """Use a policy in simulations, and in a router that is changed, saved and loaded.

    A network with several ends or disjoint routes needs other kernels. ``"nodes"`` reaches them.
    """
    spec = f"{policy}:oracle={oracle}"
    small_grid = dataclasses.replace(grid(2, 0, 2), disjoint=disjoint)
    simulate(small_grid, 2, spec, _ROUNDS)
    simulate(small_grid, 2, spec, _ROUNDS, in_flight=2)
    router = Router(dataclasses.replace(_mesh(3, _log_normal), disjoint=disjoint), 2, policy=spec)
    router.observe({0: [1.5, 2.5]})
    for _ in range(_ROUNDS):
        router.start().finish([1.0, 2.0])
    router.change(_mesh(4, _log_normal))
    pickle.loads(pickle.dumps(router))  # The same code as saving and loading, with no disk.


def steps() -> dict[str, Callable[[], None]]:
    """Return the pieces of work that between them call every kernel, by their titles."""
    found: dict[str, Callable[[], None]] = {
        "evaluate": _evaluate,
        "solve": _solve_expected_longest,
        "solve, with a spare or a deadline": _solve_other_objectives,
        "simulate": _measure_regret,
    }
    for policy, oracle in itertools.product(POLICIES, ("exact", "approx")):
        found[f"{policy}, {oracle} oracle"] = functools.partial(_play, policy, oracle, None)
        title = f"{policy}, {oracle} oracle, {WITH_ROUTE_OPTIONS}"
        found[title] = functools.partial(_play, policy, oracle, "nodes")
    return found


def warm_up() -> int:
    """Run ``python -m mmlp warm-up``, and return its exit status."""
    if not CAN_CACHE:
        raise MMLPError("with this numba, or with NUMBA_DISABLE_JIT set, no kernel can be kept")
    started = time.monotonic()
    folder = CACHE_FOLDERS.write_for_all_users()
    if folder is None:
        raise MMLPError(f"there is no folder that the kernels can be written to; {_ADVICE}")
    _gather(folder)  # If this fails, it does so before the long wait.
    skip_announcement()
    _run_steps()
    _gather(folder)
    # Some installers write no bytecode, and a read-only image would then make it at every start.
    compileall.compile_dir(Path(__file__).parents[1], quiet=2)
    seconds = time.monotonic() - started
    print(printable(f"All kernels are in {folder}. That took {seconds:.0f} s."))
    return 0


def _gather(folder: Path) -> None:
    try:
        CACHE_FOLDERS.gather(folder)
    except OSError as error:
        raise MMLPError(f"cannot write to {folder}: {error.strerror or error}; {_ADVICE}") from None


def _run_steps() -> None:
    """Show a bar on a terminal. A build's log gets a line for each step, as a sign of life."""
    from rich import console, progress  # Other commands need not wait for this import.

    terminal = console.Console(stderr=True)
    columns = (
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}"),
    )
    all_steps = steps()
    with progress.Progress(*columns, console=terminal, disable=not terminal.is_interactive) as bar:
        task = bar.add_task("", total=len(all_steps))
        for number, (title, step) in enumerate(all_steps.items(), 1):
            bar.update(task, description=title)
            if bar.disable:
                print(f"{number}/{len(all_steps)} {title}", file=sys.stderr, flush=True)
            step()
            bar.advance(task)
        bar.update(task, description="done")
