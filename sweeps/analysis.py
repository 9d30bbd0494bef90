"""From a result folder to plain DataFrames, also while a sweep runs.

Every function takes a folder or URI, or a list of them, and counts each run once. Keywords such as
``size=5`` or ``policy=["sdcb", "clcb"]`` filter on columns of ``runs``. These rules always hold:

- ``by`` lists the axes that tell rows apart, by default all but the seed. The horizon always does,
  and so does a deadline, under which regret is in chance and not in time.
- An interval is Student's t over seeds. Where ``by`` pools settings, a seed's runs are averaged
  first. One seed gives no interval, and one of regret stops at 0. Regret is skewed, so with five
  seeds a 95% interval covers only about 90%.
- Infeasible, failed and unproven runs are counted in columns of their own, and not averaged in.
  ``include_unproven=True`` averages in the runs whose optimum has no proof.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mmlp.frontend import one_of, parse_capacity
from sweeps._planning.plan import OWN_CAPACITIES
from sweeps._statistics.intervals import confidence_half_width
from sweeps._storage.schema import AXES, NOT_COUNTED, SETTING_AXES
from sweeps._storage.tables import Location, curve_blocks, read_runs

__all__ = ["compare", "final_regret", "growth", "load_runs", "regret_curves", "scaling"]

_LEVELLED, _LINEAR = 0.5, 0.85


def load_runs(out: Location, **filters: Any) -> pd.DataFrame:
    """The ``runs`` table, in order. Where one label has several ids, the id is added to it."""
    return read_runs(out, filters)


def _keys(by: Sequence[str] | str | None, runs: pd.DataFrame) -> list[str]:
    names = [*SETTING_AXES, "policy"] if by is None else [by] if isinstance(by, str) else by
    choices = [*AXES, "rounds", "oracle", "network_id", "policy_id", "version"]
    always = ["deadline", "rounds"] if runs["deadline"].notna().any() else ["rounds"]
    return list(dict.fromkeys([*(one_of("axis", name, choices) for name in names), *always]))


def _judged(out: Location, include_unproven: bool, filters: dict[str, Any]) -> pd.DataFrame:
    runs = read_runs(out, filters)
    ok = runs["status"] == "ok"
    return runs.assign(
        infeasible=runs["status"] == "infeasible",
        failed=runs["status"] == "failed",
        unproven=ok & ~runs["optimum_proven"],
        runs=ok & (runs["optimum_proven"] | include_unproven),
        us_per_round=1e6 * runs["seconds"] / runs["rounds"],
    )


def _per_seed(rows: pd.DataFrame, keys: list[str], value: str) -> pd.DataFrame:
    """Each seed's mean of ``value``, which is NaN where a row does not count."""
    groups = rows.groupby(list(dict.fromkeys([*keys, "seed"])), dropna=False)
    return groups[value].mean().reset_index()


def _over_seeds(
    per_seed: pd.DataFrame, keys: list[str], value: str, confidence: float
) -> pd.DataFrame:
    """The mean over seeds, and its interval."""
    groups = per_seed.groupby(keys, dropna=False)[value]
    mean, sd, seeds = groups.mean(), groups.std(), groups.count()
    half = confidence_half_width(sd, seeds, confidence)
    return pd.DataFrame(
        {value: mean, "low": mean - half, "high": mean + half, "sd": sd, "seeds": seeds}
    )


def final_regret(
    out: Location,
    by: Sequence[str] | str | None = None,
    *,
    confidence: float = 0.95,
    include_unproven: bool = False,
    **filters: Any,
) -> pd.DataFrame:
    """Mean ``regret`` at the horizon, with ``low``, ``high``, ``sd``, and the counts.

    ``realised`` is the mean time at which jobs ended, and in a replay ``realised_fixed`` is that of
    the fixed routes solved from the whole log. ``us_per_round`` is the median time to play a round.
    ``unproven_regret`` is the mean over the unproven runs alone.
    """
    runs = _judged(out, include_unproven, filters)
    keys = _keys(by, runs)
    runs["unproven_regret"] = runs["regret"].where(runs["unproven"])
    realised = ["realised", "realised_fixed"]
    runs[["regret", *realised]] = runs[["regret", *realised]].where(runs["runs"], axis=0)
    table = _over_seeds(_per_seed(runs, keys, "regret"), keys, "regret", confidence)
    table["low"] = table["low"].clip(lower=0)
    groups = runs.groupby(keys, dropna=False)
    table[["runs", *NOT_COUNTED]] = groups[["runs", *NOT_COUNTED]].sum()
    table[["unproven_regret", *realised]] = groups[["unproven_regret", *realised]].mean()
    table["us_per_round"] = groups["us_per_round"].median()
    return table.reset_index()


