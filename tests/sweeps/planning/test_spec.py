import socket

import pytest

from sweeps._planning.plan import make_plan
from sweeps._planning.spec import make_spec
from sweeps.grid import main
from tests.mmlp.reading.samples import SAVED_AS, TABLE


def run_ids(**settings):
    return [cell.run_id for cell in make_plan(make_spec(**settings)).runs]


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


def test_seeds_may_be_a_range():
    whole = run_ids(sizes=2, policies="sdcb", seeds=120)
    for seeds in ("100-119", range(100, 120), list(range(100, 120))):
        assert run_ids(sizes=2, policies="sdcb", seeds=seeds) == whole[100:]


def test_presets():
    paper, demo = make_spec(preset="paper"), make_spec()
    assert (paper.sizes, paper.k, paper.seeds, paper.rounds) == ((5,), (2,), range(20), 250_000)
    assert min(len(demo.sizes), len(demo.k), len(demo.capacities)) > 1
    assert make_spec(preset="paper", network="counterexample").sizes == ()


def test_a_run_id_comes_from_what_defines_the_run():
    plain = run_ids(sizes=3, policies="sdcb", seeds=1, capacities=2)
    assert plain == run_ids(
        sizes=3, policies=["sdcb:scale=1.0", "sdcb"], seeds=1, capacities="2-2", rounds=7
    )
    assert plain[0] in run_ids(sizes=[4, 3], policies=["clcb", "sdcb"], capacities=["1-4", 2])
    for change in (
        {"policies": "sdcb:scale=0.5"},
        {"grid": "sigma=0.2"},
        {"k": 1},
        {"capacities": 3},
    ):
        assert plain != run_ids(
            **{"sizes": 3, "policies": "sdcb", "seeds": 1, "capacities": 2} | change
        )


def test_a_run_id_follows_a_files_content_not_its_name(tmp_path):
    def of(name, text, **more):
        (tmp_path / name).write_text(text, "utf-8")
        return run_ids(network=tmp_path / name, source="Zürich", sink="007", **more)

    assert of("a.csv", TABLE) == of("b.csv", TABLE.replace(",", ";"))
    assert of("a.csv", TABLE) != of("a.csv", TABLE.replace("1.5", "1.6"))
    assert of("a.csv", TABLE) != of("a.csv", TABLE, replay=True)


def test_a_run_id_follows_the_code_that_decides(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "edited.py").write_text("from edited_base import Base\nclass Policy(Base): pass")
    found = []
    for version in (1, 2):
        text = f"from tests.sweeps.policies import Slow as Base\nVERSION = {version}"
        (tmp_path / "edited_base.py").write_text(text)
        found.append(run_ids(sizes=3, policies="edited:Policy"))
    assert found[0] != found[1]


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
        "sweeps._running.cluster._start_local", lambda *_: pytest.fail("Ray was started")
    )
    (tmp_path / "typo.toml").write_text("round = 5")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert main(flags.replace("CLOSED", str(closed.getsockname()[1])).split()) == 2
    assert message in capsys.readouterr().err
