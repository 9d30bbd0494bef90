"""All that the command has to say of a solution, as the object that ``--json`` prints.

Its keys are a released interface. The figures of the chosen set stand at the top level, and the
same figures of the sets that it is compared with stand under ``least_total`` and ``without_spare``.
"""

import dataclasses
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from mmlp._checking.differences import clear_differences
from mmlp._checking.on_log import OnLog, has_clock, logged_finishing_times, summarise
from mmlp._model.laws import readings_of, with_on_time
from mmlp._model.network import Network, Paths
from mmlp._model.objective import Objective
from mmlp._reading.messages import some_of
from mmlp._scoring.evaluation import PERCENTILES, finishing_time, on_time_range, reported_cost
from mmlp._scoring.one_set.accuracy import Accuracy
from mmlp._solving.solution import Solution
from mmlp._solving.solve import least_total_paths

Answer = dict[str, Any]
_NEGLIGIBLE_GAIN = 1e-9  # A smaller gain is rounding.


def log_figures(logged: OnLog) -> Answer:
    """Return the figures from a log by name, without those that do not apply."""
    return {name: value for name, value in dataclasses.asdict(logged).items() if value is not None}


def path_means(network: Network, paths: Paths) -> list[float]:
    laws = network.laws()
    return [math.fsum(laws[edge].mean() for edge in path) for path in paths]


def _describe_set(
    network: Network, paths: Paths, objective: Objective, lattice_size: int | None
) -> Answer:
    """Return a set's figures under the model, and on the log if there is one with a clock."""
    law = finishing_time(network, paths, lattice_size=lattice_size, spare=objective.spare)
    laws = network.laws()
    cost = reported_cost(laws, paths, objective, Accuracy(min_steps=lattice_size))
    described = {
        "paths": paths,
        "routes": [network.route(path) for path in paths],
        "means": path_means(network, paths),
        "expected_longest": float(cost.time.value),
        **{name: law.quantile(level) for name, level in PERCENTILES.items()},
    }
    if objective.deadline is not None:
        described["on_time"] = 1 - float(cost.miss.value)
        law = with_on_time(law, objective.deadline, 1 - cost.miss.value)
        if bounds := on_time_range(cost.miss):
            described["on_time_range"] = bounds
    if logged := logged_finishing_times(network, paths, objective):
        described["on_log"] = log_figures(summarise(logged, objective))
        described["log_differs"] = clear_differences(network, paths, objective, law, logged)
    return described


def _ignored_losses(network: Network, edges: Iterable[int]) -> list[str]:
    """Describe the edges whose laws leave out lost measurements, the worst first."""
    loss_rates = {}
    for edge in edges:
        readings = readings_of(network.edges[edge].law)
        if readings and readings.lost_left_out and readings.loss_rate:
            loss_rates[edge] = readings.loss_rate
    return [
        f"{network.describe_edge(edge)} lost {100 * loss_rates[edge]:.3g}%"
        for edge in sorted(loss_rates, key=lambda edge: (-loss_rates[edge], edge))
    ]


def _shared_link_warnings(network: Network, loads: Counter[int]) -> Iterator[str]:
    """Warn of links on which two parts would be late together, in either direction."""
    reverses = network._reverse_edges
    shared = []
    for edge, load in loads.items():
        if reverses.get(edge) in loads:
            if edge < reverses[edge]:
                shared.append(f"{network.describe_edge(edge)} and its reverse")
        elif load > 1:
            shared.append(network.describe_edge(edge))
    if shared:
        yield (
            f"These routes share a link: {some_of(shared)}. The model gives each copy its own luck "
            "there, but on a real link they are late together, so the spare is worth less than "
            "shown. --disjoint links keeps routes apart."
        )
    # A file may give each direction of a cable a name of its own.
    one_way = [network.edges[edge] for edge in loads if edge not in reverses]
    crossings = {(edge.source, edge.target) for edge in one_way}
    both_ways = [f"{u} -> {v}" for u, v in crossings if (v, u) in crossings]
    if both_ways:
        yield (
            f"These routes go both ways between two nodes: {some_of(sorted(both_ways))}. The edges "
            "have different names, so they count as different links. If they are one cable, give "
            "them one name, or use --disjoint nodes."
        )


def warnings_of(network: Network, paths: Paths, spare: int, is_on_log: bool) -> Iterator[str]:
    """Yield the reasons why a set may do worse than its figures say."""
    loads = Counter(edge for path in paths for edge in path)
    if lossy := _ignored_losses(network, loads):
        yield (
            f"These figures leave out lost measurements, and {some_of(lossy)}. "
            "Give --timeout to count them."
        )
    if spare:
        yield from _shared_link_warnings(network, loads)
    if has_clock(network, loads) and not is_on_log:
        yield "No time slice of the log holds all links of these routes, so it cannot check them."


def _gain(chosen: Answer, baseline: Answer) -> float:
    """Return the share of the time that is saved, or under a deadline the chance that is added.

    If a chance is known only as a range, this is the least that the gain can be.
    """
    if "on_time" in chosen:
        least = min(chosen.get("on_time_range", [chosen["on_time"]]))
        gain = least - max(baseline.get("on_time_range", [baseline["on_time"]]))
    elif baseline["expected_longest"]:
        gain = 1 - chosen["expected_longest"] / baseline["expected_longest"]
    else:
        gain = 0.0
    return gain if gain > _NEGLIGIBLE_GAIN else 0.0


def describe_answer(
    network: Network, best: Solution, objective: Objective, lattice_size: int | None
) -> Answer:
    """Return the figures of ``best``, beside those of the usual routing by least total mean."""
    k = len(best.paths)
    chosen = _describe_set(network, best.paths, objective, lattice_size)
    usual_paths = least_total_paths(network, k)
    baseline = chosen  # On a large network, describing a set can take longer than finding it.
    if usual_paths != best.paths:
        baseline = _describe_set(network, usual_paths, objective, lattice_size)
    answer = chosen | objective.keywords()
    answer |= {"least_total": baseline, "gain": _gain(chosen, baseline)}
    if objective.spare:
        needed_paths = least_total_paths(network, k - objective.spare)
        no_spare = objective._replace(spare=0)
        answer["without_spare"] = _describe_set(network, needed_paths, no_spare, lattice_size)
    if objective.deadline is not None:
        answer |= {"on_time": best.on_time, "on_time_bound": best.on_time_bound}
        if best.on_time_range:
            answer["on_time_range"] = best.on_time_range
    return answer | {
        "lower_bound": best.lower_bound,
        "optimal": best.optimal,
        "gap": best.gap,
        "lattice_error": best.lattice_error,
        "nodes": len(network.nodes),
        "edges": len(network.edges),
        "unit": network.unit,
        "notes": network.notes,
        "columns": network.columns,
        "warnings": list(warnings_of(network, best.paths, objective.spare, "on_log" in chosen)),
    }
