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

ROOT, FIRST_RELEASE = Path(__file__).parents[1], "801e4a7"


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


def feasible_grids(size: int, k: int, count: int, capacity: Any = (1, 4)) -> Iterator[mmlp.Network]:
    """The grids of the first seeds on which k paths fit."""

    def fits(network: mmlp.Network) -> bool:
        try:
            return bool(mmlp.least_total_paths(network, k))
        except mmlp.InfeasibleError:
            return False

    grids = (mmlp.grid(size, seed, capacity) for seed in itertools.count())
    return itertools.islice(filter(fits, grids), count)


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


@functools.cache
def _first_release() -> tempfile.TemporaryDirectory[str]:
    folder = tempfile.TemporaryDirectory()
    try:
        archive = subprocess.check_output(["git", "archive", FIRST_RELEASE], cwd=ROOT)
    except (OSError, subprocess.CalledProcessError):
        sys.exit(f"this compares with commit {FIRST_RELEASE}, and needs a clone with that history")
    subprocess.run(["tar", "-x", "-C", folder.name], input=archive, check=True)
    return folder


def run_python(*words: str, old: bool = False, **environment: str) -> str:
    """What Python prints, with this mmlp or with 0.1.0."""
    tree = _first_release().name if old else str(ROOT)
    settings = {**os.environ, **environment, "PYTHONPATH": tree}
    done = subprocess.run(
        [sys.executable, *words], cwd=tree, env=settings, capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout
