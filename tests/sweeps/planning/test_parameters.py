"""A policy's parameters: their text, their lists, and the ids and labels that they give."""

import collections
import copy
import dataclasses
import enum
import functools
import itertools
import math
import os
import pathlib
import random
import re
import subprocess
import sys
import threading

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.stats

import mmlp
from mmlp.frontend import parse_parameters
from sweeps import analysis
from sweeps._planning.option_values import value_as_typed
from sweeps._planning.plan import make_plan
from sweeps._planning.plugins.code import PluginCode
from sweeps._planning.policies import identify_policy
from sweeps._planning.runs import make_id
from sweeps._planning.spec import make_spec
from tests.sweeps.support import ROOT


class Takes:
    """Takes any parameter. It plays as sdcb does, with the scale ``weights[1000]`` if given."""

    def __init__(self, network, k, seed, weights=None, **others):
        scale = None if weights is None else float(weights[1000])
        self.inner = mmlp.make_policy("sdcb", network, k, seed, scale=scale)

    def select(self):
        return self.inner.select()

    def update(self, paths, times):
        self.inner.update(paths, times)


NAME = f"{__name__}:Takes"
Point = collections.namedtuple("Point", "x y")


@dataclasses.dataclass
class Settings:
    depth: object
    hidden: int = dataclasses.field(default=0, repr=False)


@dataclasses.dataclass
class Shown:
    depth: object

    def doubled(self):
        return 2 * self.depth


class Mode(enum.Enum):
    FAST = 1


class Opaque:
    def __init__(self, content):
        self.content = content

    def __repr__(self):
        return "Opaque()"

    @functools.wraps(abs)
    def method(self):
        return self.content


class Scaled:
    def __init__(self, function, factor):
        functools.update_wrapper(self, function)
        self.factor = factor


class DottedDict(dict):
    __getattr__ = dict.get


class Plugins(PluginCode):
    """Reads the code of ``Takes`` once for all tests."""

    add = staticmethod(functools.cache(PluginCode().add))


def identity_of(value):
    return identify_policy(mmlp.PolicySpec.parse(Takes, x=value), Plugins()).identity


def long_array(middle):
    array = np.ones(2000)
    array[1000] = middle
    return array


def containing_itself(item):
    items = [item]
    items.append(items)
    return items


def distinct_values():
    """Return values of which no two are the same, although many print alike."""
    values = [1, "1", 1.0, "1.0", True, "True", None, "None", [1], "[1]", (1,), "(1,)", {1}, b"1"]
    values += [np.array([1]), np.array([1, 2]), np.array([1, 2], np.int8), np.array([[1, 2]])]
    values += ["[1 2]", Mode.FAST, "Mode.FAST", Shown(1), "Shown(depth=1)", np.float32(1)]
    values += [pow, math.pow, np.exp, np.log, int, float, np.zeros((0, 2)), np.zeros((0, 3))]
    for number in (1.0, 1.0 + 1e-12):
        array = long_array(number)
        table = pd.DataFrame({"a": array, "b": "text"})
        values += [array, [array], {"a": (array,)}, Shown(array), Point(0, array), table]
        values += [table["a"], table.set_index("a"), table.astype("category"), pd.Index(array)]
        values += [table.convert_dtypes().astype({"a": "Float64"}), array.astype(object)]
        values += [np.array([0, number]), np.array([(0, number)], "i1,f8"), np.ma.array(array)]
        values += [str([0] * 20 + [number]), number * 1j]
        values += [DottedDict(a=number), nx.DiGraph([(0, 1, {"time": number})])]
        values += [Opaque(number), Opaque(number).method, Scaled(abs, number)]
        values += [functools.wraps(abs)(lambda x, number=number: number)]
        values += [lambda x, number=number: number * x, functools.partial(max, number)]
        values += [scipy.stats.norm(number), containing_itself(number), re.compile(str(number))]
        values += [{"a", "b", "c", number}, {Opaque(number), Opaque("a"), Opaque("b")}]
    values += [Settings(1, hidden=1), Settings(1, hidden=2), lambda x: x + 1, lambda x: x - 1]
    values += [pd.DataFrame({"a": [1]}), pd.DataFrame({"a": ["1"]}), pd.DataFrame({"b": [1]})]
    values += [pd.Series(pd.date_range("2020", periods=2, tz=zone)) for zone in (None, "UTC")]
    values += [mmlp.grid(2, seed) for seed in (0, 1)]
    return [*values, np.random.default_rng(0), np.random.default_rng(1)]


