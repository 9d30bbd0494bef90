"""What a sweep knows about its users' policies: which files to send, and when code has changed."""

import contextlib
import hashlib
import inspect
import sys
from typing import Any

from sweeps._planning.fingerprint import Fingerprint, is_importable
from sweeps._planning.modules import OWN_PACKAGES, Module, gather_modules, imports_of


class PluginCode:
    def __init__(self) -> None:
        self.modules: dict[str, Module] = {}
        """The users' own files, which workers are sent."""
        self.libraries: set[str] = set()
        """The installed packages that they import."""
        self.cautions: list[str] = []

    def add(self, name: str, factory: Any) -> str:
        """Returns a digest that changes with the policy's code."""
        named = name.partition(":")[0], factory.__module__
        own, parts, used = gather_modules(*named), [], set(named)
        if factory.__module__ not in own:
            with contextlib.suppress(OSError, TypeError):
                parts.append(inspect.getsource(factory).encode())
        if not is_importable(factory):
            found = Fingerprint(factory)
            own, used = gather_modules(*named, *found.modules), used | found.modules
            if not (parts and found.in_own_text):
                parts = [found.digest.encode()]
            if found.blind_spots:
                self._cannot_tell(name, f"it uses {', '.join(sorted(found.blind_spots))}")
        elif factory.__module__ not in own:
            self._cannot_tell(name, "it is installed, and only the text of its class is compared")
        self.modules |= own
        used = used.union(*(imports_of(*each) for each in own.items()))
        self.libraries |= {each.partition(".")[0] for each in used} - {
            *own,
            *OWN_PACKAGES,
            *sys.stdlib_module_names,
        }
        sources = [own[each].source.replace(b"\r\n", b"\n") for each in sorted(own)]
        return hashlib.sha256(b"\0".join(sources + parts)).hexdigest()

    def _cannot_tell(self, name: str, reason: str) -> None:
        self.cautions.append(
            f"Not every change to {name} can be noticed: {reason}. After such a change, use "
            "another --out or a new parameter."
        )
