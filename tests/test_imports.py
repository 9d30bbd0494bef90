import ast
import functools
import graphlib
import importlib
import importlib.util
import inspect
import pickle
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@functools.cache
def imports_of(package):
    """Per module, what it imports, as (module, name) pairs."""
    found = {}
    for file in (ROOT / package).rglob("*.py"):
        parts = file.relative_to(ROOT).with_suffix("").parts
        found[".".join(parts).removesuffix(".__init__")] = pairs = set()
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                pairs.update((alias.name, None) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = importlib.util.resolve_name(
                    "." * node.level + (node.module or ""), ".".join(parts[:-1])
                )
                pairs.update((module, alias.name) for alias in node.names)
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "mmlp":
                pairs.add(("mmlp", node.attr))
    return found


@pytest.mark.parametrize("package", ["mmlp", "sweeps"])
def test_imports_form_no_cycle(package):
    found = imports_of(package)
    graph = {
        importer: {
            f"{module}.{name}" if f"{module}.{name}" in found else module for module, name in pairs
        }
        for importer, pairs in found.items()
    }
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(found)


# From the bottom up. A module may import from its own layer and from those that it rests on.
LAYERS = {
    "mmlp": {
        "_model": [],
        "_compiled": ["_model"],
        "_graphs": ["_compiled"],
        "_lattice": ["_compiled"],
        "_scoring": ["_graphs", "_lattice"],
        "_heuristics": ["_scoring"],
        "_solving": ["_heuristics"],
        "_hedging": ["_solving"],
        "_oracles": ["_heuristics"],
        "_policies": ["_oracles", "_solving"],
        "_runs": ["_policies"],
        "_regret_bounds": ["_runs"],
        "_reading": ["_model"],
        "_checking": ["_hedging"],
        "_drawing": ["_checking"],
        "plotting": ["_drawing"],
        "testing": ["_runs"],
        "_cli": ["_runs", "_reading", "plotting"],
        "frontend": ["_cli"],
        "__main__": ["_cli"],
    },
    "sweeps": {
        "_planning": [],
        "_storage": ["_planning"],
        "_running": ["_storage"],
        "_statistics": [],
        "analysis": ["_storage", "_statistics"],
        "_report": ["analysis", "_running"],
        "grid": ["_report"],
        "report": ["_report"],
    },
}


def beneath(layers, layer):
    return {layer}.union(*(beneath(layers, lower) for lower in layers[layer]))


@pytest.mark.parametrize("package", LAYERS)
def test_every_module_is_in_a_layer_and_imports_only_from_beneath(package):
    for importer, pairs in imports_of(package).items():
        if importer != package:
            paths = [f"{module}.{name}".split(".") for module, name in pairs]
            used = {path[1] for path in paths if path[0] == package}
            assert used <= beneath(LAYERS[package], importer.split(".")[1]), importer


@pytest.mark.parametrize(
    ("library", "home"),
    [("numba", "mmlp._compiled."), ("llvmlite", "mmlp._compiled."), ("ray", "sweeps._running.")],
)
def test_a_librarys_insides_are_touched_in_one_place(library, home):
    for importer, pairs in (imports_of("mmlp") | imports_of("sweeps")).items():
        if any(module.split(".")[0] == library for module, _ in pairs):
            assert importer.startswith(home)


@pytest.mark.parametrize("module", ["mmlp", "mmlp.frontend", "sweeps"])
def test_public_classes_and_functions_go_by_their_public_names(module):
    names = vars(importlib.import_module(module))
    for name in names["__all__"]:
        if inspect.isclass(names[name]) or inspect.isfunction(names[name]):
            assert names[name].__module__ == module
            assert pickle.loads(pickle.dumps(names[name])) is names[name]


@pytest.mark.parametrize("module", ["mmlp", "mmlp.frontend", "sweeps"])
def test_the_source_of_public_classes_and_functions_can_be_found(module):
    names = vars(importlib.import_module(module))
    for name in names["__all__"]:
        if inspect.isclass(names[name]) or inspect.isfunction(names[name]):
            assert re.search(rf"^(class|def) {name}\b", inspect.getsource(names[name]), re.M)
            assert b"._" not in pickle.dumps(names[name])


def test_the_library_knows_nothing_of_the_service():
    used = {module.split(".")[0] for pairs in imports_of("mmlp").values() for module, _ in pairs}
    assert not used & {"sweeps", "ray"}


def test_the_service_uses_only_public_names():
    for module, name in set().union(*imports_of("sweeps").values()):
        if module.split(".")[0] == "mmlp" and name not in (None, "plotting"):
            assert name in importlib.import_module(module).__all__
            assert "._" not in module


def test_code_outside_the_kernel_caches_digest_holds_no_kernel():
    from mmlp._compiled.backend.cache_folder import _WITHOUT_KERNELS

    outside = tuple(f"mmlp.{name.removesuffix('.py').rstrip('/')}" for name in _WITHOUT_KERNELS)
    for importer, pairs in imports_of("mmlp").items():
        if importer.startswith(outside):
            assert not {name for _, name in pairs} & {"kernel", "helper", "inlined", "view"}
        elif importer not in ("mmlp", "mmlp.__main__"):
            assert not any(module.startswith(outside) for module, _ in pairs)