@pytest.fixture(scope="module")
def identities():
    return [identity_of(value) for value in distinct_values()]


def test_values_that_differ_get_their_own_ids_and_labels(identities):
    for first, second in itertools.combinations(identities, 2):
        assert first.policy_id != second.policy_id, (first, second)
        assert first.policy != second.policy


def test_ids_and_labels_are_the_same_in_every_process(identities):
    script = (
        f"from {__name__} import *\n"
        "np.set_printoptions(precision=2, threshold=1, legacy='1.25')\n"
        "pd.set_option('display.max_rows', 2)\n"
        "print([identity_of(value) for value in distinct_values()])"
    )
    environment = {**os.environ, "PYTHONHASHSEED": "7"}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=environment)
    assert printed.decode().strip().split("), ") == str(identities).split("), ")


def test_the_layout_in_memory_does_not_count():
    array = np.arange(3000.0).reshape(-1, 3)
    assert identity_of(array) == identity_of(np.asfortranarray(array))
    by_columns = pd.DataFrame({"a": array[:, 0]})
    by_columns["b"] = array[:, 1]
    by_columns["c"] = array[:, 2]
    assert identity_of(by_columns) == identity_of(pd.DataFrame(array, columns=["a", "b", "c"]))


def test_looking_at_a_graph_does_not_change_its_id():
    graph = nx.path_graph(3)
    before = identity_of(graph)
    assert (len(graph.edges), graph.degree[1], len(graph.nodes)) == (2, 2, 3)
    assert identity_of(graph) == before


def test_a_string_cannot_pass_for_two_parameters():
    policies = [mmlp.PolicySpec.parse(Takes, x="a,y=2"), mmlp.PolicySpec.parse(Takes, x="a", y=2)]
    assert len(make_plan(make_spec(sizes=2, seeds=1, policies=policies)).runs) == 2


@pytest.mark.parametrize(
    "value",
    [
        *(
            3,
            0.1,
            math.inf,
            True,
            None,
            "fast",
            "a,b",
            "007",
            "exp(-x)",
            "",
            b"a",
            range(3),
            1 + 2j,
        ),
        *([1, "1"], (0.5, None), {"a": [1, {2: ()}]}, {3, 4}, list(range(2000)), pathlib.Path("a")),
        *(np.float64(0.1), np.int32(3), np.array([0.25, 1e-9]), np.eye(2), [np.arange(3)]),
        *(Shown([1]), Point(1, 2), Mode.FAST, dict, Shown, max, math.sqrt, np.exp),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_value_that_prints_whole_keeps_the_id_of_its_text(value):
    text = f"{NAME}:x={value}"
    assert identity_of(value) == (text, make_id(text, Plugins.add(NAME, Takes), 1))


@pytest.mark.parametrize(
    "value", [(n for n in [1]), {"a": [threading.Lock()]}, Opaque(sys.__stdin__)]
)
def test_a_value_that_cannot_be_read_is_refused(value):
    with pytest.raises(mmlp.InputError, match=r"parameter x of .*Takes cannot be identified"):
        identity_of(value)


def test_a_functions_module_is_watched_and_sent(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "schedules", raising=False)
    file = tmp_path / "schedules.py"
    file.write_text("def rate(n): return 1")
    policy = mmlp.PolicySpec.parse(Takes, x=__import__("schedules").rate)
    before = make_plan(make_spec(sizes=2, policies=policy))
    file.write_text("def rate(n): return 2")
    after = make_plan(make_spec(sizes=2, policies=policy))
    assert "schedules" in after.plugins.modules
    assert before.runs[0].run_id != after.runs[0].run_id


def test_arrays_that_print_alike_get_their_own_results(sweep_without_ray, tmp_path):
    options = {"sizes": 3, "capacities": 2, "seeds": 1, "rounds": 200}
    for middle, computed in [(1.0, 1), (0.1, 1), (1.0, 0)]:
        policy = mmlp.PolicySpec.parse(Takes, weights=long_array(middle))
        assert sweep_without_ray(tmp_path, policies=policy, **options).computed == computed
    network = mmlp.grid(3, 0, 2)
    expected = {mmlp.simulate(network, 2, "sdcb", 200, scale=scale).regret for scale in (1, 0.1)}
    runs = analysis.load_runs(tmp_path)
    assert set(runs["regret"]) == expected
    assert runs["policy"].nunique() == len(expected) == 2


def test_runs_under_the_id_of_the_printed_text_are_pointed_out(sweep_without_ray, tmp_path):
    options = {"sizes": 2, "seeds": 1, "rounds": 5}
    sweep_without_ray(tmp_path, policies=mmlp.PolicySpec.parse(Takes, x=np.ones(2)), **options)
    alike = mmlp.PolicySpec.parse(Takes, x=np.ones(2) + 1e-12)
    outcome = sweep_without_ray(tmp_path, policies=alike, **options)
    assert outcome.computed == 1
    assert any("print like those of" in note for note in outcome.notes)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a=None, b=True, c=false, d=none", {"a": None, "b": True, "c": False, "d": "none"}),
        ("a=[1, 2.5,None, x,], b=2", {"a": [1, 2.5, None, "x"], "b": 2}),
        ("a=[[1,2],[],(3,4),{'b':5}]", {"a": [[1, 2], [], (3, 4), {"b": 5}]}),
        ("a=['1', 'x,b=]']", {"a": ["1", "x,b=]"]}),
        ("a=it's,b='c',d=(,e=f=g", {"a": "it's", "b": "'c'", "d": "(", "e": "f=g"}),
    ],
)
def test_values_in_text(text, expected):
    assert repr(parse_parameters(text)) == repr(expected)


