"""From flags, files and presets to a plan, and the errors on the way."""

import socket

import pytest

from sweeps._planning.plan import make_plan
from sweeps._planning.spec import make_spec
from sweeps.grid import main
from tests.mmlp.reading.samples import SAVED_AS, TABLE


def test_dry_run_lists_the_runs_and_starts_nothing(tmp_path, capsys):
    flags = "--sizes 3 4 --k 2 3 --capacities 1-4 2 --grid default sigma=0.3 --seeds 3 --dry-run"
    assert main([*flags.split(), "--out", str(tmp_path / "out")]) == 0
    assert len(set(capsys.readouterr().out.splitlines())) == 2 * 2 * 2 * 2 * 3 * 2
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("form", SAVED_AS)
def test_flags_override_a_spec_however_it_was_saved(form, tmp_path):
    (tmp_path / "net.csv").write_text(TABLE, "utf-8")
    text = 'network = "net.csv"\nsource = "Zürich"\nsink = "007"\n'
    text += "k = [1, 2]\nseeds = 9\nmax-time = 5\n"
    (tmp_path / "spec.toml").write_bytes(SAVED_AS[form](text))
    plan = make_plan(make_spec(tmp_path / "spec.toml", seeds=2))
    assert len(plan.runs) == 2 * 2 * 2
    assert [network.max_time for network in plan.inputs.networks.values()] == [5]


def test_a_spec_from_windows_or_a_word_processor(tmp_path):
    (tmp_path / "spec.toml").write_text('policies = [“sdcb”]\nout = "C:\\Users\\me"\n', "utf-8")
    spec = make_spec(tmp_path / "spec.toml")
    assert (spec.policies, spec.out) == (("sdcb",), "C:\\Users\\me")


def test_presets():
    paper = make_spec(preset="paper")
    demo = make_spec()
    assert (paper.sizes, paper.k, paper.seeds, paper.rounds) == ((5,), (2,), range(20), 250_000)
    assert min(len(demo.sizes), len(demo.k), len(demo.capacities)) > 1
    assert make_spec(preset="paper", network="counterexample").sizes == ()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--size 3", "did you mean '--sizes'"),
        ("--policies sdbc", "did you mean 'sdcb'"),
        ("--preset papr", "did you mean 'paper'"),
        ("--grid sigam=1", "did you mean 'sigma'"),
        ("--capacities 4-1", "at least 4"),
        ("--seeds 9-3", "at least 9"),
        ("--seeds many", "such as 100-119"),
        ("--run-timeout 0", "above 0"),
        ("--seeds 0", "at least 1"),
        ("--seeds 99999999", "limited to"),
        ("--k 65", "limited to 64"),
        ("--sizes 30 --policies sdcb:oracle=exact --capacities 2", "oracle=approx"),
        ("--jitter 0.3", "none is given"),
        ("--network missing.json", "no such file"),
        ("--network topohub:topozoo/Abilene --source Seatle --sink 0", "did you mean 'Seattle'"),
        ("typo.toml", "did you mean 'rounds'"),
        ("missing.toml", "No such file"),
        ("--out typo.toml/inside", "cannot"),
        ("--address 127.0.0.1:CLOSED", "cannot join"),
    ],
)
def test_bad_input_fails_before_ray_starts(flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        "sweeps._running.connection.session.local_ray", lambda *_: pytest.fail("Ray was started")
    )
    (tmp_path / "typo.toml").write_text("round = 5")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert main(flags.replace("CLOSED", str(closed.getsockname()[1])).split()) == 2
    assert message in capsys.readouterr().err
