"""Finding a user's own modules on the driver, and importing them on a worker without their files.

Imports are found by parsing the source, so those inside functions count too, and no module is run.
"""

import ast
import importlib.abc
import importlib.machinery
import importlib.util
import os
import site
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

NEVER_SENT = ("mmlp", "sweeps", "__main__")
"""Workers have our packages already, and to import the user's script would run it again."""


class LocalModule(NamedTuple):
    """A module's source, with its path on the driver's machine for tracebacks to show."""

    file: str
    source: bytes
    is_package: bool


def find_local_modules(names: Iterable[str]) -> dict[str, LocalModule]:
    """Return the local modules among these, with all local ones that they import in turn."""
    modules: dict[str, LocalModule] = {}
    waiting = set(names)
    seen = set()
    while waiting:
        name = waiting.pop()
        seen.add(name)
        module = _read_if_local(name)
        if module is not None:
            modules[name] = module
            waiting |= imports_of(name, module) - seen
    return modules


def imports_of(name: str, module: LocalModule) -> set[str]:
    """Return the absolute names of all that the module may import, and of its parent package.

    ``from a import b`` gives both ``a`` and ``a.b``, although the second may be no module.
    """
    parent = name.rpartition(".")[0]
    package = name if module.is_package else parent
    depth = len(package.split(".")) if package else 0  # A relative import can go this far up.
    found = {parent}
    for node in ast.walk(ast.parse(module.source)):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level <= depth:
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            found.add(base)
            found.update(f"{base}.{alias.name}" for alias in node.names)
    return found - {""}


def _read_if_local(name: str) -> LocalModule | None:
    if name.partition(".")[0] in NEVER_SENT:
        return None
    spec = _find_module_spec(name)
    if spec is None:
        return None
    folders = list(spec.submodule_search_locations or ())
    # A namespace package has no file, and is sent as if it had an empty __init__.py.
    file = spec.origin or os.path.join(folders[0] if folders else "", "__init__.py")
    if not file.endswith(".py") or _is_installed(file):
        return None
    source = Path(file).read_bytes() if spec.origin else b""
    return LocalModule(file=file, source=source, is_package=bool(folders))


def _find_module_spec(name: str) -> importlib.machinery.ModuleSpec | None:
    """Find a module as ``importlib.util.find_spec`` does, but without importing its parents."""
    if spec := getattr(sys.modules.get(name), "__spec__", None):
        return spec
    parent = name.rpartition(".")[0]
    if not parent:
        # find_spec raises for a module that is imported and has no spec.
        return None if name in sys.modules else importlib.util.find_spec(name)
    folders = getattr(_find_module_spec(parent), "submodule_search_locations", None)
    return importlib.machinery.PathFinder.find_spec(name, list(folders)) if folders else None


def _is_installed(file: str) -> bool:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    path = Path(file).resolve()
    return any(path.is_relative_to(Path(folder).resolve()) for folder in folders)


class LocalModuleImporter(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """An entry for a worker's ``sys.meta_path``, which imports modules from their sent source."""

    def __init__(self, modules: dict[str, LocalModule]) -> None:
        self._modules = modules

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> Any:
        if name not in self._modules:
            return None
        is_package = self._modules[name].is_package
        return importlib.util.spec_from_loader(name, self, is_package=is_package)

    def exec_module(self, module: Any) -> None:
        sent = self._modules[module.__name__]
        module.__file__ = sent.file
        exec(compile(sent.source, sent.file, "exec"), vars(module))
