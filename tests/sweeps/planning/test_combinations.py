"""Which combinations a sweep runs: blocks, repeated seeds, and spares that fit only some k."""

import json
import random
import shlex

import pytest

import mmlp
from sweeps import analysis
from sweeps._planning.option_values import seeds_as_typed
from sweeps._planning.plan import make_plan
from sweeps._planning.spec import make_spec
from sweeps.grid import main
from tests.mmlp.reading.samples import TABLE
from tests.sweeps.planning.test_parameters import Takes


def run_ids(file=None, **options):
    return [run.run_id for run in make_plan(make_spec(file, **options)).runs]


@pytest.fixture
def dry_run(capsys):
    """A function from flags to the ids of their runs, and what went to standard error."""

    def listed(flags):
        assert main([*shlex.split(flags), "--dry-run"]) == 0
        printed = capsys.readouterr()
        return [line.split()[0] for line in printed.out.splitlines()], printed.err

    return listed


@pytest.fixture
def spec_file(tmp_path):
    """A function that writes a spec file with these keys and blocks."""

    def write(top, *blocks):
        lines = []
        for heading, table in [("", top), *(("[[block]]", block) for block in blocks)]:
            lines += [heading, *(f"{key} = {json.dumps(value)}" for key, value in table.items())]
        (tmp_path / "spec.toml").write_text("\n".join(lines))
        return tmp_path / "spec.toml"

    return write


def test_repeated_seeds_add_up(dry_run):
    expected = run_ids(sizes=2, seeds=[0, 1, 2, 10, 11])
    assert dry_run("--sizes 2 --seeds 10-11 --seeds 2 --seeds 1-2")[0] == expected
    assert dry_run("--sizes 2 --seeds 0-1,2,10-11")[0] == expected
    assert run_ids(sizes=2, seeds=["0-1", 2, "10-11"]) == expected


def test_any_seeds_can_be_typed():
    generator = random.Random(0)
    for _ in range(200):
        seeds = sorted(generator.sample(range(8), generator.randint(1, 8)))
        assert list(make_spec(seeds=seeds_as_typed(seeds)).seeds) == seeds


def test_a_spare_is_left_out_only_where_k_is_too_small(dry_run, sweep_without_ray, tmp_path):
    ids, printed = dry_run("--sizes 3 --k 2 3 --spare 0 2 --seeds 1")
    options = {"sizes": 3, "seeds": 1, "policies": "sdcb"}
    assert ids == run_ids(k=2, **options) + run_ids(k=3, spare=[0, 2], **options)
    assert "Left out: k=2 with spare=2." in printed

    outcome = sweep_without_ray(tmp_path, sizes=2, k=1, spare=[0, 1], seeds=1, rounds=5)
    assert outcome.run_ids == run_ids(sizes=2, k=1, seeds=1)  # No spare is left, so clcb stays.
    assert "Left out: k=1 with spare=1." in outcome.notes[0]
    with pytest.raises(mmlp.InputError, match="spare must be less than k"):
        run_ids(k=[1, 2], spare=2)


CHOICES = {
    "sizes": [2, [2, 3]],
    "k": [2, [1, 3]],
    "spare": [0, [0, 1]],
    "capacities": [2, "1-3"],
    "deadline": [3, ["none", 2]],
    "policies": ["thompson", "sdcb:scale=[0.5,1]"],
    "seeds": [1, "1-2"],
}


def test_blocks_give_the_union_of_their_own_sweeps(spec_file):
    generator = random.Random(0)

    def some_options(count):
        names = generator.sample(list(CHOICES), count)
        return {name: generator.choice(CHOICES[name]) for name in names}

    for _ in range(25):
        top = {"sizes": 2} | some_options(3)
        blocks = [some_options(generator.randrange(4)) for _ in range(generator.randint(1, 3))]
        flags = some_options(1)
        expected = {run_id for block in blocks for run_id in run_ids(**top | block | flags)}
        runs = make_plan(make_spec(spec_file(top, *blocks), **flags)).runs
        assert sorted(run.run_id for run in runs) == sorted(expected)
        assert [run.seed for run in runs] == sorted(run.seed for run in runs)


