"""The command's answer in words and tables."""

from collections import Counter
from collections.abc import Iterator

from mmlp._cli.answer import Answer
from mmlp._model.network import Network
from mmlp._scoring.evaluation import PERCENTILES

_TITLES = {"median": "median", "p95": "95th pct", "p99": "99th pct", "on_time": "on time"}
_NAMES = {"p95": "95th percentile", "p99": "99th percentile", "on_time": "share on time"}
_USUAL = "the usual routing by least total mean"


def _unit(network: Network) -> str:
    return f" {network.unit}" if network.unit else ""


def _figure(name: str, value: float) -> str:
    """Only a sure thing is written as 100%."""
    if name != "on_time":
        return f"{value:.6g}"
    return f"{min(value, 0.99999) if value < 1 - 1e-12 else 1:.3%}".replace(".000", "")


def _table(title: str, mean: str, rows: dict[str, Answer]) -> Iterator[str]:
    """``mean`` is the key of the first column."""
    first = next(iter(rows.values()))
    names = [mean, *PERCENTILES, *(["on_time"] if first.get("on_time") is not None else [])]
    titles = (_TITLES.get(name, name.removesuffix("_longest")) for name in names)
    yield f"\n{title:<26}" + "".join(f"{each:>12}" for each in titles)
    for label, row in rows.items():
        yield f"  {label:<24}" + "".join(f"{_figure(name, row[name]):>12}" for name in names)


def _routes(network: Network, described: Answer) -> Iterator[str]:
    parallel = Counter((edge.source, edge.target) for edge in network.edges)
    for number, path in enumerate(described["paths"]):
        text = str(network.source)
        for index in path:
            edge = network.edges[index]
            arrow = f"-[edge {index}]->" if parallel[edge.source, edge.target] > 1 else "->"
            text += f" {arrow} {edge.target}"
        yield f"  {number + 1}. {text}  (mean {described['means'][number]:.5g}{_unit(network)})"


def _proof(answer: Answer, unit: str) -> Iterator[str]:
    if answer["optimal"]:
        yield "\nThese routes are proven optimal."
    elif "on_time" in answer:
        yield (
            "\nThere is no proof that these routes are the best. No set is on time with a chance "
            f"above {_figure('on_time', answer['on_time_bound'])}."
        )
    else:
        yield (
            f"\nThese routes are within {100 * answer['gap']:.2g}% of the optimum, with no proof "
            f"that they are the best: no set takes less than {answer['lower_bound']:.6g}{unit}."
        )
    if answer.get("on_time_bound") == 0:
        yield "No set can meet the deadline, so these are chosen by their expected time."
    if answer["lattice_error"]:
        yield (
            "The times were put on a lattice: the expected time is off by "
            f"at most {answer['lattice_error']:.2g}{unit}."
        )


def _gain(network: Network, answer: Answer) -> Iterator[str]:
    usual, percent = answer["least_total"], f"{100 * answer['gain']:.2g}"
    if not answer["gain"]:
        yield f"There is no gain here over {_USUAL}."
        return
    if "on_time" in answer:
        yield f"They are on time {float(percent):g} percentage points more often than {_USUAL}:"
    else:
        yield f"They save {float(percent):g}% over {_USUAL}:"
    yield from _routes(network, usual)


def _on_log(answer: Answer, sets: dict[str, Answer]) -> Iterator[str]:
    rows = {label: each["on_log"] for label, each in sets.items() if "on_log" in each}
    log, model = answer["on_log"], {**answer, "mean": answer["expected_longest"]}
    yield from _table(f"On the log's {log['slices']:,} slices", "mean", rows)
    if differences := [
        f"the {_NAMES.get(name, name)} is {_figure(name, log[name])}, not "
        f"{_figure(name, model[name])}"
        for name in answer["log_differs"]
    ]:
        yield f"The log differs clearly from the model: {'; '.join(differences)}."
        yield "The model takes links to be independent, and these are not. Plan by the log."


def _backtest(answer: Answer) -> Iterator[str]:
    tried = answer["backtest"]
    rows = {"chosen as above": tried["scored"], "least total mean": tried["least_total_scored"]}
    yield from _table("Backtest", "mean", rows)
    slices = tried["scored"]["slices"]
    yield f"Both were chosen on the log's first half, and scored on {slices:,} later slices."
    if sorted(tried["paths"]) == sorted(tried["least_total_paths"]):
        yield "They are the same routes, so there is no gain."
        return
    unit = " points on time" if "on_time" in answer else "%"
    gain, low, high = (f"{100 * tried[name]:.1f}" for name in ("gain", "low", "high"))
    verdicts = {
        "gain": "The gain holds",
        "no gain": "There is no gain that the log can show",
        "loss": "There is no gain, but a loss",
    }
    yield f"{verdicts[tried['verdict']]}: {gain}{unit} (95% interval {low} to {high})."


def lines_of(network: Network, answer: Answer) -> Iterator[str]:
    k, spare = len(answer["paths"]), answer.get("spare", 0)
    goal = f", of which {k - spare} must arrive" if spare else ""
    goal += f", deadline {answer['deadline']:g}{_unit(network)}" if "deadline" in answer else ""
    yield f"\nRoutes from {network.source} to {network.sink}, k = {k}{goal}:"
    yield from _routes(network, answer)
    sets = {"these routes": answer, "least total mean": answer["least_total"]}
    if spare:
        sets[f"  with k = {k - spare}, no spare"] = answer["without_spare"]
    title = "Finishing time" if spare else "Longest time"
    yield from _table(
        title + (f" ({network.unit})" if network.unit else ""), "expected_longest", sets
    )
    yield from _proof(answer, _unit(network))
    yield from (f"Warning: {warning}" for warning in answer["warnings"])
    yield from _gain(network, answer)
    if "on_log" in answer:
        yield from _on_log(answer, sets)
    if "backtest" in answer:
        yield from _backtest(answer)
