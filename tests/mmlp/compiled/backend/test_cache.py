"""The disk cache of kernels, as a series of new processes meets it."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mmlp

# Two kernels that ``Environment.step`` runs, of which the first calls the second.
KERNELS_MODULE = "mmlp._runs.sampler"
CALLER = "draw_round"
CALLEE = "_draw_continuous"

# It prints a drawn time, and then 1 if the caller was loaded from disk, or 0 if it was compiled.
PROGRAM = f"""
import sys, mmlp
from {KERNELS_MODULE} import {CALLER} as caller
network = mmlp.Network([mmlp.Edge(0, 1, mmlp.Uniform(0, 1000))], 0, 1)
print(mmlp.Environment(network).step([(0,)])[0][0], len(caller.stats.cache_hits))
assert not {{"ray", "matplotlib", "pandas"}} & set(sys.modules)
"""
COMPILED = "0"
LOADED = "1"


def run_program(cache, before="", cwd=None, **variables):
    """Run the code ``before`` and then PROGRAM in a new process, with its cache in ``cache``."""
    return subprocess.run(
        [sys.executable, "-c", before + PROGRAM],
        env={**os.environ, "MMLP_CACHE_DIR": str(cache), **variables},
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=100,
    )


def time_and_origin(cache, before="", cwd=None):
    """Return the two words that PROGRAM prints. It must succeed."""
    process = run_program(cache, before, cwd)
    assert process.returncode == 0, process.stderr
    time, origin = process.stdout.split()
    return time, origin


def test_kernels_compile_once_and_again_when_a_callee_in_another_file_changes(tmp_path):
    copy = tmp_path / "mmlp"
    shutil.copytree(Path(mmlp.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    cache = tmp_path / "cache"

    time, origin = time_and_origin(cache, cwd=tmp_path)
    assert time != "0.0"
    assert origin == COMPILED
    assert time_and_origin(cache, cwd=tmp_path) == (time, LOADED)

    # This edit makes every uniform draw 0.
    samplers = copy / "_compiled" / "rng" / "scalar.py"
    samplers.write_text(samplers.read_text().replace("* 2.0**-52", "* 0.0"))
    assert time_and_origin(cache, cwd=tmp_path) == ("0.0", COMPILED)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_the_cache_works_without_flock(code, tmp_path):
    no_flock = f"import fcntl\ndef fail(*_): raise OSError({code}, 'no locks')\nfcntl.flock = fail"
    for expected in (COMPILED, LOADED):
        _, origin = time_and_origin(tmp_path, before=no_flock)
        assert origin == expected


def test_a_damaged_file_is_compiled_again_and_its_callers_are_not(tmp_path):
    def damage(kernel):
        (file,) = (file for file in tmp_path.glob(f"*/{kernel}-*") if file.suffix != ".lock")
        file.write_bytes(file.read_bytes()[:-9] + b"different")

    time, _ = time_and_origin(tmp_path)

    damage(CALLEE)
    # numba numbers the functions that it compiles, so after this the callee gets another symbol.
    other_work = "import numba; numba.njit(lambda: 0)()"
    assert time_and_origin(tmp_path, before=other_work) == (time, LOADED)

    damage(CALLER)
    assert time_and_origin(tmp_path) == (time, COMPILED)


def test_without_the_compiler_mmlp_imports_and_says_what_it_needs(tmp_path):
    process = run_program(tmp_path, "import mmlp; print(mmlp.grid(2))", NUMBA_DISABLE_JIT="1")
    assert "4 nodes" in process.stdout
    error = process.stderr.splitlines()[-1]
    assert error.startswith("mmlp.MMLPError: mmlp's kernels run only when")
