"""The figure of regret against a policy's parameter."""

import pandas as pd

from sweeps._report.figures import draw_parameter
from sweeps._report.parameters import find_series, regret_along
from sweeps.report import write_report
from tests.sweeps.made_up_runs import record

REGRETS = {"sdcb:scale=10": 90, "sdcb:scale=0.1": 30, "sdcb:scale=2": 20, "sdcb": 50, "clcb": 70}
RECORDS = [
    record(policy, seed, regret + seed) for policy, regret in REGRETS.items() for seed in range(3)
]


def test_the_line_joins_the_means_over_shared_seeds_in_the_order_of_the_values():
    runs = pd.DataFrame([*RECORDS, record("sdcb:scale=2", seed=3, regret=1000)])
    points = regret_along(runs, find_series(REGRETS)["scale"])
    (axes,) = draw_parameter("A grid", "scale", "regret", points).axes
    lines = {line.get_gid(): line for line in axes.lines}
    assert set(lines) == {"sdcb", "sdcb, default scale"}
    assert lines["sdcb"].get_xydata().tolist() == [[0.1, 31], [2, 21], [10, 91]]
    assert set(lines["sdcb, default scale"].get_ydata()) == {51}
    assert axes.get_xscale() == "log"


def test_the_report_of_a_sweep_shows_it(sweep_without_ray, tmp_path):
    sweep_without_ray(tmp_path, sizes=3, capacities=2, policies=list(REGRETS), seeds=2, rounds=50)
    write_report(tmp_path)
    assert "<h2>Parameters</h2>" in (tmp_path / "report.html").read_text("utf-8")
