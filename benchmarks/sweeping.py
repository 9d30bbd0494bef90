"""Sweeps on Ray: how busy the workers are, and what many runs cost the driver."""

import contextlib
import io
import logging
import os
import tempfile
import time
from collections.abc import Callable
from typing import Any
from unittest import mock

import boto3
import pandas as pd
from botocore.client import BaseClient
from moto.server import ThreadedMotoServer

import mmlp
import sweeps
from sweeps import analysis, grid
from sweeps._running.scheduling.tracker import RunTracker

from .measuring import in_new_process, show, timed


def _from_first_result(sweep: Callable[[], object]) -> tuple[float, float]:
    """Wall and driver CPU seconds, from a sweep's first result to its last, or else zeros."""
    marks, finished = list[tuple[float, float]](), RunTracker.add_record

    def noting(*arguments: Any) -> None:
        marks[1:] = [(time.perf_counter(), time.process_time())]  # Keeps the first and the last.
        finished(*arguments)

    with mock.patch.object(RunTracker, "add_record", noting):
        sweep()
    if not marks:
        return 0.0, 0.0
    return marks[-1][0] - marks[0][0], marks[-1][1] - marks[0][1]


def _sweep(settings: dict[str, Any]) -> tuple[float, float]:
    return _from_first_result(lambda: sweeps.run(quiet=True, **settings))


def workers() -> None:
    spec: dict[str, Any] = {"sizes": 4, "policies": "sdcb-kl", "seeds": 60}
    mmlp.simulate(mmlp.grid(4), 2, "sdcb-kl", 100)
    spec["rounds"] = int(1.5 * 20_000 / timed(mmlp.simulate, mmlp.grid(4), 2, "sdcb-kl", 20_000)[0])
    rates = []
    for count in (1, 2):
        with tempfile.TemporaryDirectory() as out:
            wall, cpu = _sweep({**spec, "out": out, "workers": count})
            seconds = pd.read_parquet(f"{out}/runs")["seconds"]  # In the order of completion.
        # Each worker's first run lies before the first result.
        busy = seconds[count:].sum() / count / wall
        rates.append((len(seconds) - count) / wall)
        figure = f"{busy:.0%} busy, runs of {seconds.mean():.1f} s"
        show(f"{count} of {os.cpu_count()} cores", figure, "90%", busy >= 0.9)
        show("  driver CPU per second and worker", f"{cpu / wall / count * 1e3:.1f} ms")
    show(
        "two workers against one", f"{rates[1] / rates[0]:.2f}x", "1.8x", rates[1] / rates[0] >= 1.8
    )


def slow_store() -> None:
    """On a mock of S3 on loopback, where each request takes 50 ms more."""
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server.start()
    settings = {"AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}"}
    settings |= {"AWS_ACCESS_KEY_ID": "made-up", "AWS_SECRET_ACCESS_KEY": "made-up"}
    settings |= {"AWS_EC2_METADATA_DISABLED": "true", "AWS_DEFAULT_REGION": "us-east-1"}
    ask, out = BaseClient._make_api_call, "s3://bench/slow"

    def slowly(*arguments: Any) -> Any:
        time.sleep(0.05)
        return ask(*arguments)

    spec = {"sizes": 4, "policies": "thompson", "seeds": 40, "rounds": 400_000, "workers": 2}
    mmlp.simulate(mmlp.grid(4), 2, "thompson", 100)
    with mock.patch.dict(os.environ, settings):
        boto3.client("s3").create_bucket(Bucket="bench")
        with mock.patch.object(BaseClient, "_make_api_call", slowly):
            wall, _ = _sweep({**spec, "out": out, "checkpoint_seconds": 0.5})
        seconds = analysis.load_runs(out)["seconds"]
    server.stop()
    busy = (seconds.sum() - 2 * seconds.mean()) / 2 / wall
    show("two workers", f"{busy:.0%} busy, runs of {seconds.mean():.1f} s", "90%", busy >= 0.9)


def _summarise(out: str) -> tuple[float, float]:
    return timed(analysis.final_regret, out)[0], timed(analysis.regret_curves, out)[0]


def _command(out: str, seeds: int) -> tuple[float, float]:
    """Run the command, closing summary included, and return the seconds as ``_from_first_result``.

    The runs are as cheap as real ones get: nearly all of their time is spent on setting up.
    """
    words = f"--network counterexample --policies clcb --rounds 10 --seeds {seeds}".split()
    with contextlib.redirect_stdout(io.StringIO()):
        return _from_first_result(lambda: grid.main([*words, "--out", out]))


def _show_driver(what: str, seconds: float, memory: float) -> None:
    show(what, f"{seconds:.0f} s, driver {memory:.0f} MB", "800 MB", memory <= 800)


def many_runs() -> None:
    """Real sweeps, of which the larger takes over half an hour on two cores, with its analysis."""
    costs = []
    for runs in (10_000, 500_000):
        with tempfile.TemporaryDirectory() as out:
            seconds, memory, (wall, cpu) = in_new_process(_command, out, runs)
            costs.append(wall / runs)
            _show_driver(f"{runs:,} runs", seconds, memory)
            show("  driver CPU per result", f"{cpu / runs * 1e3:.2f} ms")
            files = sum(len(names) for _, _, names in os.walk(out))
            show("  files", f"{files}", "hundreds", files < 1000)
            seconds, table = timed(pd.read_parquet, f"{out}/runs", columns=["status"])
            succeeded = (table["status"] == "ok").sum()
            show(
                "  stored as ok",
                f"{succeeded:,}, read in {seconds:.2f} s",
                "all",
                succeeded == runs,
            )
            _show_driver("  finding nothing left to do", *in_new_process(_command, out, runs)[:2])
            _show_driver("  adding 1,000 seeds", *in_new_process(_command, out, runs + 1000)[:2])
            _, memory, (final, curves) = in_new_process(_summarise, out)
            figure = f"{final:.1f} s and {curves:.1f} s, {memory:.0f} MB"
            show(
                "  final regret and curves", figure, "seconds, 1 GB", memory < 1000 and curves < 30
            )
    show(
        "time per run, 500,000 against 10,000",
        f"{costs[1] / costs[0]:.2f}x",
        "linear",
        costs[1] < 1.3 * costs[0],
    )
