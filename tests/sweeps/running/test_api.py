"""The keywords of ``sweeps.run``, as Python, an editor and mypy see them."""

import inspect
import re
import subprocess
import sys
import typing
from unittest import mock

import pytest

import mmlp
import sweeps
from sweeps._planning.spec import OPTION_NAMES
from sweeps._running import api
from tests.sweeps.support import ROOT

PARAMETERS = inspect.signature(sweeps.run).parameters


@pytest.fixture
def spec_of(monkeypatch):
    """Call ``sweeps.run``, but return the spec that it would run."""
    monkeypatch.setattr(api, "execute", lambda plan, quiet: plan.spec)
    return sweeps.run


def test_every_option_is_a_typed_and_documented_keyword():
    assert set(PARAMETERS) == {"spec", "quiet", *OPTION_NAMES}
    assert set(typing.get_type_hints(sweeps.run)) == {"return", *PARAMETERS}
    headings = re.findall(r"^([\w, ]+) : ", inspect.getdoc(sweeps.run), re.MULTILINE)
    assert ", ".join(headings).split(", ") == list(PARAMETERS)
    for name in OPTION_NAMES:
        assert PARAMETERS[name].kind is inspect.Parameter.KEYWORD_ONLY
        assert PARAMETERS[name].default is None


def test_every_option_is_passed_on():
    options = {name: object() for name in OPTION_NAMES}
    with mock.patch.multiple(
        api, make_spec=mock.DEFAULT, make_plan=mock.Mock(), execute=mock.Mock()
    ):
        sweeps.run("spec.toml", **options)
        api.make_spec.assert_called_once_with("spec.toml", **options)


def test_only_keywords_that_are_given_override_a_file_and_its_preset(spec_of, tmp_path):
    file = tmp_path / "spec.toml"
    file.write_text('preset = "counterexample"\nk = 1\n')
    spec = spec_of(file, seeds=2, k=None)
    assert (spec.k, spec.rounds, spec.seeds) == ((1,), 5_000, range(2))
    spec = spec_of(file, k=2, rounds=10_000)  # These are the defaults.
    assert (spec.k, spec.rounds) == ((2,), 10_000)


def test_a_misspelt_keyword_gets_a_suggestion(spec_of):
    with pytest.raises(mmlp.InputError, match="did you mean 'rounds'"):
        spec_of(sizes=2, round=5)
    assert spec_of(sizes=2, round=None) == spec_of(sizes=2)


CALLS = """\
import pathlib, numpy, mmlp, sweeps
sweeps.run("spec.toml", sizes=3, k=[1, 2], capacities=["1-4", 2], seeds=range(3), quiet=True)
sweeps.run(network=[mmlp.counterexample(), pathlib.Path("a.csv"), "b.csv"], lost=[0, "n/r"])
sweeps.run(sizes=numpy.arange(2, 5), deadline=[None, 3], policies=["sdcb", mmlp.Learner]).failures
sweeps.run(round=5)
sweeps.run(rounds="many")
sweeps.run(network=5)
sweeps.run().failure
"""


def test_mypy_accepts_sound_calls_and_flags_others(tmp_path):
    (tmp_path / "calls.py").write_text(CALLS)
    command = [sys.executable, "-m", "mypy", tmp_path / "calls.py"]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    errors = re.findall(r":(\d+): error: .*\[([\w-]+)\]$", output, re.MULTILINE)
    expected = [("5", "call-arg"), ("6", "arg-type"), ("7", "arg-type"), ("8", "attr-defined")]
    assert errors == expected, output
