"""Reading a large table."""

import tempfile

import numpy as np
import pyarrow as pa
import pyarrow.csv

from .measuring import run_python, show

_ROWS = 10_000_000
_READ = """
import sys, time, mmlp, pandas
start = time.perf_counter()
pandas.read_csv(sys.argv[1]) if sys.argv[2:] else mmlp.read_network(sys.argv[1], "host0", "host1")
print(time.perf_counter() - start)
"""


def table() -> None:
    random, names = np.random.default_rng(0), pa.array([f"host{i}" for i in range(50)])
    columns = {end: names.take(random.integers(0, 50, _ROWS)) for end in ("source", "target")}
    columns["time_ms"] = random.lognormal(3, 1, _ROWS).round(3)
    clock = {"timestamp": np.datetime64("2026-01-01T00:00:00") + np.arange(_ROWS) // 2500}
    for title, more in (("", {}), (" with timestamps", clock)):
        with tempfile.NamedTemporaryFile(suffix=".csv") as file:
            plain = pyarrow.csv.WriteOptions(quoting_style="none")
            pyarrow.csv.write_csv(pa.table(columns | more), file.name, plain)
            seconds, base = (
                min(float(run_python("-c", _READ, file.name, *words)) for _ in range(2))
                for words in ((), ("pandas",))
            )
        show(f"{_ROWS:,} measurements{title}", f"{seconds:.1f} s, {seconds / base:.1f}x read_csv")
