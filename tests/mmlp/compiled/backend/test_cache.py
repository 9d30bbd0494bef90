"""The disk cache of kernels, as a series of new processes meets it."""

import errno
import shutil
from pathlib import Path

import mmlp
from tests.mmlp.compiled.backend.programs import (
    CALLEE,
    CALLER,
    COMPILED,
    LOADED,
    run_program,
    time_and_origin,
)

# Root may write anywhere. With this code first, it gives that up, and permissions bind it too.
OBEY_PERMISSIONS = """
import ctypes, os, struct
if os.geteuid() == 0:
    version_and_process = ctypes.create_string_buffer(struct.pack("Ii", 0x20080522, 0))
    assert ctypes.CDLL(None).capset(version_and_process, bytes(24)) == 0
"""
ON_A_TERMINAL = "import sys; sys.stderr.isatty = lambda: True\n"


def copy_package(folder):
    """Copy mmlp with its bytecode, and without any kernels that are kept inside it."""
    kernels = shutil.ignore_patterns("[0-9a-f]" * 20)
    return Path(shutil.copytree(Path(mmlp.__file__).parent, folder / "mmlp", ignore=kernels))


def test_kernels_compile_once_and_again_when_a_callee_in_another_file_changes(tmp_path):
    copy = copy_package(tmp_path)
    cache = tmp_path / "cache"

    time, origin = time_and_origin(cache, cwd=tmp_path)
    assert time != "0.0"
    assert origin == COMPILED
    assert time_and_origin(cache, cwd=tmp_path) == (time, LOADED)

    # This edit makes every uniform draw 0.
    samplers = copy / "_compiled" / "rng" / "scalar.py"
    samplers.write_text(samplers.read_text().replace("* 2.0**-52", "* 0.0"))
    assert time_and_origin(cache, cwd=tmp_path) == ("0.0", COMPILED)


def test_the_cache_works_without_flock(tmp_path):
    code = errno.ENOLCK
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


def test_a_read_only_cache_serves_another_cpu_and_what_it_lacks_is_announced(tmp_path):
    copy_package(tmp_path)
    cache = tmp_path / "cache"
    first = run_program(cache, ON_A_TERMINAL, cwd=tmp_path)
    time, _ = first.stdout.split()
    assert first.stderr.count("mmlp is compiling") == 1
    assert "The result is kept" in first.stderr

    for file in cache.glob(f"*/{CALLEE}-*"):
        file.unlink()
    files = sorted(tmp_path.rglob("*"))
    for path in (tmp_path, *files):
        path.chmod(0o555)
    service = run_program(
        cache,
        OBEY_PERMISSIONS + ON_A_TERMINAL,
        cwd=tmp_path,
        HOME=str(tmp_path / "missing"),
        XDG_CACHE_HOME="",
        NUMBA_CACHE_DIR="",
        NUMBA_CPU_NAME="generic",
    )
    for path in (tmp_path, *files):
        path.chmod(0o755)
    assert service.stdout.split() == [time, LOADED], service.stderr
    assert "set MMLP_CACHE_DIR" in service.stderr
    assert sorted(tmp_path.rglob("*")) == files


def test_without_the_compiler_mmlp_imports_and_says_what_it_needs(tmp_path):
    process = run_program(tmp_path, "import mmlp; print(mmlp.grid(2))", NUMBA_DISABLE_JIT="1")
    assert "4 nodes" in process.stdout
    error = process.stderr.splitlines()[-1]
    assert error.startswith("mmlp.MMLPError: mmlp's kernels run only when")