def regret_curves(
    out: Location,
    by: Sequence[str] | str | None = None,
    *,
    confidence: float = 0.95,
    include_unproven: bool = False,
    **filters: Any,
) -> pd.DataFrame:
    """Mean ``regret`` at each recorded ``round``, with ``low``, ``high`` and the counts.

    A group in which no run counts has one row, without a regret.
    """
    runs = _judged(out, include_unproven, filters)
    keys = _keys(by, runs)
    groups = runs.groupby(keys, dropna=False)
    heads = groups[["runs", *NOT_COUNTED]].sum().reset_index()
    runs = runs.assign(group=groups.ngroup())[runs["runs"]].reset_index(drop=True)
    slots = runs.groupby(["group", "seed"]).ngroup().to_numpy()
    sums, counts, schedules = dict[int, np.ndarray](), np.zeros(len(runs)), {}
    for places, rounds, values in curve_blocks(out, runs):
        schedules[rounds[-1]] = rounds
        for slot, row in zip(slots[places].tolist(), values, strict=True):
            sums[slot] = sums.get(slot, 0) + row
            counts[slot] += 1
    members = pd.Series(slots).groupby(runs["group"]).unique()
    pieces = []
    for group, horizon in enumerate(heads["rounds"]):
        curves = [sums[slot] / counts[slot] for slot in members.get(group, ()) if slot in sums]
        rounds = schedules[horizon] if curves else np.array([horizon])
        mean = np.mean(curves, axis=0) if curves else np.full(1, np.nan)
        sd = np.std(curves, axis=0, ddof=1) if len(curves) > 1 else np.nan
        half = confidence_half_width(sd, len(curves), confidence)
        columns = {
            "round": rounds,
            "regret": mean,
            "low": np.maximum(mean - half, 0),
            "high": mean + half,
        }
        pieces.append(pd.DataFrame({**columns, "seeds": len(curves)}, np.full(len(rounds), group)))
    empty = pd.DataFrame(columns=["round", "regret", "low", "high", "seeds"])
    table = pd.concat(pieces) if pieces else empty
    return table.join(heads)[[*keys, *table, "runs", *NOT_COUNTED]].reset_index(drop=True)


def compare(
    out: Location,
    policy: str,
    baseline: str,
    by: Sequence[str] | str | None = None,
    *,
    confidence: float = 0.95,
    include_unproven: bool = False,
    **filters: Any,
) -> pd.DataFrame:
    """``policy`` against ``baseline`` on the same networks and seeds, and so on the same draws.

    ``difference`` is the policy's mean regret less the baseline's, with ``low`` and ``high``.
    ``won`` and ``tied`` are shares of the ``seeds``. ``unpaired`` runs had no partner that counts.
    """
    runs = _judged(out, include_unproven, filters)
    for name in (policy, baseline):
        one_of("policy", name, sorted(runs["policy"].unique()))
    keys = [key for key in _keys(by, runs) if key not in ("policy", "policy_id")]
    runs = runs[runs["policy"].isin([policy, baseline])]
    regret = runs["regret"].where(runs["runs"])
    cell = runs.groupby([*SETTING_AXES, "seed", "rounds"], dropna=False).ngroup()
    own, other = (
        regret.where(runs["policy"] == name).groupby(cell).transform("max")
        for name in (policy, baseline)
    )
    runs = runs.assign(
        difference=(own - other).where(runs["policy"] == policy),
        unpaired=runs["runs"] & (own - other).isna(),
    )
    per_seed = _per_seed(runs, keys, "difference")
    table = _over_seeds(per_seed, keys, "difference", confidence)
    for name, outcome in (
        ("won", per_seed["difference"] < 0),
        ("tied", per_seed["difference"] == 0),
    ):
        table[name] = (
            per_seed.assign(count=outcome).groupby(keys, dropna=False)["count"].sum()
            / table["seeds"]
        )
    counts = ["unpaired", *NOT_COUNTED]
    table[counts] = runs.groupby(keys, dropna=False)[counts].sum()
    return table.reset_index()


def growth(out: Location, **filters: Any) -> pd.DataFrame:
    """One row per run: over its second half, regret grew as the round to the power ``exponent``.

    The ``verdict`` is ``levelled`` under 0.5, ``linear`` from 0.85, and ``slowing`` in between. It
    describes this horizon only. A run without a curve has its status there instead.
    """
    runs = read_runs(out, filters)
    exponent = np.full(len(runs), np.nan)
    for places, rounds, values in curve_blocks(out, runs):
        if (half := np.searchsorted(rounds, rounds[-1] / 2, side="right") - 1) >= 0:
            with np.errstate(invalid="ignore", divide="ignore"):
                rise = np.where(values[:, -1] > 0, np.log(values[:, -1] / values[:, half]), 0)
            exponent[places] = rise / np.log(rounds[-1] / rounds[half])
    verdict = np.select(
        [exponent < _LEVELLED, exponent < _LINEAR, exponent >= _LINEAR],
        ["levelled", "slowing", "linear"],
        runs["status"].replace("ok", "too short").to_numpy(str),
    )
    columns = ["run_id", *AXES, "rounds", "optimum_proven", "regret"]
    return runs[columns].assign(exponent=exponent, verdict=verdict)


def scaling(out: Location, axis: str, **options: Any) -> pd.DataFrame:
    """``final_regret`` along ``size``, ``k`` or ``capacity``, with the other axes held fixed.

    ``regret_exponent`` and ``time_exponent`` are the slopes of a line through each series on
    log-log axes. A range of capacities counts as its middle.
    """
    one_of("axis", axis, ["size", "k", "capacity"])
    table = final_regret(out, None, **options)
    others = [key for key in _keys(None, table) if key != axis]
    position = table[axis]
    if axis == "capacity":
        position = position.map(
            lambda text: np.nan if text == OWN_CAPACITIES else np.mean(parse_capacity(text))
        )
    position, series = position.astype(float), table.groupby(others, dropna=False).ngroup()
    for name, column in (("regret_exponent", "regret"), ("time_exponent", "us_per_round")):
        known = (table[column] > 0) & position.notna()
        x, y = (np.log(each.where(known)) for each in (position, table[column]))
        x = x - x.groupby(series).transform("mean")
        spread = (x * x).groupby(series).transform("sum")
        table[name] = (x * y).groupby(series).transform("sum") / spread.where(spread > 1e-12)
    return table.loc[np.lexsort((position, series))].reset_index(drop=True)
