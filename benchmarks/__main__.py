"""``python -m benchmarks [NAME ...]`` runs the named benchmarks, or all."""

import sys

from . import (
    coverage,
    first_use,
    learning,
    live,
    logs,
    lower_bound,
    one_pass,
    overrides,
    peer,
    reading,
    regret,
    routes,
    scales,
    solving,
    sweeping,
)

BENCHMARKS = {
    "rounds": learning.rounds,
    "goals": learning.goals,
    "latency": learning.latency,
    "memory": learning.memory,
    "growth": learning.growth,
    "overrides": overrides.overrides,
    "exact": solving.exact,
    "approximate": solving.approximate,
    "gaps": solving.gaps,
    "deadlines": solving.deadlines,
    "highs": peer.highs,
    "gain": solving.gain,
    "cold": first_use.cold,
    "first-job": first_use.first_job,
    "logs": logs.logs,
    "routes": routes.routes,
    "hedging": routes.hedging,
    "scales": scales.scales,
    "time-limits": scales.time_limits,
    "million": scales.million,
    "command": solving.command,
    "table": reading.table,
    "policies": regret.policies,
    "approximation": regret.approximation,
    "coverage": coverage.coverage,
    "lower-bound": lower_bound.lower_bound,
    "slopes": lower_bound.slopes,
    "one-pass": one_pass.one_pass,
    "failures": live.failures,
    "cancelling": live.cancelling,
    "steady": live.steady,
    "router": live.router_overhead,
    "workers": sweeping.workers,
    "slow-store": sweeping.slow_store,
    "many-runs": sweeping.many_runs,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"unknown benchmark {unknown.pop()!r}; choose from {', '.join(BENCHMARKS)}")
    for name in sys.argv[1:] or BENCHMARKS:
        print(name, flush=True)
        BENCHMARKS[name]()
