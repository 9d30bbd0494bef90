"""The settings of the site that ``make docs`` builds with Sphinx.

Its source is the whole checkout, so that README.md is a page too, and a link means the same in the
site as in plain Markdown. Any warning fails the build, and a broken link or anchor is one.
"""

import sys
import types
from typing import Any

from docutils import nodes
from pygments.lexers.special import TextLexer
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.pycode import ModuleAnalyzer

import mmlp

project = "mmlp"
release = mmlp.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_argparse_cli"]

root_doc = "docs/index"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**.md"]
exclude_patterns = [".*", "build", "results"]  # These are large, and need not be searched.
myst_heading_anchors = 6
smartquotes = False  # It would turn the two hyphens of a flag into a dash.

autodoc_default_options = {"members": True, "show-inheritance": True}
autodoc_inherit_docstrings = False  # Each law would repeat the methods of Law.
autodoc_typehints = "none"  # The docstrings give the types in words, and name nothing private.
default_role = "py:obj"
napoleon_google_docstring = False
napoleon_use_ivar = True

html_theme = "furo"
html_title = f"mmlp {release}"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # It fetches pages, which browsers refuse under file://.


def docstring_of_constant(name: str) -> list[str]:
    """Return the docstring that follows a constant in the private module that defines it."""
    for module_name, module in list(sys.modules.items()):
        is_ours = module_name.startswith(("mmlp._", "sweeps._")) and hasattr(module, "__file__")
        if is_ours and hasattr(module, name):
            docstrings = ModuleAnalyzer.for_file(str(module.__file__), module_name).find_attr_docs()
            if ("", name) in docstrings:
                return docstrings["", name]
    return []


def add_constants(
    app: Sphinx, kind: str, name: str, value: Any, options: Any, lines: list[str]
) -> None:
    """List the constants and type aliases that a module re-exports, which autodoc passes over."""
    if kind != "module":
        return
    for member_name in value.__all__:
        member = getattr(value, member_name)
        if isinstance(member, types.GenericAlias) or not callable(member):
            lines += ["", f".. py:data:: {member_name}", f"   :value: {member!r}", ""]
            lines += [f"   {line}" for line in docstring_of_constant(member_name)]
    lines.append("")


def drop_package_map(
    app: Sphinx, kind: str, name: str, value: Any, options: Any, lines: list[str]
) -> None:
    """Cut a package's docstring before its map of private modules."""
    if kind == "module" and "Map" in lines:
        del lines[lines.index("Map") :]


def name_public_bases(app: Sphinx, name: str, value: Any, options: Any, bases: list[Any]) -> None:
    """Replace each private base class by its nearest public ancestor."""
    for index, base in enumerate(bases):
        ancestors = getattr(base, "__mro__", [base])
        bases[index] = next(cls for cls in ancestors if "._" not in cls.__module__)


def link_exact_names(app: Sphinx, page: nodes.document) -> None:
    """Stop a word in a type, as in "array of shape (n,)", from linking to ``Gamma.shape``."""
    for reference in page.findall(pending_xref):
        reference.attributes.pop("refspecific", None)


def setup(app: Sphinx) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("autodoc-process-docstring", drop_package_map, priority=400)  # Before napoleon.
    app.connect("autodoc-process-docstring", add_constants, priority=600)
    app.connect("autodoc-process-bases", name_public_bases)
    app.connect("doctree-read", link_exact_names)
