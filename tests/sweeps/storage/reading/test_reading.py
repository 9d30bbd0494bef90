"""Tables can be read while a sweep writes them, and from several folders at once."""

import shutil
import threading
from pathlib import Path

import duckdb
import pandas as pd
import polars
import pytest

from sweeps import analysis
from sweeps._storage.format.schema import TABLE_SCHEMAS
from sweeps.report import write_report
from tests.sweeps.support import assert_same

ROW_COUNTERS = {
    "pandas": lambda folder: len(pd.read_parquet(folder)),
    "polars": lambda folder: len(polars.read_parquet(folder)),
    "duckdb": lambda folder: len(
        duckdb.connect().sql(f"select * from '{folder}/*.parquet'").fetchall()
    ),
}


@pytest.mark.parametrize("count_rows", ROW_COUNTERS.values(), ids=ROW_COUNTERS)
def test_a_reader_never_meets_a_torn_table(count_rows, sweep, out):
    def keep_growing():
        for rounds in range(2, 20):
            sweep(rounds=rounds, seeds=1 + rounds // 8)

    sweep(rounds=1)
    writer = threading.Thread(target=keep_growing)
    writer.start()
    row_counts = []
    try:
        while writer.is_alive():
            row_counts += [count_rows(out / name) for name in TABLE_SCHEMAS]
    finally:
        writer.join()
    assert len(row_counts) > 3
    assert min(row_counts) > 0
    assert set(pd.read_parquet(out / "runs")["rounds"]) == {19}


@pytest.fixture
def overlapping(sweep):
    """Four folders: one with seed 1, and three with seed 0, of which the first is shorter."""
    return [
        sweep("a", seeds=1, rounds=70).out,
        sweep("b", seeds="1-1").out,
        sweep("c", seeds=[0]).out,
        sweep("d", seeds=[0]).out,
    ]


def test_several_folders_count_each_run_once(overlapping, clean, tmp_path):
    for function in (analysis.final_regret, analysis.regret_curves, analysis.growth):
        merged = function(overlapping).drop(columns="us_per_round", errors="ignore")
        whole = function(clean).drop(columns="us_per_round", errors="ignore")
        pd.testing.assert_frame_equal(merged, whole)
    page = Path(write_report(overlapping, to=tmp_path / "page"))
    assert "16 runs" in page.read_text("utf-8")


def test_segments_copied_into_one_folder_count_each_run_once(overlapping, sweep, out, clean):
    shutil.copytree(overlapping[1], out)
    for number, folder in enumerate([overlapping[0], *overlapping[2:]], start=1):
        for file in Path(folder).glob("*/part-0*"):
            new_name = file.name.replace("part-0", f"part-{number}")
            shutil.copy(file, out / file.parent.name / new_name)
    assert len(analysis.load_runs(out)) == 16
    assert any("twice" in note for note in sweep().notes)
    assert_same(out, clean)
