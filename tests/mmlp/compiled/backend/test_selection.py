"""Under a numba whose private parts have moved, mmlp warns, does without them, and stays right."""

import warnings

import pytest
from numba.core import compiler, cpu, lowering

import mmlp
from mmlp._compiled import decorators
from mmlp._compiled.backend import compilers, selection
from mmlp._compiled.backend.overrides.marking import overriding
from tests.mmlp.compiled.backend.programs import COMPILED, run_program


def test_the_tested_numba_takes_all_overrides_and_the_cache():
    assert decorators.COMPILER.name == compilers.overridden().name
    assert decorators.CAN_CACHE


def test_a_renamed_method_leads_to_the_stock_compiler_and_the_same_draw(tmp_path):
    rename = """
from numba.core.codegen import CPUCodeLibrary as library
library._check_symbols = library._verify_declare_only_symbols
del library._verify_declare_only_symbols
caller = library._finalize_final_module
names = [name.replace("_verify_declare_only", "_check") for name in caller.__code__.co_names]
caller.__code__ = caller.__code__.replace(co_names=tuple(names))
"""
    process = run_program(tmp_path, rename)
    network = mmlp.Network([mmlp.Edge(0, 1, mmlp.Uniform(0, 1000))], 0, 1)
    time = mmlp.Environment(network).step([(0,)])[0][0]
    assert process.stdout.split() == [str(time), COMPILED], process.stderr
    assert process.stderr.count("RuntimeWarning") == 1
    assert "_verify_declare_only_symbols" in process.stderr
    assert "uses numba's stock compiler, which" in process.stderr
    assert list(tmp_path.glob("*/draw_round-*"))  # The cache still works.


def _variables_are_tracked(monkeypatch):
    """Have numba read a float as 0 unless it saw it assigned. Only our lowering goes wrong."""
    store, load = lowering.Lower.storevar, lowering.Lower.loadvar

    def storevar(self, value, name, argidx=None):
        vars(self).setdefault("assigned", set()).add(name)
        store(self, value, name, argidx)

    def loadvar(self, name):
        is_assigned = name in vars(self).get("assigned", ())
        value = load(self, name)
        return value if is_assigned or str(value.type) != "double" else value.type(0.0)

    monkeypatch.setattr(lowering.Lower, "storevar", storevar)
    monkeypatch.setattr(lowering.Lower, "loadvar", loadvar)


def _private_option_is_gone(monkeypatch):
    finalize = cpu.CPUTargetOptions.finalize

    def refuse_option(self, flags, options):
        if "_nrt" in options:
            raise KeyError("Unrecognized options")
        finalize(self, flags, options)

    monkeypatch.setattr(cpu.CPUTargetOptions, "finalize", refuse_option)


def _loading_has_moved(monkeypatch):
    monkeypatch.delattr(compiler.CompileResult, "_rebuild")


@pytest.mark.parametrize(
    ("change", "expected", "can_cache", "words"),
    [
        (_variables_are_tracked, compilers.stock, True, "gave a wrong result"),
        (_private_option_is_gone, compilers.stock_with_public_options, True, "reference counts"),
        (_loading_has_moved, compilers.overridden, False, "keeps no kernels on disk"),
    ],
)
def test_only_what_fails_is_given_up(change, expected, can_cache, words, monkeypatch):
    # The cache holds notes that this version of numba has passed, which must not count now.
    change(monkeypatch)
    with warnings.catch_warnings(record=True, action="always") as caught:
        chosen, is_cached = selection.select_backend()
    assert (chosen.name, is_cached) == (expected().name, can_cache)
    (warning,) = caught
    assert words in str(warning.message)


def test_overriding_refuses_a_method_with_other_parameters():
    class Base:
        def method(self, value, new_argument): ...

    with pytest.raises((TypeError, RuntimeError)):  # Python 3.11 wraps it in the second.

        class Derived(Base):
            @overriding
            def method(self, value): ...