def random_literal(generator, depth=2):
    kind = generator.randrange(6 if depth else 3)
    if kind == 0:
        return generator.choice([None, True, False, -3, 0.1, 1e30])
    if kind in (1, 2):
        pieces = [*"[](){},='\"\\ \n:a1", "None", "true"]
        return "".join(generator.choices(pieces, k=generator.randrange(4)))
    items = [random_literal(generator, depth - 1) for _ in range(generator.randrange(3))]
    return {3: items, 4: tuple(items), 5: dict(enumerate(items))}[kind]


def test_any_literals_can_be_typed_and_have_one_id_each():
    generator = random.Random(0)
    ids = collections.defaultdict(set)
    for _ in range(150):
        parameters = {"x": random_literal(generator), "y": random_literal(generator)}
        text = f"{NAME}:" + ",".join(f"{n}={value_as_typed(v)}" for n, v in parameters.items())
        (expanded,) = make_spec(sizes=2, policies=text).policies
        assert repr(mmlp.PolicySpec.parse(expanded).parameters) == repr(parameters)
        ids[identity_of(copy.deepcopy(parameters["x"])).policy_id].add(repr(parameters["x"]))
    assert all(len(values) == 1 for values in ids.values())


def runs_of(**options):
    return list(make_plan(make_spec(sizes=2, seeds=1, **options)).runs)


def test_lists_give_the_runs_of_every_combination():
    singles = [f"sdcb:scale={s},oracle={o}" for s in (0.25, 1) for o in ("exact", "approx")]
    assert runs_of(policies="sdcb:scale=[0.25, 1],oracle=[exact,approx]") == runs_of(
        policies=singles
    )
    assert runs_of(grid="sigma=[0.1,0.3]") == runs_of(grid=["sigma=0.1", "sigma=0.3"])
    assert runs_of(policies="sdcb:lattice_size=None")[0][0] == runs_of(policies="sdcb")[0][0]


def test_a_list_that_is_a_keyword_or_an_item_is_passed_whole():
    policies = [mmlp.PolicySpec.parse(Takes, x=[1, 2]), f"{NAME}:x=[[1,2],[3],None]"]
    plan = make_plan(make_spec(sizes=2, seeds=1, policies=policies))
    assert [policy.parameters["x"] for policy in plan.inputs.policies.values()] == [
        [1, 2],
        [3],
        None,
    ]
    assert len(plan.runs) == 3


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ("scale=[]", "lists no values"),
        ("scale=[1,", "do not match"),
        ("scale=[1,,2]", "lacks a value"),
        ("scale=1,2", "in square brackets"),
        ("scale=[1,-1]", "at least 0"),
        ("scale=[(a,b)]", "not a Python literal"),
        ("scale=" + "[" * 600 + "]" * 600, "nested too deeply"),
        (",".join(f"a{n}=[1,2]" for n in range(40)), "limited to"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_list_is_refused(pairs, message):
    with pytest.raises(mmlp.InputError, match=message):
        runs_of(policies=f"sdcb:{pairs}")


def test_a_single_policy_takes_no_list_of_values():
    with pytest.raises(mmlp.InputError, match="a sweep takes several"):
        mmlp.PolicySpec.parse(f"{NAME}:x=[1,2]")
