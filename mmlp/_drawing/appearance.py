"""The colours, settings and labels that all figures share."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import matplotlib as mpl

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#882255")
"""Safe for colour-blind readers: Okabe and Ito's, with Tol's wine in place of yellow."""


@contextlib.contextmanager
def style() -> Iterator[None]:
    """Apply the look of mmlp's figures within a ``with`` block.

    Both build and save a figure inside it. Otherwise matplotlib reads a ``$`` in a node's name as
    the start of a formula.
    """
    settings: Any = {
        "text.parse_math": False,
        "text.usetex": False,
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
        yield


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
    if len(name) <= width:
        return name
    half = width // 2
    return f"{name[: half - 1]}…{name[-half:]}"
