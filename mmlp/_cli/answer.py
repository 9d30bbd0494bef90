"""All that the command has to say of a solution, as the object that ``--json`` prints."""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

from mmlp._checking.on_log import clear_differences, ends_on_log, has_clock, summarise
from mmlp._model.laws import readings_of
from mmlp._model.network import Network, Paths
from mmlp._model.objective import Objective
from mmlp._reading.parsed import some_of
from mmlp._scoring.evaluation import PERCENTILES, finishing_time, reported_cost
from mmlp._scoring.set_cost import Accuracy
from mmlp._solving.solve import Solution, least_total_paths

Answer = dict[str, Any]
_NO_GAIN = 1e-9


def _describe_set(network: Network, paths: Paths, objective: Objective, size: int | None) -> Answer:
    law = finishing_time(network, paths, lattice_size=size, spare=objective.spare)
    laws = network.laws()
    cost = reported_cost(laws, paths, objective, Accuracy(least_steps=size))
    described = {
        "paths": paths,
        "routes": [network.route(path) for path in paths],
        "means": [math.fsum(laws[edge].mean() for edge in path) for path in paths],
        "expected_longest": float(cost.time.value),
        **{name: law.quantile(level) for name, level in PERCENTILES.items()},
    }
    if objective.deadline is not None:
        described["on_time"] = 1 - float(cost.miss.value)
    if ends := ends_on_log(network, paths, objective.spare):
        figures = dataclasses.asdict(summarise(ends, objective))
        described["on_log"] = {name: each for name, each in figures.items() if each is not None}
        described["log_differs"] = clear_differences(law, ends, objective.deadline)
    return described


def _warnings(network: Network, described: Answer, spare: int) -> Iterator[str]:
    loads = Counter(index for path in described["paths"] for index in path)
    used = {index: readings_of(network.edges[index].law) for index in loads}
    rates = {index: rows.loss_rate for index, rows in used.items() if rows and rows.lost_left_out}
    lossy = [
        f"{network.describe_edge(index)} lost {100 * rates[index]:.3g}%"
        for index in sorted(rates, key=lambda index: (-rates[index], index))
        if rates[index]
    ]
    if lossy:
        yield (
            f"These figures leave out lost measurements, and {some_of(lossy)}. "
            "Give --timeout to count them."
        )
    if spare and (shared := [network.describe_edge(i) for i, load in loads.items() if load > 1]):
        yield (
            f"These routes share a link: {some_of(shared)}. The model gives each copy its own luck "
            "there, but on a real link they are late together, so the spare is worth less than "
            "shown. --capacities 1 keeps routes apart."
        )
    if has_clock(network, loads) and "on_log" not in described:
        yield "No time slice of the log holds all links of these routes, so it cannot check them."


def _gain(own: Answer, usual: Answer) -> float:
    """The share of the time that is saved, or under a deadline the chance that is added."""
    if "on_time" in own:
        gain = own["on_time"] - usual["on_time"]
    else:
        gain = 1 - own["expected_longest"] / (usual["expected_longest"] or math.nan)
    return gain if gain > _NO_GAIN else 0.0


def describe_answer(
    network: Network, best: Solution, objective: Objective, size: int | None
) -> Answer:
    k, (spare, deadline) = len(best.paths), objective
    own = _describe_set(network, best.paths, objective, size)
    usual = _describe_set(network, least_total_paths(network, k), objective, size)
    answer = {**own, **objective.keywords(), "least_total": usual, "gain": _gain(own, usual)}
    if spare:
        fewer = least_total_paths(network, k - spare)
        answer["without_spare"] = _describe_set(network, fewer, Objective(0, deadline), size)
    if deadline is not None:
        answer |= {"on_time": best.on_time, "on_time_bound": best.on_time_bound}
    proof = ("lower_bound", "optimal", "gap", "lattice_error")
    return {
        **answer,
        **{name: getattr(best, name) for name in proof},
        "nodes": len(network.nodes),
        "edges": len(network.edges),
        "unit": network.unit,
        "notes": network.notes,
        "columns": network.columns,
        "warnings": list(_warnings(network, own, spare)),
    }
