"""The yardstick, clocks, and the way that figures are printed."""

import functools
import itertools
import json
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import mmlp

ROOT = Path(__file__).parents[1]
REPORT_SEEDS = range(100, 110)
"""Nothing was tuned for speed on these seeds."""


@functools.cache
def _yardstick_folder() -> tempfile.TemporaryDirectory[str]:
    folder, source = tempfile.TemporaryDirectory(), Path(__file__).with_name("exhaustive.cpp")
    command = [os.environ.get("CXX", "c++"), "-O3", "-march=native", "-ffast-math", str(source)]
    try:
        subprocess.run([*command, "-o", f"{folder.name}/exhaustive"], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"the yardstick needs a C++ compiler; set CXX ({error})")
    return folder


def yardstick(size: int, rounds: int, seed: int = 0) -> float:
    """Microseconds per round of the paper's exhaustive method in C++."""
    command = [f"{_yardstick_folder().name}/exhaustive", *map(str, (size, rounds, seed))]
    return json.loads(subprocess.check_output(command))["us_per_round"]


def timed(function: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def per_round(network: mmlp.Network, k: int, policy: str, rounds: int, seed: int = 0) -> float:
    """Microseconds per round of ``simulate``, set-up included and compilation not."""
    mmlp.simulate(network, k, policy, min(rounds, 200))
    return timed(mmlp.simulate, network, k, policy, rounds, seed)[0] / rounds * 1e6


def fits(network: mmlp.Network, k: int) -> bool:
    """Return whether k paths fit the network."""
    try:
        return bool(mmlp.least_total_paths(network, k))
    except mmlp.InfeasibleError:
        return False


def feasible_grids(
    size: int, k: int, count: int, capacity: Any = (1, 4), first_seed: int = 0
) -> Iterator[mmlp.Network]:
    """The grids of the first seeds on which k paths fit."""
    grids = (mmlp.grid(size, seed, capacity) for seed in itertools.count(first_seed))
    return itertools.islice((grid for grid in grids if fits(grid, k)), count)


def peak_megabytes() -> float:
    """On Linux, ru_maxrss would carry over the peak of the parent process."""
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def _measured(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[float, float, Any]:
    seconds, result = timed(function, *arguments)
    return seconds, peak_megabytes(), result


def in_new_process(function: Callable[..., Any], *arguments: Any) -> tuple[float, float, Any]:
    """Seconds, the process's peak memory in MB, and the result."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measured, function, arguments).result()


def show(what: str, figure: str, target: str = "", met: bool | None = None) -> None:
    verdict = "" if met is None else f"  [target {target}: {'met' if met else 'MISSED'}]"
    print(f"  {what:<49} {figure}{verdict}", flush=True)


def run_python(*words: str, **environment: str) -> str:
    """What Python prints, with this checkout's mmlp."""
    settings = {**os.environ, **environment, "PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, *words], cwd=ROOT, env=settings, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout
