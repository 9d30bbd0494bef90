"""What all figures share: each policy's colour and dashes, the ticks, and the legend."""

import math
from collections.abc import Iterable
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

import mmlp
from mmlp.plotting import COLOURS, label

PolicyStyles = dict[str, dict[str, Any]]
"""By a policy's label, the ``color`` and ``linestyle`` of its lines."""

# These policies take the first colours, in this order. Other built-in ones follow.
_COLOUR_ORDER = ["sdcb", "clcb", "sdcb-kl", "thompson", "clcb-lex", "thompson-pooled", "adaptive"]
_DASHES = ("-", "--", ":", "-.")

# The legend's measures suit a font of 8 points under a figure of the default width.
_LEGEND_LINE_CHARACTERS = 48
_LEGEND_NAME_CHARACTERS = 44
_LEGEND_HANDLE_CHARACTERS = 6  # The width of the sample line before a name, with its gaps.
_LEGEND_ROW_INCHES = 0.17


def policy_styles(policies: Iterable[str]) -> PolicyStyles:
    """Return a style for each policy, and different ones for as long as there are enough.

    A built-in policy has the same style in every report. One with parameters, such as
    ``sdcb:scale=2``, gets that style too unless it is taken. Others get the first that is free.
    """
    all_styles = [{"color": colour, "linestyle": dash} for dash in _DASHES for colour in COLOURS]
    built_in = dict.fromkeys([*_COLOUR_ORDER, *mmlp.POLICIES])
    reserved = dict(zip(built_in, all_styles, strict=False))

    def priority(policy: str) -> tuple[bool, bool, str]:
        """Sort built-in policies first, then those with parameters, then plug-ins."""
        return policy not in reserved, _without_parameters(policy) not in reserved, policy

    styles: PolicyStyles = {}
    for policy in sorted(set(policies), key=priority):
        free = [style for style in all_styles if style not in styles.values()]
        preferred = reserved.get(_without_parameters(policy))
        if preferred is not None and preferred in free:
            styles[policy] = preferred
        elif free:
            styles[policy] = free[0]
        else:
            styles[policy] = all_styles[len(styles) % len(all_styles)]
    return styles


def _without_parameters(policy: str) -> str:
    return policy.partition(":")[0]


def use_short_ticks(*axis_list: Axis) -> None:
    """Label ticks as ``20k`` and the like, and not as powers of ten.

    A logarithmic axis that spans under two decades also gets ticks at 2 and 5.
    """
    for axis in axis_list:
        axis.set_major_formatter(ticker.FuncFormatter(lambda value, _: _with_si_prefix(value)))
        axis.set_minor_formatter(ticker.NullFormatter())
        if axis.get_scale() == "log":
            low, high = axis.get_view_interval()
            if low / high > 0.01:
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))


def _with_si_prefix(value: float) -> str:
    for unit, prefix in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= unit:
            return f"{value / unit:g}{prefix}"
    return f"{value:g}"


def add_legend(figure: Figure, axes: Axes) -> None:
    """List the lines that have a ``gid`` under the plot, and make the figure taller to match.

    Names are in ``gid`` and not ``label``, where a leading underscore would hide a line.
    """
    lines = [line for line in axes.get_lines() if line.get_gid()]
    names = [label(line.get_gid(), _LEGEND_NAME_CHARACTERS) for line in lines]
    entry_characters = max(map(len, names), default=0) + _LEGEND_HANDLE_CHARACTERS
    columns = max(1, _LEGEND_LINE_CHARACTERS // entry_characters)
    rows = math.ceil(len(lines) / columns)
    figure.legend(lines, names, loc="outside lower center", ncols=columns, fontsize=8)
    figure.set_figheight(figure.get_figheight() + _LEGEND_ROW_INCHES * rows)
