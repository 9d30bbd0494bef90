import os
import shutil
import subprocess
import sys
from pathlib import Path

import mmlp

PROGRAM = """
import sys, mmlp
from mmlp._runs.environment import _draw_all
network = mmlp.Network([mmlp.Edge(0, 1, mmlp.Discrete(range(1000)))], 0, 1)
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
