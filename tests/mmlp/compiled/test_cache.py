import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mmlp

PROGRAM = """
import sys, mmlp
from mmlp._runs.environment import _draw_all
network = mmlp.Network([mmlp.Edge(0, 1, mmlp.Uniform(0, 1000))], 0, 1)
print(mmlp.Environment(network).step([(0,)])[0][0], len(_draw_all.stats.cache_hits))
assert not {"ray", "matplotlib", "pandas"} & set(sys.modules)
"""


def test_kernels_compile_once_and_again_when_a_callee_in_another_file_changes(tmp_path):
    shutil.copytree(
        Path(mmlp.__file__).parent, tmp_path / "mmlp", ignore=shutil.ignore_patterns("__pycache__")
    )
    environment = {**os.environ, "MMLP_CACHE_DIR": str(tmp_path / "cache")}

    def run():
        return subprocess.check_output(
            [sys.executable, "-c", PROGRAM], cwd=tmp_path, env=environment, text=True
        ).split()

    time, hits = run()
    assert (hits, run()) == ("0", [time, "1"])
    callee = tmp_path / "mmlp" / "_compiled" / "random.py"
    callee.write_text(callee.read_text().replace("* 2.0**-52", "* 0.0"))
    assert time != "0.0"
    assert run() == ["0.0", "0"]


def run_in(cache, before="", **variables):
    environment = {**os.environ, "MMLP_CACHE_DIR": str(cache), **variables}
    command = [sys.executable, "-c", before + PROGRAM]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=100)


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_the_cache_works_without_flock(code, tmp_path):
    broken = f"import fcntl\ndef fail(*_): raise OSError({code}, 'no locks')\nfcntl.flock = fail"
    assert [run_in(tmp_path, broken).stdout.split()[1] for _ in range(2)] == ["0", "1"]


def test_a_damaged_file_is_compiled_again_and_its_callers_are_not(tmp_path):
    def damage(kernel):
        (file,) = (each for each in tmp_path.glob(f"*/{kernel}-*") if not each.suffix)
        file.write_bytes(file.read_bytes()[:-9] + b"different")

    # numba numbers the functions that it compiles, so after this the callee gets another symbol.
    other_work = "import numba; numba.njit(lambda: 0)()"
    time = run_in(tmp_path).stdout.split()[0]
    damage("_draw_continuous")
    assert run_in(tmp_path, other_work).stdout.split() == [time, "1"]
    damage("_draw_all")
    assert run_in(tmp_path).stdout.split() == [time, "0"]


def test_without_the_compiler_mmlp_imports_and_says_what_it_needs(tmp_path):
    done = run_in(tmp_path, "import mmlp; print(mmlp.grid(2))", NUMBA_DISABLE_JIT="1")
    assert "4 nodes" in done.stdout
    assert done.stderr.splitlines()[-1].startswith("mmlp.MMLPError: mmlp's kernels run only when")
