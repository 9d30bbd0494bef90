"""What the command says of a late spare: the object under ``hedge`` in the JSON, and its text.

The plan for the user's budget stands at the top level of that object. ``budgets`` lists it among
plans for other budgets, from no spare to all parts at once.
"""

import math
from collections.abc import Iterator

from mmlp._checking.backtest import TooFewSlicesError, backtest_hedge
from mmlp._checking.on_log import logged_plan
from mmlp._cli.answer import Answer, log_figures, path_means, warnings_of
from mmlp._cli.text_output import percent, route_lines, unit_suffix
from mmlp._hedging.plan import SEARCH_WORK, Hedge, plan_for_budgets
from mmlp._model.network import Network
from mmlp._scoring.evaluation import PERCENTILES

# The other budgets, as shares of the traffic that sending all parts at once would add.
_OTHER_BUDGETS = (0.0, 0.04, 0.1, 0.2, 0.4, 1.0)
# Each gets this share of the work for the user's. It starts from the plan for the budget before.
_OTHER_WORK_SHARE = 0.2
_NEGLIGIBLE_GAIN = 1e-4  # A smaller share lies within the error of an inexact figure.


def plans_around(
    network: Network, k: int, spare: int, extra: float, time_limit: float | None
) -> dict[float, Hedge]:
    """Return the plans for the user's budget and for some others, by ascending budget."""
    others = (share * spare / (k - spare) for share in _OTHER_BUDGETS)
    work = {
        other: _OTHER_WORK_SHARE * SEARCH_WORK for other in others if not math.isclose(other, extra)
    }
    budgets = sorted({**work, extra: SEARCH_WORK}.items())
    plans = plan_for_budgets(network, k, spare, budgets, time_limit)
    return {budget: plan for (budget, _), plan in zip(budgets, plans, strict=True)}


def _describe_plan(network: Network, budget: float, plan: Hedge) -> Answer:
    described: Answer = {
        "budget": budget,
        "first": plan.first,
        "later": plan.later,
        "routes": plan.first_routes + plan.later_routes,
        "means": path_means(network, plan.first + plan.later),
        "delay": plan.delay if plan.later else None,  # JSON has no infinity.
        "extra": plan.extra,
        "expected_longest": plan.expected_longest,
        **{name: plan.finishing_time.quantile(level) for name, level in PERCENTILES.items()},
        "lower_bound": plan.lower_bound,
        "optimal": plan.optimal,
        "gap": plan.gap,
    }
    if logged := logged_plan(network, plan):
        described["on_log"] = log_figures(logged)
    return described


def describe_hedge(network: Network, extra: float, plans: dict[float, Hedge]) -> Answer:
    """Return the figures of the plan for ``extra``, and those of all ``plans``."""
    budgets = [_describe_plan(network, budget, plan) for budget, plan in plans.items()]
    chosen = next(row for row in budgets if row["budget"] == extra)
    paths = chosen["first"] + chosen["later"]
    warnings = list(warnings_of(network, paths, len(chosen["later"]), "on_log" in chosen))
    return {**chosen, "budgets": budgets, "warnings": warnings}


def add_hedge_backtest(
    answer: Answer, network: Network, k: int, spare: int, time_limit: float | None
) -> None:
    try:
        rows = backtest_hedge(network, k, spare, answer["budget"], time_limit)
    except TooFewSlicesError as error:
        answer["warnings"].append(f"There is no backtest of the late spare; {error}.")
        return
    answer["backtest"] = dict(zip(("without_spare", "scored"), map(log_figures, rows), strict=True))


def _plan_lines(network: Network, answer: Answer) -> Iterator[str]:
    unit = unit_suffix(network)
    routes = list(route_lines(network, {**answer, "paths": answer["first"] + answer["later"]}))
    yield f"\nA late spare, for at most {100 * answer['budget']:.3g}% more traffic. Send at once:"
    yield from routes[: len(answer["first"])]
    if answer["later"]:
        yield f"If the job has not ended after {answer['delay']:.6g}{unit}, send too:"
        yield from routes[len(answer["first"]) :]
    elif answer["budget"]:
        yield "Send no spare: making room for it would cost more time than it saves."


def _budget_table(network: Network, answer: Answer) -> Iterator[str]:
    """Yield a row for each budget, with the model's figures and then any from the log."""
    has_log = any("on_log" in row for row in answer["budgets"])
    titles = ["delay", "extra", "mean", "99th pct"]
    heading = f"\n{'Times in ' + network.unit if network.unit else '':<21}{'Expected':^30}"
    if has_log:
        titles += ["extra", "mean", "99th pct"]
        heading += f"{'On the log':^30}"
    yield heading.rstrip()
    yield f"{'budget':>9}  " + "".join(f"{title:>10}" for title in titles)
    for row in answer["budgets"]:
        cells = ["never" if row["delay"] is None else f"{row['delay']:.5g}"]
        cells += _cells({**row, "mean": row["expected_longest"]})
        if "on_log" in row:
            cells += _cells(row["on_log"])
        mark = "*" if row["budget"] == answer["budget"] else " "
        yield f"{100 * row['budget']:>8.3g}% {mark}" + "".join(f"{cell:>10}" for cell in cells)


def _cells(figures: Answer) -> list[str]:
    return [f"{figures['extra']:.1%}", f"{figures['mean']:.5g}", f"{figures['p99']:.5g}"]


def _change(name: str, before: float, after: float) -> str:
    share = after / before - 1 if before else 0.0
    if abs(share) < _NEGLIGIBLE_GAIN:
        return f"does not change the {name}"
    return f"{'cuts' if share < 0 else 'raises'} the {name} by {percent(abs(share))}"


def _verdict(before: Answer, after: Answer, mean_key: str) -> str:
    mean = _change("mean", before[mean_key], after[mean_key])
    tail = _change("99th percentile", before["p99"], after["p99"])
    return f"{mean} and {tail}, for {after['extra']:.1%} more traffic."


def hedge_lines(network: Network, answer: Answer) -> Iterator[str]:
    """Yield the section on the late spare."""
    yield from _plan_lines(network, answer)
    yield from _budget_table(network, answer)
    yield "Each row has its own routes. The star marks the plan above.\n"
    no_spare = answer["budgets"][0]
    if answer["later"]:
        verdict = _verdict(no_spare, answer, "expected_longest")
        yield "Against the best routes without a spare:"
        yield f"  In the model, it {verdict}"
        if "on_log" in answer and "on_log" in no_spare:
            yield f"  On the log, it {_verdict(no_spare['on_log'], answer['on_log'], 'mean')}"
        if backtest := answer.get("backtest"):
            verdict = _verdict(backtest["without_spare"], backtest["scored"], "mean")
            yield f"  In the backtest, it {verdict}"
    if answer["optimal"]:
        yield "This plan is proven optimal for its budget."
    else:
        yield (
            f"This plan is within {percent(answer['gap'])} of the optimum, with no proof that it "
            "is the best. --time-limit can give the search longer."
        )
    yield from (f"Warning: {warning}" for warning in answer["warnings"])
