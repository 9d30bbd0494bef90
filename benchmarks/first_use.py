"""What a user waits for before the first answer: compiling, and loading from a warm cache.

Each figure is the time of a whole process, as a multiple of that of one that only imports numba.
"""

import tempfile
from pathlib import Path
from statistics import median
from typing import Any

from .measuring import REPORT_SEEDS, run_python, show, timed

_FIRST_JOB_TARGET = 5

_FIRST_JOB = """
import sys, mmlp
seed = int(sys.argv[1])
router = mmlp.Router(mmlp.grid(5, seed, 2), k=2, seed=seed)
with router.start() as job:
    job.finish([[0.5] * len(path) for path in job.paths])
"""
_SMALL_SOLVE = "-m mmlp solve topohub:topozoo/Abilene --source=3 --sink=0 --jitter=0.3"

# numba then takes this machine for the plainest CPU of its architecture.
_OTHER_CPU = {"NUMBA_CPU_NAME": "generic"}


def _seconds(*words: str, **environment: Any) -> float:
    return timed(lambda: run_python(*words, **environment))[0]


def _import_seconds() -> float:
    return _seconds("-c", "import numba")


def _show_once(title: str, seconds: float) -> None:
    baseline = median(_import_seconds() for _ in range(5))
    show(title, f"{seconds:.0f} s, {seconds / baseline:.0f}x importing numba")


def cold() -> None:
    """With an empty kernel cache. What is compiled does not depend on a seed, so each runs once."""
    with tempfile.TemporaryDirectory() as folder:
        commands = {
            "the first job of a router": ["-c", _FIRST_JOB, str(REPORT_SEEDS[0])],
            "the first solve": _SMALL_SOLVE.split(),
            "the first demo sweep": ["-m", "sweeps.grid", "--out", f"{folder}/out"],
        }
        for number, (title, words) in enumerate(commands.items()):
            _show_once(title, _seconds(*words, MMLP_CACHE_DIR=f"{folder}/cache-{number}"))


def first_job() -> None:
    """From a cache that ``warm-up`` filled, and that is then made read-only."""
    with tempfile.TemporaryDirectory() as cache:
        _show_once("warm-up", _seconds("-m", "mmlp", "warm-up", MMLP_CACHE_DIR=cache))
        files = set(Path(cache).rglob("*"))
        for path in files:
            path.chmod(0o555)
        for title, cpu in (("the first job", {}), ("the same on another CPU", _OTHER_CPU)):
            ratios = [
                _seconds("-c", _FIRST_JOB, str(seed), MMLP_CACHE_DIR=cache, **cpu)
                / _import_seconds()
                for seed in REPORT_SEEDS
            ]
            figure = f"median {median(ratios):.1f}x importing numba, worst {max(ratios):.1f}x"
            show(title, figure, f"{_FIRST_JOB_TARGET}x", median(ratios) <= _FIRST_JOB_TARGET)
        if set(Path(cache).rglob("*")) != files:  # Permissions do not bind root.
            raise SystemExit("the first job wrote to the cache")
