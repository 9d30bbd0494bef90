"""Reading a large table."""

import tempfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

import mmlp

from .measuring import in_new_process, show


def _with_pandas(file: str) -> int:
    return len(pd.read_csv(file))


def _with_mmlp(file: str) -> int:
    return len(mmlp.read_network(file, "host0", "host1").edges)


def table() -> None:
    random, names = np.random.default_rng(0), pa.array([f"host{i}" for i in range(50)])
    for rows in (1_000_000, 10_000_000):
        columns = {end: names.take(random.integers(0, 50, rows)) for end in ("source", "target")}
        columns["time_ms"] = random.lognormal(3, 1, rows).round(3)
        with tempfile.NamedTemporaryFile(suffix=".csv") as file:
            pyarrow.csv.write_csv(
                pa.table(columns), file.name, pyarrow.csv.WriteOptions(quoting_style="none")
            )
            (base, base_memory, _), (seconds, memory, _) = (
                in_new_process(f, file.name) for f in (_with_pandas, _with_mmlp)
            )
        figure = f"{seconds:.1f} s, {seconds / base:.2f}x read_csv; "
        figure += f"{memory:.0f} MB, {memory / base_memory:.1f}x"
        show(f"{rows:,} measurements", figure)
