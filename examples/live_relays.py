"""A service routes its uploads with ``mmlp.Router``, over real TCP relays on loopback.

    python examples/live_relays.py --plot relays.png

Uploads go from Sydney to London at a steady rate, with over 100 in flight. Each is sent on two
routes. The first copy to be stored wins, and the other is cancelled. Only whole routes are timed.
The relay in Singapore, which is on the fastest route, is killed and restarted. Later it slows
down, and recovers.

Two routers get the same requests at the same moments, and meet the same delays: the default policy,
and a moving average. The part to copy is ``new_router`` and ``upload``. The rest is the experiment.
"""

import argparse
import asyncio
import math
import sys
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

import mmlp

if not __package__:  # Run as a script, this file sees only its own folder.
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from examples.loopback_relays import LINKS, SINK, SOURCE, Overlay, Relay

TIMEOUT_MS = 3000
RATE = 150  # Requests a second. Each takes about 0.8 s, so about 120 are in flight.
POLICIES = ("adaptive", "moving-average")
FAULTY_RELAY = "Singapore"
SLOWDOWN_MS = 600
# What the relay goes through, and for how many requests.
PHASES = {"healthy": 900, "killed": 900, "restarted": 1500, "slow": 900, "recovered": 1500}
WINDOW = 300  # The requests behind one point of the plot.


class Upload(NamedTuple):
    """How an upload went. If no copy was stored, it has no winner and counts as the time-out."""

    ms: float
    routes: Sequence[Sequence[Hashable]]
    winner: Sequence[Hashable] | None


def new_router(policy: str) -> mmlp.Router:
    """Return a router for two copies, of which one is spare. It knows the links, but no delays."""
    edges = [mmlp.Edge(tail, head) for tail, head in LINKS]
    network = mmlp.Network(edges, SOURCE, SINK, unit="ms", max_time=TIMEOUT_MS)
    # The first calls compile or load code, which would block the event loop. A router that is
    # thrown away makes them before any traffic does.
    with mmlp.Router(network, k=2, spare=1, policy=policy).start() as job:
        job.finish([1.0, mmlp.AtLeast(1.0)])
    return mmlp.Router(network, k=2, spare=1, policy=policy)


async def upload(router: mmlp.Router, overlay: Overlay, request: int) -> Upload:
    """Send a copy on each of a job's routes, keep the first to be stored, and tell the router."""
    clock = asyncio.get_running_loop().time
    started = clock()

    def elapsed_ms() -> float:
        return 1000 * (clock() - started)

    async def send_copy(route: Sequence[Hashable]) -> float:
        try:
            async with asyncio.timeout(TIMEOUT_MS / 1000):
                await overlay.send(request, route)
        except (ConnectionError, TimeoutError):
            return math.inf  # A lost copy never arrives, however quickly it failed.
        return elapsed_ms()

    with router.start() as job:  # If this task is cancelled, the job is abandoned.
        copies = [asyncio.create_task(send_copy(route)) for route in job.routes]
        try:
            for next_copy in asyncio.as_completed(copies):
                ms = await next_copy
                if ms < math.inf:
                    break
            # All that is known of a copy still under way is that it takes longer than this.
            times = [copy.result() if copy.done() else mmlp.AtLeast(ms) for copy in copies]
        finally:
            for copy in copies:
                copy.cancel()
        job.finish(times)

    if ms == math.inf:
        return Upload(TIMEOUT_MS, job.routes, winner=None)
    return Upload(ms, job.routes, winner=job.routes[times.index(ms)])


async def enter_phase(relay: Relay, phase: str) -> None:
    relay.extra_ms = SLOWDOWN_MS if phase == "slow" else 0
    if phase == "killed":
        relay.kill()
    else:
        await relay.start()


async def run_traffic(routers: dict[str, mmlp.Router], phases: dict[str, int]) -> pd.DataFrame:
    """Give every request to every router, and return a row for each upload.

    Requests keep to their schedule, however many are under way. An upload belongs to the phase and
    the second in which it started, so a kill also hits the last uploads of the phase before.
    """
    rows: list[dict[str, Any]] = []
    clock = asyncio.get_running_loop().time

    async def record(policy: str, request: int, phase: str) -> None:
        second = clock() - started
        in_flight = routers[policy].in_flight + 1
        result = await upload(routers[policy], overlay, request)
        rows.append(
            {
                "policy": policy,
                "request": request,
                "phase": phase,
                "second": second,
                "late_ms": 1000 * (second - request / RATE),
                "in_flight": in_flight,
                "ms": result.ms,
                "failed": result.winner is None,
                "sent_via_relay": any(FAULTY_RELAY in route for route in result.routes),
                "won_via_relay": FAULTY_RELAY in (result.winner or ()),
            }
        )

    async with Overlay() as overlay, asyncio.TaskGroup() as tasks:
        started = clock()
        first = 0
        for phase, count in phases.items():
            await enter_phase(overlay.relays[FAULTY_RELAY], phase)
            for request in range(first, first + count):
                wait = started + request / RATE - clock()
                if wait > 0:
                    await asyncio.sleep(wait)
                for policy in routers:
                    tasks.create_task(record(policy, request, phase))
            first += count
    return pd.DataFrame(rows).sort_values(["request", "policy"], ignore_index=True)


def summarise(uploads: pd.DataFrame, by: str) -> pd.DataFrame:
    """Return each policy's figures for each value of the column ``by``."""
    return uploads.groupby([by, "policy"], sort=False).agg(
        second=("second", "median"),
        mean_ms=("ms", "mean"),
        p99_ms=("ms", lambda times: times.quantile(0.99)),
        failed=("failed", "sum"),
        via_relay=("sent_via_relay", lambda sent: 100 * sent.mean()),
        wins_via_relay=("won_via_relay", "sum"),
        in_flight=("in_flight", "median"),
    )


def by_window(uploads: pd.DataFrame) -> pd.DataFrame:
    return summarise(uploads.assign(window=uploads["request"] // WINDOW), "window")


def print_figures(uploads: pd.DataFrame) -> None:
    timeline = by_window(uploads)[["mean_ms", "p99_ms"]].unstack()
    starts = uploads.groupby(uploads["request"] // WINDOW)[["second", "phase"]].first()
    timeline.index = pd.MultiIndex.from_frame(starts.round().astype({"second": int}))
    print(timeline.to_string(float_format="{:.0f}".format), end="\n\n")

    whole_run = summarise(uploads.assign(phase="whole run"), "phase")
    table = pd.concat([summarise(uploads, "phase"), whole_run]).drop(columns="second")
    table = table.rename(
        columns={"via_relay": f"% via {FAULTY_RELAY}", "wins_via_relay": "won there"}
    )
    print(table.to_string(float_format="{:.0f}".format), end="\n\n")

    late_ms = uploads["late_ms"].quantile(0.99)
    print(f"The machine's own delay: 99% of the uploads started within {late_ms:.0f} ms of plan.")


def plot(uploads: pd.DataFrame, file: Path) -> None:
    panels = {
        "mean_ms": "Mean (ms)",
        "p99_ms": "99th percentile (ms)",
        "via_relay": f"Uploads with a copy\nvia {FAULTY_RELAY} (%)",
    }
    windows = by_window(uploads)
    phase_starts = uploads.groupby("phase", sort=False)["second"].min()
    figure = Figure(figsize=(8, 7), layout="constrained")
    figure.suptitle(f"Uploads from {SOURCE} to {SINK}, as the relay in {FAULTY_RELAY} fails")
    axes = figure.subplots(len(panels), sharex=True)
    for axis, (column, label) in zip(axes, panels.items(), strict=True):
        for policy, points in windows.groupby("policy"):
            axis.plot(points["second"], points[column], marker=".", label=policy)
        for second in phase_starts.iloc[1:]:
            axis.axvline(second, color="grey", linestyle=":")
        axis.set_ylabel(label)
        axis.grid(axis="y", alpha=0.3)
    for phase, second in phase_starts.items():
        axes[0].text(second, 1.03, f" {phase}", transform=axes[0].get_xaxis_transform())
    axes[-1].set_xlabel(f"Start of the upload, in seconds ({WINDOW} uploads to a point)")
    axes[-1].set(xlim=(0, None), ylim=(-5, 105))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.savefig(file, dpi=110)


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Route uploads over TCP relays on loopback.")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="write a picture to this file")
    file = parser.parse_args(arguments).plot
    if file and file.suffix.lower() not in (".png", ".svg", ".pdf"):
        parser.error(f"--plot must end in .png, .svg or .pdf, got {file}")
    if file and not file.parent.is_dir():
        parser.error(f"there is no folder {file.parent} for the picture")

    print("Preparing the routers. After an install, this compiles for a while.", flush=True)
    routers = {policy: new_router(policy) for policy in POLICIES}
    print(f"Sending {RATE} uploads a second for {sum(PHASES.values()) / RATE:.0f} s.\n", flush=True)
    uploads = asyncio.run(run_traffic(routers, PHASES))
    print_figures(uploads)
    if file:
        plot(uploads, file)
        print(f"Wrote {file}.")


if __name__ == "__main__":
    main()
