import ast
import graphlib
import importlib
import importlib.util
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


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


def test_the_library_knows_nothing_of_the_service():
    used = {module.split(".")[0] for pairs in imports_of("mmlp").values() for module, _ in pairs}
    assert not used & {"sweeps", "ray"}


def test_the_service_uses_only_public_names():
    for module, name in set().union(*imports_of("sweeps").values()):
        if module.split(".")[0] == "mmlp" and name not in (None, "plotting"):
            assert name in importlib.import_module(module).__all__
            assert "._" not in module


def test_code_outside_the_kernel_caches_digest_holds_no_kernel():
    from mmlp._compiled.cache import _WITHOUT_KERNELS

    outside = tuple(f"mmlp.{name.removesuffix('.py').rstrip('/')}" for name in _WITHOUT_KERNELS)
    for importer, pairs in imports_of("mmlp").items():
        if importer.startswith(outside):
            assert not {name for _, name in pairs} & {"kernel", "helper", "inlined", "view"}
        elif importer not in ("mmlp", "mmlp.__main__"):
            assert not any(module.startswith(outside) for module, _ in pairs)
