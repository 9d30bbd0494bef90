"""The colours, settings and labels that all figures share."""

import contextlib
import contextvars
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl

from mmlp._drawing.fonts import add_fallbacks

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#882255")
"""Safe for colour-blind readers: Okabe and Ito's, with Tol's wine in place of yellow."""

_is_styled = contextvars.ContextVar("is_styled", default=False)


@contextlib.contextmanager
def style() -> Iterator[None]:
    """Apply the look of mmlp's figures within a ``with`` block.

    Both build and save a figure inside it. Otherwise matplotlib reads a ``$`` in a node's name as
    the start of a formula. A name that passes through `label` inside it is drawn in another of the
    machine's fonts where the usual one lacks its script.
    """
    if _is_styled.get():  # The outer block, which saves the figure, must keep what ``label`` adds.
        yield
        return
    settings: Any = {
        "text.parse_math": False,
        "text.usetex": False,
        "font.family": list(mpl.rcParams["font.family"]),  # A copy, as ``label`` adds to it.
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "figure.constrained_layout.use": True,
        "svg.hashsalt": "mmlp",  # The same figure then gives the same file.
        "pdf.fonttype": 42,  # Publishers ask for TrueType fonts.
    }
    with mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        token = _is_styled.set(True)
        try:
            yield
        finally:
            _is_styled.reset(token)


def label(text: object, width: int = 40) -> str:
    """Make a user's name fit into a figure.

    Parameters
    ----------
    text : object
        The name. Characters that cannot be printed become spaces.
    width : int, default 40
        The most characters to keep. A longer name loses its middle.

    Returns
    -------
    str
        The label.

    Examples
    --------
    >>> import mmlp.plotting
    >>> mmlp.plotting.label("Frankfurt am Main", 10)
    'Fran… Main'
    """
    name = "".join(character if character.isprintable() else " " for character in str(text))
    # All texts of a figure share the list of families, so those that exist already gain fonts too.
    if _is_styled.get() and not name.isascii() and add_fallbacks(mpl.rcParams["font.family"], name):
        mpl.rcParams["pdf.fonttype"] = 3  # Such a font need not be TrueType.
    if len(name) <= width:
        return name
    half = width // 2
    return f"{name[: half - 1]}…{name[-half:]}"
