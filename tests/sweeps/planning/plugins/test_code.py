"""A policy in a script or a notebook gets new runs with any edit, and none without one."""

import os
import subprocess
import sys

import pytest

from sweeps._planning.plugins.code import PluginCode

CELL = """
import dataclasses, functools, numpy as np, mmlp
import helper_module
LEVEL, TABLE, NAMES = 1, {"a": [np.array([1.0])]}, {"x", "y", "z"}

@dataclasses.dataclass
class Settings:
    depth: int = 1

SETTINGS = Settings()

@functools.cache
def helper(n):
    return 1 if n < 1 else helper(n - 1)

def make(offset):
    return lambda: offset

shifted = make(1)

class Base(mmlp.Policy):
    def update(self, paths, times, weight=1):
        pass

class Mine(Base):
    factor = 1
    @property
    def size(self):
        return 1
    @staticmethod
    def pick():
        return [1 for _ in NAMES]
    def select(self):
        inner = lambda: 1
        print(helper_module.f(), super())
        return LEVEL, TABLE, SETTINGS.depth, helper(2), shifted(), inner()
"""
# Each of these occurs in the cell, and is edited by turning its 1 into a 2.
EDITS = [
    "NAMES = 1",
    "array([1",
    "int = 1",
    "return 1 if",
    "make(1",
    "weight=1",
    "factor = 1",
    "        return 1\n",
    "[1 for",
    "lambda: 1",
]


@pytest.fixture
def digest(tmp_path, monkeypatch):
    """A function that runs a cell, and returns the digest of its class with the PluginCode."""
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "helper_module.py").write_text("def f(): return 1")
    monkeypatch.delitem(sys.modules, "helper_module", raising=False)

    def digest_of(cell):
        names = {"__name__": "__main__"}
        exec(cell, names)
        code = PluginCode()
        return code.add("__main__:Mine", names["Mine"]), code

    return digest_of


@pytest.mark.parametrize("edit", EDITS)
def test_every_edit_in_a_notebook_counts(edit, digest):
    assert digest(CELL)[0] == digest(f"\n\nunused = 5{CELL}")[0]
    assert digest(CELL)[0] != digest(CELL.replace(edit, edit.replace("1", "2")))[0]


def test_a_local_module_that_it_uses_is_watched_and_sent(digest, tmp_path):
    before, code = digest(CELL)
    (tmp_path / "helper_module.py").write_text("def f(): return 2")
    assert digest(CELL)[0] != before
    assert (list(code.modules), code.cautions) == (["helper_module"], [])


def test_only_third_party_packages_count_as_libraries(digest):
    _, code = digest(CELL.replace("inner()", "np.pi"))  # The class also uses mmlp.Policy.
    assert code.libraries == {"numpy"}


def test_what_cannot_be_followed_is_said(digest):
    _, code = digest(CELL.replace("inner()", "open('weights').read()"))
    assert "it uses open" in code.cautions[0]


def test_a_script_has_one_digest_in_every_process(digest, tmp_path):
    ending = (
        f"from {PluginCode.__module__} import *\nprint(PluginCode().add('__main__:Mine', Mine))"
    )
    found = []
    for hash_seed, cell in enumerate([CELL, CELL, CELL.replace("return 1 if", "return 2 if")]):
        (tmp_path / "script.py").write_text(cell + ending)
        environment = {**os.environ, "PYTHONHASHSEED": str(hash_seed)}
        found.append(
            subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, env=environment)
        )
    assert found[0] == found[1] != found[2]
