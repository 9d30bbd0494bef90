"""From result folders to plain DataFrames, also while a sweep runs.

``load_runs`` gives the runs themselves, and ``growth`` the shape of each one's curve.
``final_regret``, ``regret_curves`` and ``scaling`` give means over seeds, and ``compare`` a paired
comparison of two policies. These rules hold for all of them:

- The *axes* are ``network``, ``size``, ``k``, ``capacity``, ``spare``, ``deadline``,
  ``in_flight``, ``feedback``, ``policy`` and ``seed``. A run that is in several folders counts
  once, with its longest horizon.
- Runs with different horizons are never pooled. Nor are those with different deadlines, as under
  a deadline regret is in chance and not in time.
- An interval is over seeds. It is Student's, lengthened on the side to which the seeds are skewed.
  Where a row pools several settings, a seed's runs are averaged first. One seed gives no interval,
  and an interval of regret stops at 0. No interval allows for a failure that none of the seeds
  shows, so use 20 or more for a claim. Each row's interval stands alone: of many, some will miss.
- Infeasible, failed and unproven runs are counted in columns of their own, and are not averaged in.
  A run is *unproven* if its optimum has no proof, so that its regret may be understated.

Examples
--------
>>> import sweeps
>>> from sweeps import analysis
>>> out = sweeps.run(sizes=[3, 4], policies=["sdcb", "clcb"], out="results/a").out  # doctest: +SKIP
>>> final = analysis.final_regret(out, by=["size", "policy"])  # doctest: +SKIP
>>> curves = analysis.regret_curves(out, size=4, seed=[0, 1, 2])  # doctest: +SKIP
>>> paired = analysis.compare(out, "sdcb", "clcb")  # doctest: +SKIP
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mmlp.frontend import one_of, parse_capacity
from sweeps._planning.runs import OWN_CAPACITIES
from sweeps._statistics.counting import NOT_COUNTED, classify_runs, count_runs
from sweeps._statistics.exponents import growth_verdicts, log_log_slopes, second_half_exponents
from sweeps._statistics.final_means import final_means
from sweeps._statistics.intervals import mean_over_seeds, mean_per_seed
from sweeps._statistics.mean_curves import mean_curves
from sweeps._storage.format.schema import AXES, SETTING_AXES
from sweeps._storage.reading.curves import read_curves
from sweeps._storage.reading.scanning import Location
from sweeps._storage.reading.tables import read_runs

__all__ = ["compare", "final_regret", "growth", "load_runs", "regret_curves", "scaling"]

_GROUPABLE_COLUMNS = [*AXES, "rounds", "oracle", "network_id", "policy_id", "version"]


def load_runs(out: Location, **filters: Any) -> pd.DataFrame:
    """Return the ``runs`` table.

    Parameters
    ----------
    out : str, path, or list of them
        One or more result folders, each a path or an ``s3://`` URI.
    **filters
        For any of the columns below, the value that a run must have or a list of values, as in
        ``size=5`` or ``policy=["sdcb", "clcb"]``. None matches an empty value. Labels are matched
        as they were stored, without the additions that are described below.

    Returns
    -------
    DataFrame
        One row for each run, sorted by the axes. Times are in the network's unit.

        ``run_id``
            A digest of the network's content, the policy's code and the other axes.
        ``network``, ``policy``
            Labels. One that stands for several ids gets the id added, as in ``net.csv #3fa2``. A
            policy whose runs a later release has done again gets ``(superseded revision N)``.
        ``size``, ``k``, ``capacity``, ``spare``, ``deadline``, ``seed``
            The other axes. ``size`` is empty unless the network is a generated grid, and
            ``capacity`` is text, such as ``2``, ``1-4`` or ``own``.
        ``in_flight``, ``feedback``
            The axes of the conditions. They are 1 and ``hops`` in folders of formats 1 and 2.
        ``rounds``
            The horizon.
        ``status``, ``message``
            ``ok``, ``infeasible`` or ``failed``, and why. Only an ``ok`` run has figures.
        ``regret``
            The sum over rounds of the played set's expected finishing time less ``optimum``. Under
            a deadline, it is the sum of ``optimum_on_time`` less the played set's chance.
        ``realised``, ``realised_fixed``
            The mean finishing time over the rounds, and in a replay that of the best set.
        ``optimum``, ``optimum_on_time``
            The best set's expected finishing time, and its chance to meet the deadline.
        ``optimum_proven``, ``lower_bound``
            Whether that set is proven to be the best, and a cost that no set is under.
        ``lattice_error``
            How far a round's regret can be off, on average.
        ``oracle``
            ``exact``, ``approx``, or ``own`` for a plug-in that does not say.
        ``clipped``
            How many times lay above the network's ``max_time``.
        ``network_id``, ``policy_id``
            Ids that tell apart runs whose labels are the same.
        ``seconds``, ``version``
            The time spent playing, without set-up, and mmlp's version.

    Raises
    ------
    mmlp.InputError
        If a folder holds no results, or a filter has an unknown name or a value of the wrong type.
    sweeps.StorageError
        If a folder cannot be read, has a damaged table, or is of a newer format.
    """
    return read_runs(out, filters)


def final_regret(
    out: Location,
    by: Sequence[str] | str | None = None,
    *,
    confidence: float = 0.95,
    include_unproven: bool = False,
    **filters: Any,
) -> pd.DataFrame:
    """Return the mean regret at the horizon, with its confidence interval.

    Parameters
    ----------
    out : str, path, or list of them
        One or more result folders, each a path or an ``s3://`` URI.
    by : str or list of str, optional
        The columns that tell rows apart, by default all axes but ``seed``. Besides axes, these may
        be ``rounds``, ``oracle``, ``network_id``, ``policy_id`` and ``version``. ``rounds`` is
        always added, and so is ``deadline`` if any run has one.
    confidence : float, default 0.95
        The level of the intervals, between 0 and 1.
    include_unproven : bool, default False
        Whether to average in the runs whose optimum has no proof.
    **filters
        Values that runs must have, by column, as in ``load_runs``.

    Returns
    -------
    DataFrame
        One row for each group of runs, with the columns of ``by`` and these:

        ``regret``, ``low``, ``high``
            The mean over seeds, and its interval.
        ``sd``, ``seeds``
            The standard deviation over seeds, and their number.
        ``runs``
            How many runs are averaged in.
        ``infeasible``, ``failed``, ``unproven``
            How many runs are of each kind.
        ``unproven_regret``
            The mean regret of the unproven runs alone.
        ``realised``, ``realised_fixed``
            The mean finishing time, and in a replay that of the fixed routes that were solved from
            the whole log.
        ``us_per_round``
            The median over runs of the time to play a round, in microseconds.

    Raises
    ------
    mmlp.InputError
        If ``by`` or ``confidence`` is not valid, and as in ``load_runs``.
    sweeps.StorageError
        As in ``load_runs``.
    """
    runs = classify_runs(read_runs(out, filters), include_unproven)
    return final_means(runs, _group_keys(by, runs), confidence)


def regret_curves(
    out: Location,
    by: Sequence[str] | str | None = None,
    *,
    confidence: float = 0.95,
    include_unproven: bool = False,
    **filters: Any,
) -> pd.DataFrame:
    """Return the mean regret at each recorded round, with its confidence interval.

    Parameters
    ----------
    out : str, path, or list of them
        One or more result folders, each a path or an ``s3://`` URI.
    by : str or list of str, optional
        The columns that tell curves apart, as in ``final_regret``.
    confidence : float, default 0.95
        The level of the interval at each round, between 0 and 1.
    include_unproven : bool, default False
        Whether to average in the runs whose optimum has no proof.
    **filters
        Values that runs must have, by column, as in ``load_runs``.

    Returns
    -------
    DataFrame
        One row for each group of runs and recorded round. A group in which no run is averaged in
        has one row, without a regret. The columns are those of ``by`` and these:

        ``round``
            The round. Those up to 50 are all recorded, and then 70 for each factor of ten.
        ``regret``, ``low``, ``high``
            The mean over seeds of the regret up to that round, and its interval.
        ``seeds``, ``runs``
            How many seeds and runs are averaged in.
        ``infeasible``, ``failed``, ``unproven``
            How many runs are of each kind.

    Raises
    ------
    mmlp.InputError, sweeps.StorageError
        As in ``final_regret``.
    """
    runs = classify_runs(read_runs(out, filters), include_unproven)
    keys = _group_keys(by, runs)
    groups = count_runs(runs, keys).reset_index()  # Row i of this describes group i.
    runs["group"] = runs.groupby(keys, dropna=False).ngroup()
    counted = runs[runs["counted"]]
    curves = mean_curves(counted, read_curves(out, counted), groups["rounds"], confidence)
    columns = [*keys, *curves.columns, "runs", *NOT_COUNTED]
    return curves.join(groups)[columns].reset_index(drop=True)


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
    """Compare two policies' regret in pairs of runs.

    The runs of a pair have the same setting, horizon and seed, and so the same network and the same
    draws. That removes the part of the noise that they share. An interval that excludes 0 is less
    than the report asks of a clear lead, as that also allows for few seeds and many comparisons.

    Parameters
    ----------
    out : str, path, or list of them
        One or more result folders, each a path or an ``s3://`` URI.
    policy, baseline : str
        The two policies, as ``load_runs`` labels them.
    by : str or list of str, optional
        The columns that tell rows apart, as in ``final_regret`` but without the policy.
    confidence : float, default 0.95
        The level of the intervals, between 0 and 1.
    include_unproven : bool, default False
        Whether to pair the runs whose optimum has no proof.
    **filters
        Values that runs must have, by column, as in ``load_runs``.

    Returns
    -------
    DataFrame
        One row for each group of pairs, with the columns of ``by`` and these:

        ``difference``, ``low``, ``high``
            The mean of the policy's regret less the baseline's, and its interval. It is negative
            where the policy is the better.
        ``sd``, ``seeds``
            The standard deviation of the difference over seeds, and the number that have a pair.
        ``won``, ``tied``
            The shares of those seeds on which the difference is negative, and exactly 0.
        ``unpaired``
            How many runs of either policy are left out only for want of a partner.
        ``infeasible``, ``failed``, ``unproven``
            How many runs of either policy are of each kind.

    Raises
    ------
    mmlp.InputError
        If one of the policies has no run, and as in ``final_regret``.
    sweeps.StorageError
        As in ``load_runs``.
    """
    runs = classify_runs(read_runs(out, filters), include_unproven)
    for name in (policy, baseline):
        one_of("policy", name, sorted(runs["policy"].unique()))
    keys = [key for key in _group_keys(by, runs) if key not in ("policy", "policy_id")]
    runs = _with_paired_differences(runs, policy, baseline)

    per_seed = mean_per_seed(runs, keys, "difference")
    table = mean_over_seeds(per_seed, keys, "difference", confidence)
    per_seed["won"] = per_seed["difference"] < 0
    per_seed["tied"] = per_seed["difference"] == 0
    for outcome in ("won", "tied"):
        table[outcome] = per_seed.groupby(keys, dropna=False)[outcome].sum() / table["seeds"]
    counts = ["unpaired", *NOT_COUNTED]
    table[counts] = runs.groupby(keys, dropna=False)[counts].sum()
    return table.reset_index()


def growth(out: Location, **filters: Any) -> pd.DataFrame:
    """Return how fast each run's regret grew over the second half of its rounds.

    This describes the run's horizon only: a curve that is linear so far may level off later.

    Parameters
    ----------
    out : str, path, or list of them
        One or more result folders, each a path or an ``s3://`` URI.
    **filters
        Values that runs must have, by column, as in ``load_runs``.

    Returns
    -------
    DataFrame
        One row for each run, of any status, with these columns:

        ``run_id``, the axes, ``rounds``, ``optimum_proven``, ``regret``
            As in ``load_runs``.
        ``exponent``
            Regret grew as the round to this power. It is 0 for a run without regret, and infinite
            if all of the regret came in the second half.
        ``verdict``
            ``levelled`` for an exponent under 0.5, ``linear`` from 0.85, and ``slowing`` in
            between. Without an exponent, it is ``infeasible``, ``failed`` or ``too short``.

    Raises
    ------
    mmlp.InputError, sweeps.StorageError
        As in ``load_runs``.
    """
    runs = read_runs(out, filters)
    exponents = np.full(len(runs), np.nan)
    for block in read_curves(out, runs):
        exponents[block.positions] = second_half_exponents(block.rounds, block.regret)
    why_unknown = runs["status"].replace("ok", "too short").to_numpy(str)
    table = runs[["run_id", *AXES, "rounds", "optimum_proven", "regret"]]
    return table.assign(exponent=exponents, verdict=growth_verdicts(exponents, why_unknown))


def scaling(
    out: Location,
    axis: str,
    *,
    confidence: float = 0.95,
    include_unproven: bool = False,
    **filters: Any,
) -> pd.DataFrame:
    """Return how regret and the time per round grow along one axis.

    Parameters
    ----------
    out : str, path, or list of them
        One or more result folders, each a path or an ``s3://`` URI.
    axis : {"size", "k", "capacity", "in_flight"}
        What varies within a series, while the other axes and the horizon are fixed. A range of
        capacities counts as its middle, and a network's own capacities are left out of the fit.
    confidence : float, default 0.95
        The level of the intervals of regret, between 0 and 1.
    include_unproven : bool, default False
        Whether to average in the runs whose optimum has no proof.
    **filters
        Values that runs must have, by column, as in ``load_runs``.

    Returns
    -------
    DataFrame
        The rows and columns of ``final_regret``, sorted by series and then along the axis, and:

        ``regret_exponent``, ``time_exponent``
            The slopes of the least-squares lines through the series' ``regret`` and
            ``us_per_round`` on log-log axes. They are NaN without two points that are positive.

    Raises
    ------
    mmlp.InputError
        If ``axis`` is none of the four, and as in ``final_regret``.
    sweeps.StorageError
        As in ``load_runs``.
    """
    one_of("axis", axis, ["size", "k", "capacity", "in_flight"])
    table = final_regret(
        out, None, confidence=confidence, include_unproven=include_unproven, **filters
    )
    fixed_keys = [key for key in _group_keys(None, table) if key != axis]
    series = table.groupby(fixed_keys, dropna=False).ngroup()
    x = table[axis].map(_middle_capacity) if axis == "capacity" else table[axis]
    x = x.astype(float)
    table["regret_exponent"] = log_log_slopes(x, table["regret"], series)
    table["time_exponent"] = log_log_slopes(x, table["us_per_round"], series)
    return table.loc[np.lexsort((x, series))].reset_index(drop=True)


def _group_keys(by: Sequence[str] | str | None, runs: pd.DataFrame) -> list[str]:
    """Return the columns that ``by`` asks for, followed by those that are never pooled."""
    if by is None:
        by = [*SETTING_AXES, "policy"]
    elif isinstance(by, str):
        by = [by]
    keys = [one_of("axis", name, _GROUPABLE_COLUMNS) for name in by]
    if runs["deadline"].notna().any():
        keys.append("deadline")
    keys.append("rounds")
    return list(dict.fromkeys(keys))


def _with_paired_differences(runs: pd.DataFrame, policy: str, baseline: str) -> pd.DataFrame:
    """Return the two policies' classified runs, with the columns ``difference`` and ``unpaired``.

    The difference is NaN unless both runs of a pair count. It is given on the row of ``policy``
    alone, so that each pair enters a mean once.
    """
    runs = runs[runs["policy"].isin([policy, baseline])]
    regret = runs["regret"].where(runs["counted"])
    pair = runs.groupby([*SETTING_AXES, "seed", "rounds"], dropna=False).ngroup()

    def regret_in_pair(name: str) -> pd.Series:
        """Return one policy's regret on both rows of each pair."""
        return regret.where(runs["policy"] == name).groupby(pair).transform("max")

    difference = regret_in_pair(policy) - regret_in_pair(baseline)
    return runs.assign(
        difference=difference.where(runs["policy"] == policy),
        unpaired=runs["counted"] & difference.isna(),
    )


def _middle_capacity(capacity: str) -> float:
    return np.nan if capacity == OWN_CAPACITIES else float(np.mean(parse_capacity(capacity)))
