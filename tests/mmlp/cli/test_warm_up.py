"""``python -m mmlp warm-up`` leaves no kernel to compile."""

import dataclasses
import io
import itertools
import json
import math
import os
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import mmlp
from mmlp._cli import warm_up
from mmlp._cli.solve import main
from mmlp._compiled.backend import first_call
from mmlp._compiled.backend.cache_folder import CacheFolders
from mmlp._compiled.backend.struct_type import StructType
from mmlp._compiled.decorators import KERNELS
from mmlp._compiled.structs import Struct

OBJECTIVES = ({}, {"spare": 1}, {"deadline": 4.0})


def networks():
    """Return networks that are unlike those of the warm-up: one on a lattice, and one off it."""
    laws = itertools.cycle([mmlp.Gamma(2, 1), mmlp.Uniform(1, 3), mmlp.Discrete([1.1, 2.7])])
    pairs = ("sa", "sb", "ab", "at", "bt", "st")
    edges = [mmlp.Edge(*pair, next(laws), 2) for pair in pairs]
    return mmlp.grid(3, 1, 2), mmlp.Network(edges, "s", "t")


def use_solver(network, objective):
    for method in ("exact", "approx"):
        paths = mmlp.solve(network, 2, method=method, **objective).paths
        oracle = mmlp.Oracle(network, 2, 6, method, **objective)
        oracle.best([[0, 0.2, 0.5, 0.5, 1, 1]] * len(network.edges), start=paths)
    mmlp.expected_longest(network, paths, lattice_size=50)
    mmlp.finishing_time(network, mmlp.least_total_paths(network, 2))


def use_policy(spec, network, objective, file):
    router = mmlp.Router(network, 2, policy=spec, **objective)
    for times in ([2, mmlp.AtLeast(2)], [math.inf, None], [1.5, 3.0]) * 3:
        router.start(avoid=[0]).finish(times)
    with router.start():
        router.forget([1])
    router.save(file)
    mmlp.Router.load(file).start()
    policy = mmlp.load_policy(file)
    paths = policy.select()
    policy.update(paths, mmlp.Environment(network).step(paths))
    mmlp.simulate(network, 2, spec, 12, **objective)
    mmlp.simulate(network, 2, spec, 12, feedback="routes", **objective)


def use_everything(file):
    for network, objective in itertools.product(networks(), OBJECTIVES):
        use_solver(network, objective)
    cases = itertools.cycle(itertools.product(OBJECTIVES, networks()))
    for name, oracle in itertools.product(mmlp.POLICIES, ("exact", "approx")):
        objective, network = next(cases)
        sees_only_means = name in ("clcb", "clcb-lex", "combucb1")
        use_policy(f"{name}:oracle={oracle}", network, {} if sees_only_means else objective, file)
    mirrors = dataclasses.replace(networks()[1], source=mmlp.AnyOf(["s", "a", "b"]))
    mmlp.hedge(mirrors, 3)
    for oracle in ("exact", "approx"):
        use_policy(f"adaptive:oracle={oracle}", mirrors, {"spare": 1}, file)


def overloads():
    return {(kernel.__name__, types) for kernel in KERNELS for types in kernel.signatures}


def structs_in(types):
    """Yield the classes of the structs among some numba types, and of those within them."""
    for numba_type in types:
        if isinstance(numba_type, StructType):
            yield numba_type.instance_class
            yield from structs_in(numba_type.fields.values())


def leaf_classes(base):
    for subclass in base.__subclasses__():
        yield from leaf_classes(subclass) if subclass.__subclasses__() else [subclass]


def print_what_the_steps_miss(file):
    """Print the kernels that they never reach, as JSON. This needs a process of its own."""
    warnings.simplefilter("error")
    for title, step in warm_up.steps().items():
        # For mirrors and disjoint routes one policy will do, as all of them take another minute.
        if warm_up.WITH_ROUTE_OPTIONS not in title or title.startswith("adaptive"):
            step()
    warmed = overloads()
    missed = [kernel.__name__ for kernel in KERNELS if not kernel.signatures]
    # A kernel has a form for each oracle, estimator or kind of bounds. Each of those is a struct.
    passed = {struct for _, types in warmed for struct in structs_in(types)}
    missed += [struct.__name__ for struct in leaf_classes(Struct) if struct not in passed]
    warnings.simplefilter("ignore")
    use_everything(file)
    missed += map(str, overloads() - warmed)
    print(json.dumps(missed))


@pytest.mark.timeout(900)  # With an empty cache, it may be the one to compile everything.
def test_after_the_steps_no_kernel_is_left_to_compile(tmp_path):
    program = f"import sys, {__name__} as test; test.print_what_the_steps_miss(sys.argv[1])"
    process = subprocess.run(
        [sys.executable, "-c", program, tmp_path / "router.npz"],
        cwd=Path(__file__).parents[3],
        capture_output=True,
        text=True,
    )
    assert process.returncode == 0, process.stderr
    assert json.loads(process.stdout) == []


@pytest.fixture
def use_folders(monkeypatch):
    """Return a function that gives the command other folders, and one step that stores a file."""

    def use(chosen, *usual):
        folders = CacheFolders(chosen, list(usual))
        monkeypatch.setattr(warm_up, "CACHE_FOLDERS", folders)
        monkeypatch.setattr(warm_up, "steps", lambda: {"one": lambda: folders.write("kernel", b"")})
        monkeypatch.setattr(warm_up.compileall, "compile_dir", lambda *_, **__: True)
        monkeypatch.setattr(first_call, "_is_announced", False)

    return use


def test_the_command_fills_the_packages_folder_and_logs_its_steps(use_folders, tmp_path, capsys):
    use_folders(None, tmp_path / "home", tmp_path / "package")
    assert main(["warm-up"]) == 0
    assert os.listdir(tmp_path / "package") == ["kernel"]
    output = capsys.readouterr()
    assert f"All kernels are in {tmp_path / 'package'}." in output.out
    assert output.err == "1/1 one\n"


def test_a_terminal_gets_a_bar(use_folders, tmp_path, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    use_folders(tmp_path)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    assert main(["warm-up"]) == 0
    assert "1/1" in terminal.getvalue()
    assert "done" in terminal.getvalue()


def test_a_chosen_folder_that_cannot_be_written_is_an_error(use_folders, tmp_path, capsys):
    (tmp_path / "file").touch()
    use_folders(tmp_path / "file" / "cache", tmp_path / "home")
    assert main(["warm-up"]) == 2
    assert "error: cannot write to" in capsys.readouterr().err
