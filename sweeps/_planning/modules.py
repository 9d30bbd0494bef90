"""Carrying users' policies to workers that share no disk with the driver."""

import ast
import importlib.abc
import importlib.machinery
import importlib.util
import os
import site
import sys
import sysconfig
from pathlib import Path
from typing import Any, NamedTuple

OWN_PACKAGES = ("mmlp", "sweeps", "__main__")


class Module(NamedTuple):
    file: str
    source: bytes
    is_package: bool


def is_installed(file: str) -> bool:
    homes = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return any(Path(file).resolve().is_relative_to(Path(home).resolve()) for home in homes)


def _find(name: str) -> importlib.machinery.ModuleSpec | None:
    """Where a module is, without importing it or its parents."""
    if spec := getattr(sys.modules.get(name), "__spec__", None):
        return spec
    parent = name.rpartition(".")[0]
    if not parent:
        return None if name in sys.modules else importlib.util.find_spec(name)
    folders = getattr(_find(parent), "submodule_search_locations", None)
    return importlib.machinery.PathFinder.find_spec(name, list(folders)) if folders else None


def _local_module(name: str) -> Module | None:
    spec = None if name.partition(".")[0] in OWN_PACKAGES else _find(name)
    if spec is None:
        return None
    folders = list(spec.submodule_search_locations or ())
    file = spec.origin or os.path.join(folders[0] if folders else "", "__init__.py")
    if not file.endswith(".py") or is_installed(file):
        return None
    return Module(file, Path(file).read_bytes() if spec.origin else b"", bool(folders))


def imports_of(name: str, module: Module) -> set[str]:
    package = name if module.is_package else name.rpartition(".")[0]
    found, depth = {name.rpartition(".")[0]}, len(package.split(".")) if package else 0
    for node in ast.walk(ast.parse(module.source)):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= depth:
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            found.update([base, *(f"{base}.{alias.name}" for alias in node.names)])
    return found - {""}


def gather_modules(*names: str) -> dict[str, Module]:
    """These modules and all that they import, except what is installed with Python or by pip."""
    modules: dict[str, Module] = {}
    waiting, seen = set(names), set()
    while waiting:
        seen.add(name := waiting.pop())
        if module := _local_module(name):
            modules[name] = module
            waiting |= imports_of(name, module) - seen
    return modules


class ShippedModules(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """On ``sys.meta_path``, makes gathered modules importable."""

    def __init__(self, modules: dict[str, Module]) -> None:
        self._modules = modules

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if name not in self._modules:
            return None
        return importlib.util.spec_from_loader(
            name, self, is_package=self._modules[name].is_package
        )

    def exec_module(self, module: Any) -> None:
        shipped = self._modules[module.__name__]
        module.__file__ = shipped.file
        exec(compile(shipped.source, shipped.file, "exec"), vars(module))
