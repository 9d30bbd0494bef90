import types

import pytest


@pytest.fixture
def clock(monkeypatch):
    """Return a clock that stands at ``now``, and moves on by ``tick`` whenever it is read.

    Compiling takes no time on it.
    """
    clock = types.SimpleNamespace(now=0.0, tick=0.0)

    def monotonic():
        clock.now += clock.tick
        return clock.now

    clock.monotonic = monotonic
    for module in ("_lattice.clock", "_solving.solve", "_hedging.plan", "_hedging.search"):
        monkeypatch.setattr(f"mmlp.{module}.time", clock)
    monkeypatch.setattr("mmlp._compiled.compile_time.time", types.SimpleNamespace(monotonic=float))
    return clock
