"""The keywords of read_network and from_networkx, at run time and for a type checker."""

import dataclasses
import inspect
import re
import subprocess
import sys
import typing
from pathlib import Path

import networkx as nx
import pytest

import mmlp
from mmlp._reading.options import ReadOptions

OPTIONS = {field.name for field in dataclasses.fields(ReadOptions)}
GRAPH = nx.DiGraph([("a", "b", {"time": 1})])
READERS = [mmlp.read_network, mmlp.from_networkx]


@pytest.mark.parametrize("reader", READERS)
def test_every_option_is_a_typed_and_documented_keyword(reader):
    parameters = inspect.signature(reader).parameters
    keywords = list(parameters.values())[3:]
    assert {keyword.name for keyword in keywords} == OPTIONS - {"source", "sink"} | {"jitter"}
    assert all(keyword.kind is keyword.KEYWORD_ONLY for keyword in keywords)
    assert set(parameters) <= set(typing.get_type_hints(reader))
    entries = re.findall(r"(?m)^([\w, ]+) : ", inspect.getdoc(reader))
    assert set(", ".join(entries).split(", ")) == set(parameters)


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(("typo", "meant"), [("time_colum", "time_column"), ("jiter", "jitter")])
def test_a_misspelt_keyword_gets_a_suggestion(reader, typo, meant):
    with pytest.raises(mmlp.InputError, match=f"option '{typo}'; did you mean '{meant}'"):
        reader(GRAPH, "a", "b", **{typo: 1})


def test_the_input_and_the_ends_may_be_given_by_keyword():
    assert mmlp.from_networkx(graph=GRAPH, source="a", sink="b").sink == "b"
    assert mmlp.read_network(file="topohub:topozoo/Abilene", source=3, sink=0).source == "Seattle"


def test_from_networkx_takes_a_tables_options_only_as_none():
    defaults = dataclasses.asdict(ReadOptions(source="a", sink="b"))
    assert mmlp.from_networkx(GRAPH, **defaults) == mmlp.from_networkx(GRAPH, "a", "b")
    with pytest.raises(mmlp.InputError, match="timeout does not apply"):
        mmlp.from_networkx(GRAPH, "a", "b", timeout=5)


@pytest.mark.parametrize("option", [{"timeout": 5}, {"flow": "x"}, {"lost": 0}, {"sheet": "x"}])
def test_topohub_refuses_what_graph_files_refuse(option):
    with pytest.raises(mmlp.InputError, match=f"the option {next(iter(option))} "):
        mmlp.read_network("topohub:topozoo/Abilene", 0, 1, **option)


def test_mypy_flags_wrong_keywords_and_only_those(tmp_path):
    lines = [
        "from mmlp._reading.read import from_networkx, read_network",
        "read_network('a.csv', 'a', 'b', time_column=3, lost=[0, 'n/r'], timeout=9).edges",
        "from_networkx(object(), 0, 1, time_column='delay', undirected=True).edges",
        "read_network('a.csv', time_colum='rtt')  # call-arg",
        "from_networkx(object(), undirectd=True)  # call-arg",
        "read_network('a.csv', timeout='long')  # arg-type",
        "from_networkx(object(), timeout=9)  # arg-type",
    ]
    script = tmp_path / "script.py"
    script.write_text("\n".join(lines))
    flags = ["--follow-imports=silent", "--no-site-packages", f"--cache-dir={tmp_path / 'cache'}"]
    result = subprocess.run(
        [sys.executable, "-m", "mypy", *flags, str(script)],
        cwd=Path(mmlp.__file__).parents[1],
        capture_output=True,
        text=True,
    )
    found = re.findall(r"(?m)script\.py:(\d+): error: .*\[([\w-]+)\]$", result.stdout)
    expected = [(str(n), line.split("# ")[1]) for n, line in enumerate(lines, 1) if "# " in line]
    assert found == expected, result.stdout + result.stderr
