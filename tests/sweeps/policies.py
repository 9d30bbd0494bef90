"""Plug-ins that misbehave on purpose."""

import os
import time
from pathlib import Path

import mmlp


class Forgetful:
    def __init__(self, network, k, seed):
        self.inner, self.seed = mmlp.make_policy("clcb", network, k, seed), seed

    def select(self):
        return self.inner.select()

    def update(self, paths, times):
        self.inner.update(paths, times)


class Slow(Forgetful):
    """The environment says how long a round takes, and where to log who played it."""

    def select(self):
        if log := os.environ.get("ROUND_LOG"):
            with open(log, "a") as file:
                print(os.getpid(), self.seed, self.inner.rounds, file=file)
        time.sleep(float(os.environ.get("ROUND_SECONDS", 0)))
        return super().select()

    def state(self):
        return self.inner.state()

    def restore(self, state):
        self.inner.restore(state)


class Raises(Slow):
    """Fails in round 30 of seed 1, while the file ``flag`` exists."""

    def __init__(self, network, k, seed, flag):
        super().__init__(network, k, seed)
        self.flag = Path(flag)

    def select(self):
        if (self.seed, self.inner.rounds) == (1, 30) and self.flag.exists():
            self.fail()
        return super().select()

    def fail(self):
        raise RuntimeError("on purpose")


class Crashes(Raises):
    def fail(self):
        os._exit(1)