def test_shared_options_go_to_the_blocks_that_can_use_them(spec_file, tmp_path):
    (tmp_path / "net.csv").write_text(TABLE, "utf-8")
    ends = {"source": "Zürich", "sink": "007"}
    file = spec_file({"grid": "sigma=0.2", **ends}, {"sizes": 2}, {"network": "net.csv"})
    expected = run_ids(sizes=2, grid="sigma=0.2")
    expected += run_ids(network=tmp_path / "net.csv", max_time=9, **ends)
    assert sorted(run_ids(file, max_time=9)) == sorted(expected)


def test_each_block_has_its_own_rounds(spec_file, sweep_without_ray, tmp_path):
    top = {"sizes": 2, "policies": "sdcb", "seeds": 2, "rounds": 3}
    file = spec_file(top, {}, {"seeds": "1-2", "rounds": 7})
    assert sweep_without_ray(tmp_path / "out", spec=file).computed == 3
    runs = analysis.load_runs(tmp_path / "out")
    assert dict(zip(runs["seed"], runs["rounds"], strict=True)) == {0: 3, 1: 7, 2: 7}
    assert sweep_without_ray(tmp_path / "out", spec=file).computed == 0


def test_a_block_without_runs_leaves_the_others(spec_file):
    file = spec_file({"sizes": 2, "spare": 1}, {"k": 1}, {"k": 2})
    assert run_ids(file) == run_ids(sizes=2, spare=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[block]\nsizes = 2", r"starts with \[\[block\]\]"),
        ("[[blocks]]\nsizes = 2", "did you mean 'block'"),
        ("[[block]]\nsize = 2", "block 1 .*did you mean 'sizes'"),
        ("[[block]]\n[[block.block]]", "key in block 1"),
        ("[[block]]\nsizes = 2\n[[block]]\nk = 2", "block 2: neither sizes nor a network"),
        ("sizes = 2\n[[block]]\n[[block]]\nk = 0", "block 2: k must be"),
        ("sizes = 2\n[[block]]\n[[block]]\npolicies = 'sdbc'", "block 2: .*did you mean 'sdcb'"),
        ("sizes = 2\n[[block]]\nout = 'here'", "out holds for the whole sweep"),
        ("jitter = 1\n[[block]]\nsizes = 2", "jitter applies to a network"),
        ("[[block]]\nnetwork = 'a'\n[[block]]\nsizes = 2\njitter = 1", "block 2: jitter applies"),
        ("sizes = 2\nseeds = 2000000\n[[block]]\n[[block]]\nk = 1", "limited to"),
    ],
)
def test_a_bad_block_is_refused(text, message, tmp_path):
    (tmp_path / "spec.toml").write_text(text)
    with pytest.raises(mmlp.InputError, match=message):
        run_ids(tmp_path / "spec.toml")


def test_the_manifest_can_repeat_a_sweep_with_blocks(
    spec_file, sweep_without_ray, dry_run, tmp_path
):
    (tmp_path / "log.csv").write_text("from,to,ms\na,b,1\na,b,2\na,b,4\n")
    log = {"network": "log.csv", "source": "a", "sink": "b", "k": 1}
    blocks = [{"sizes": 2, "policies": "sdcb:scale=[0.5,1]"}, log, log | {"replay": True}]
    out = tmp_path / "out"
    outcome = sweep_without_ray(out, spec=spec_file({"seeds": 1, "rounds": 3}, *blocks))
    assert (outcome.computed, outcome.failures) == (6, [])

    manifest = json.loads((out / "sweep.json").read_text())
    assert [network["replay"] for network in manifest["networks"].values()] == [False, True]
    (sweep,) = manifest["sweeps"]
    commands = sweep["command"].replace("python -m sweeps.grid", "").split("&&")
    assert [run_id for flags in commands for run_id in dry_run(flags)[0]] == outcome.run_ids
    tables = sweep["spec"].pop("block")
    assert run_ids(spec_file(sweep["spec"], *tables)) == outcome.run_ids


def test_the_manifests_command_keeps_a_list_whole(sweep_without_ray, dry_run, tmp_path):
    policy = mmlp.PolicySpec.parse(Takes, x=[1, 2], y="3", z=None)
    outcome = sweep_without_ray(tmp_path, sizes=2, policies=policy, seeds=1, rounds=3)
    command = json.loads((tmp_path / "sweep.json").read_text())["sweeps"][0]["command"]
    assert dry_run(command.removeprefix("python -m sweeps.grid"))[0] == outcome.run_ids
