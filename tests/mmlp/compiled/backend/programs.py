"""A small program that needs two kernels, and a way to run it in a new process."""

import os
import subprocess
import sys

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
    """Return the two words that PROGRAM prints. It must succeed, and say nothing else."""
    process = run_program(cache, before, cwd)
    assert (process.returncode, process.stderr) == (0, "")
    time, origin = process.stdout.split()
    return time, origin
