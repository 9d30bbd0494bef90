"""Plug-ins that misbehave on purpose."""

import ctypes
import logging
import multiprocessing
import os
import subprocess
import time
import warnings
from pathlib import Path

import numpy as np

import mmlp


class Forgetful:
    """Plays as clcb does, but cannot save its state."""

    def __init__(self, network, k, seed):
        self.inner = mmlp.make_policy("clcb", network, k, seed)
        self.seed = seed

    def select(self):
        return self.inner.select()

    def update(self, paths, times):
        self.inner.update(paths, times)


class Slow(Forgetful):
    """Saves its state, and sleeps for ``$ROUND_SECONDS`` in each round.

    It adds a line with its process, seed and round to the file ``$ROUND_LOG``, if that is set.
    """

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


class Spawns(Slow):
    """Leaves a child and a daemon running, and adds their ids to the file ``$CHILD_LOG``, if set.

    It first checks that it can terminate a child of either kind, as a pool of processes does.
    """

    def __init__(self, network, k, seed):
        super().__init__(network, k, seed)
        if not (log := os.environ.get("CHILD_LOG")):
            return
        forked = multiprocessing.get_context("fork").Process(target=time.sleep, args=[300])
        forked.start()
        forked.terminate()
        forked.join()
        with subprocess.Popen(["sleep", "300"]) as program:
            program.terminate()

        # Both ignore the signals that the sweep gets, so only the sweep can have ended them.
        script = 'trap "" HUP INT TERM USR1 USR2; echo $$ >> "$0"; exec sleep 300'
        self.child = subprocess.Popen(["sh", "-c", script, log])
        subprocess.run(["setsid", "--fork", "sh", "-c", script, log], check=True)


class Raises(Slow):
    """Calls ``fail`` in round 30 of seed 1, while the file ``flag`` exists."""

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


class Segfaults(Raises):
    def fail(self):
        print("about to crash")
        ctypes.string_at(0)


class Hangs(Raises):
    def fail(self):
        while True:
            time.sleep(1)


class RaisesInside(Raises):
    """Prints a megabyte, and then has an installed package raise."""

    def fail(self):
        print("to stdout " * 100_000)
        np.linalg.inv(np.zeros((2, 2)))


class Talks(Raises):
    """Does not fail, but makes output in three ways."""

    def fail(self):
        os.write(2, b"from below Python\n")
        warnings.warn("a warning", stacklevel=1)
        logging.getLogger(__name__).info("a log line")
