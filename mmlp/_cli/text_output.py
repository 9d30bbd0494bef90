"""The command's answer in words and tables. Each function yields the lines of one section."""

from collections import Counter
from collections.abc import Iterator

from mmlp._cli.answer import Answer
from mmlp._model.network import Network
from mmlp._model.objective import CHANCE_TOLERANCE
from mmlp._scoring.evaluation import PERCENTILES, format_range

_COLUMN_TITLES = {
    "expected_longest": "expected",
    "mean": "mean",
    "median": "median",
    "p95": "95th pct",
    "p99": "99th pct",
    "on_time": "on time",
}
_NAMES_IN_SENTENCES = {
    "mean": "mean",
    "median": "median",
    "p95": "95th percentile",
    "p99": "99th percentile",
    "on_time": "share on time",
}
_VERDICTS = {
    "gain": "The gain holds",
    "no gain": "There is no gain that the log can show",
    "loss": "There is no gain, but a loss",
}
_BASELINE = "the usual routing by least total mean"


def unit_suffix(network: Network) -> str:
    return f" {network.unit}" if network.unit else ""


def percent(share: float) -> str:
    """Write a share in two digits, and 100% without an exponent."""
    return f"{float(f'{100 * share:.2g}'):g}%"


def _format_figure(name: str, value: float) -> str:
    """Format a time or a chance. A chance is written as 100% only if it is certain."""
    if name != "on_time":
        return f"{value:.6g}"
    if value >= 1 - CHANCE_TOLERANCE:
        return "100%"
    return f"{min(value, 0.99999):.3%}".replace(".000", "")


def _format_cell(name: str, row: Answer) -> str:
    if name == "on_time" and "on_time_range" in row:
        return format_range(row["on_time_range"])
    return _format_figure(name, row[name])


def _table(title: str, mean_key: str, rows: dict[str, Answer]) -> Iterator[str]:
    """Yield a table with a row per set. ``mean_key`` is the key of the first column's figure."""
    names = [mean_key, *PERCENTILES]
    if next(iter(rows.values())).get("on_time") is not None:
        names.append("on_time")
    yield f"\n{title:<26}" + "".join(f"{_COLUMN_TITLES[name]:>12}" for name in names)
    for label, row in rows.items():
        yield f"  {label:<24}" + "".join(f"{_format_cell(name, row):>12}" for name in names)


def _heading(network: Network, answer: Answer) -> Iterator[str]:
    k = len(answer["paths"])
    heading = f"\nRoutes from {network.source} to {network.sink}, k = {k}"
    if "spare" in answer:
        heading += f", of which {k - answer['spare']} must arrive"
    if network.disjoint:
        heading += f", with disjoint {network.disjoint}"
    if "deadline" in answer:
        heading += f", deadline {answer['deadline']:g}{unit_suffix(network)}"
    yield f"{heading}:"


def route_lines(network: Network, described: Answer) -> Iterator[str]:
    """Yield a line per path. An edge that has parallel ones is given by its index."""
    edges_between = Counter((edge.source, edge.target) for edge in network.edges)
    for j, path in enumerate(described["paths"]):
        text = str(described["routes"][j][0])
        for index in path:
            edge = network.edges[index]
            arrow = f"-[edge {index}]->" if edges_between[edge.source, edge.target] > 1 else "->"
            text += f" {arrow} {edge.target}"
        yield f"  {j + 1}. {text}  (mean {described['means'][j]:.5g}{unit_suffix(network)})"


def _proof(answer: Answer, unit: str) -> Iterator[str]:
    if answer["optimal"]:
        yield "\nThese routes are proven optimal."
    elif "on_time" in answer:
        yield (
            "\nThere is no proof that these routes are the best. No set is on time with a chance "
            f"above {_format_figure('on_time', answer['on_time_bound'])}."
        )
    else:
        yield (
            f"\nThese routes are within {percent(answer['gap'])} of the optimum, with no proof "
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
    is_range = "on_time_range" in answer or "on_time_range" in answer["least_total"]
    if not answer["gain"]:
        yield f"There is no {'proven ' if is_range else ''}gain here over {_BASELINE}."
        return
    gain = percent(answer["gain"])
    if "on_time" in answer:
        points = f"{'at least ' if is_range else ''}{gain.removesuffix('%')} percentage points"
        yield f"They are on time {points} more often than {_BASELINE}:"
    else:
        yield f"They save {gain} over {_BASELINE}:"
    yield from route_lines(network, answer["least_total"])


def _on_log(answer: Answer, sets: dict[str, Answer]) -> Iterator[str]:
    rows = {label: figures["on_log"] for label, figures in sets.items() if "on_log" in figures}
    logged = answer["on_log"]
    yield from _table(f"On the log's {logged['slices']:,} slices", "mean", rows)
    promised = {**answer, "mean": answer["expected_longest"]}
    differences = [
        f"the {_NAMES_IN_SENTENCES[name]} is {_format_figure(name, logged[name])}, not "
        f"{_format_cell(name, promised)}"
        for name in answer["log_differs"]
    ]
    if differences:
        yield f"The log differs clearly from the model: {'; '.join(differences)}."
        yield "The model takes links to be independent, and these are not. Plan by the log."


def _backtest(answer: Answer) -> Iterator[str]:
    result = answer["backtest"]
    rows = {"chosen as above": result["scored"], "least total mean": result["least_total_scored"]}
    yield from _table("Backtest", "mean", rows)
    slices = result["scored"]["slices"]
    yield f"Both were chosen on the log's first half, and scored on {slices:,} later slices."
    if sorted(result["paths"]) == sorted(result["least_total_paths"]):
        yield "They are the same routes, so there is no gain."
        return
    unit = " points on time" if "on_time" in answer else "%"
    gain, low, high = (f"{100 * result[name]:.1f}" for name in ("gain", "low", "high"))
    if result["high"] > 1:  # No gain is so large: this stands for infinity.
        yield f"The gain was {gain}{unit}, but the log has too few spells to tell whether it holds."
    else:
        yield f"{_VERDICTS[result['verdict']]}: {gain}{unit} (95% interval {low} to {high})."


def answer_lines(network: Network, answer: Answer) -> Iterator[str]:
    """Yield the whole answer. A line that opens a section starts with a newline."""
    sets = {"these routes": answer, "least total mean": answer["least_total"]}
    title = "Longest time"
    if "spare" in answer:
        needed = len(answer["paths"]) - answer["spare"]
        sets[f"  with k = {needed}, no spare"] = answer["without_spare"]
        title = "Finishing time"
    if network.unit:
        title += f" ({network.unit})"

    yield from _heading(network, answer)
    yield from route_lines(network, answer)
    yield from _table(title, "expected_longest", sets)
    yield from _proof(answer, unit_suffix(network))
    yield from (f"Warning: {warning}" for warning in answer["warnings"])
    yield from _gain(network, answer)
    if "on_log" in answer:
        yield from _on_log(answer, sets)
    if "backtest" in answer:
        yield from _backtest(answer)
