"""Finding the policies that differ in one numeric parameter, and their regret along it.

All is read from the policies' labels, so no plug-in is imported. A parameter's default is therefore
not known, and a policy that leaves it unset has no place on the axis.

A *series* is the policies that agree in their name and in all other parameters. For the labels
``sdcb``, ``sdcb:scale=0.5``, ``sdcb:scale=2`` and ``clcb``, there is one: ``sdcb`` along ``scale``.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from sweeps._report.ranking import on_shared_seeds
from sweeps._statistics.intervals import mean_over_seeds

_CONFIDENCE = 0.95  # The text in page.html states this level.
# The parameters start after the last colon that comes before an equals sign.
_NAME_AND_PAIRS = re.compile(r"([^=]*):([^=:]*=.*)", re.DOTALL)
_COMMA_BETWEEN_PAIRS = re.compile(r",(?=\s*\w+\s*=)")
_ID_ADDED = re.compile(r" #\w+$")  # Such a label stands for one of several versions of the code.


def find_series(labels: Iterable[str]) -> dict[str, pd.DataFrame]:
    """Return, for each numeric parameter that varies, the policies of its series.

    Each table has a ``policy``, the name of its ``series``, and its ``value``. That is NaN for a
    policy that leaves the parameter unset. A series has at least two policies.
    """
    parsed = {label: _split_label(label) for label in labels if not _ID_ADDED.search(label)}
    tables = {}
    for parameter in sorted({name for _, values in parsed.values() for name in values}):
        members = defaultdict(list)
        for label, (name, values) in parsed.items():
            value = values.get(parameter, math.nan)
            if isinstance(value, float):
                others = {other: values[other] for other in sorted(values) if other != parameter}
                members[_series_name(name, others)].append((label, value))
        rows = [
            (label, series, value)
            for series, policies in members.items()
            if len({repr(value) for _, value in policies}) > 1  # NaNs differ, but print alike.
            for label, value in policies
        ]
        if rows:
            tables[parameter] = pd.DataFrame(rows, columns=["policy", "series", "value"])
    return tables


def regret_along(runs: pd.DataFrame, members: pd.DataFrame) -> pd.DataFrame:
    """Return a table of ``find_series`` with ``regret``, ``low``, ``high`` and ``seeds`` added.

    ``runs`` are one setting's. The means are over the seeds that all of these policies share, as
    a seed can decide the network. Without such seeds, the result is empty.
    """
    runs = on_shared_seeds(runs[runs["policy"].isin(members["policy"])])
    means = mean_over_seeds(runs, ["policy"], "regret", _CONFIDENCE)
    means["low"] = means["low"].clip(lower=0)
    return members.merge(means.reset_index()).sort_values(["series", "value"])


def _split_label(label: str) -> tuple[str, dict[str, float | str]]:
    """Return a policy's name, and its parameters as finite floats or else as text.

    >>> _split_label("mine:Deep:shape=(2, 3), rate=1e-3")
    ('mine:Deep', {'shape': '(2, 3)', 'rate': 0.001})
    """
    parts = _NAME_AND_PAIRS.fullmatch(label)
    if not parts:
        return label, {}
    values = {}
    for pair in _COMMA_BETWEEN_PAIRS.split(parts[2]):
        name, _, text = pair.partition("=")
        values[name.strip()] = _number_or_text(text.strip())
    return parts[1], values


def _number_or_text(text: str) -> float | str:
    try:
        number = float(text)
    except ValueError:
        return text
    return number if math.isfinite(number) else text


def _series_name(name: str, values: dict[str, float | str]) -> str:
    pairs = []
    for parameter, value in values.items():
        text = value if isinstance(value, str) else repr(value).removesuffix(".0")
        pairs.append(f"{parameter}={text}")
    return f"{name}:{','.join(pairs)}" if pairs else name
