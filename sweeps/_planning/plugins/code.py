"""What a sweep knows about its plug-ins: which files to send, and when their code has changed."""

import hashlib
import inspect
import sys
from typing import Any

from mmlp import InputError
from sweeps._planning.plugins.class_digest import ClassDigest, is_importable
from sweeps._planning.plugins.local_modules import (
    NEVER_SENT,
    LocalModule,
    find_local_modules,
    imports_of,
)
from sweeps._planning.plugins.value_digest import ValueDigest


class PluginCode:
    """The code of all plug-ins of one sweep.

    Attributes
    ----------
    modules : dict of str to LocalModule
        The local modules that the plug-ins use, by name. Workers are sent these.
    libraries : set of str
        The installed packages that they import. Workers must have the driver's versions of these.
    cautions : list of str
        A message for each plug-in that could change without its digest changing.
    """

    def __init__(self) -> None:
        self.modules: dict[str, LocalModule] = {}
        self.libraries: set[str] = set()
        self.cautions: list[str] = []

    def add(self, name: str, factory: Any) -> str:
        """Add the plug-in ``module:Class``, and return a digest that changes with its code.

        The digest covers the text of every local module that the plug-in uses. Beyond that, it
        depends on where the class ``factory`` is defined:

        - At the top of a local module: nothing more is needed.
        - In an installed package: the text of the class.
        - In a script, a notebook or a function: the ``ClassDigest``, or the text of the class if
          that is known and says everything.
        """
        # The name may give a module that only imports the class. mmlp's own classes have a
        # subclass of str as their __module__, which hashes differently.
        defining_module = str(factory.__module__)
        used = {name.partition(":")[0], defining_module}
        local = find_local_modules(used)
        class_code = None if defining_module in local else _source_of(factory)

        if not is_importable(factory):
            walked = ClassDigest(factory)
            used |= walked.modules
            local = find_local_modules(used)
            if class_code is None or not walked.is_self_contained:
                class_code = walked.digest
            if walked.unwatched:
                self._add_caution(name, f"it uses {', '.join(sorted(walked.unwatched))}")
        elif defining_module not in local:
            self._add_caution(name, "it is installed, and only the text of its class is compared")

        return self._add_modules(used, local, class_code)

    def add_parameter(self, description: str, value: Any) -> tuple[str, str]:
        """Add the value of a plug-in's parameter, which messages call ``description``.

        Return the value's ``ValueDigest``, and a digest of the local modules that it uses. Raise
        InputError if its content cannot be read.
        """
        try:
            walked = ValueDigest(value)
        except Exception as error:  # The walk runs the value's own code, which may raise anything.
            reason = "it is nested too deeply" if isinstance(error, RecursionError) else error
            raise InputError(
                f"{description} cannot be identified, so its runs could be mistaken for others: "
                f"{reason}. Pass plain data, and build the object in the policy's __init__"
            ) from error
        if walked.unwatched:
            self._add_caution(description, f"it uses {', '.join(sorted(walked.unwatched))}")
        return walked.digest, self._add_modules(walked.modules, find_local_modules(walked.modules))

    def _add_modules(
        self, used: set[str], local: dict[str, LocalModule], more_code: str | None = None
    ) -> str:
        """Record the modules, and return a digest of the local ones' text and of ``more_code``."""
        self.modules |= local
        self.libraries |= _libraries_among(used, local)
        # A checkout on Windows has the same code, with other line endings.
        texts = [local[module].source.replace(b"\r\n", b"\n") for module in sorted(local)]
        if more_code is not None:
            texts.append(more_code.encode())
        return hashlib.sha256(b"\0".join(texts)).hexdigest()

    def _add_caution(self, name: str, reason: str) -> None:
        caution = (
            f"Not every change to {name} can be noticed: {reason}. After such a change, use "
            "another --out or a new parameter."
        )
        if caution not in self.cautions:
            self.cautions.append(caution)


def _source_of(factory: Any) -> str | None:
    try:
        return inspect.getsource(factory)
    except (OSError, TypeError):
        return None


def _libraries_among(used: set[str], local: dict[str, LocalModule]) -> set[str]:
    """Return the third-party packages among the ``used`` modules and what ``local`` ones import."""
    imported = set(used)
    for name, module in local.items():
        imported |= imports_of(name, module)
    packages = {name.partition(".")[0] for name in imported}
    return packages - {*local, *NEVER_SENT, *sys.stdlib_module_names}
