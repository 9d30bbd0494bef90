"""Independent streams of random numbers from one seed."""

import enum

import numpy as np

from mmlp._model.arrays import Ints


class Stream(enum.IntEnum):
    """Independent uses of one seed."""

    TIMES = 0
    POLICY = 1
    GRID_LAWS = 2
    CAPACITIES = 3
    JITTER = 4
    COVER = 5
    LAW_KEYS = 6
    EDGE_KEYS = 7


def random_keys(seed: int, stream: Stream, count: int) -> Ints:
    """``count`` independent keys. The i-th does not depend on ``count``."""
    sequence = np.random.SeedSequence(seed, spawn_key=(int(stream),))
    return sequence.generate_state(count, np.uint64).view(np.int64)


def random_state(seed: int, stream: Stream, *context: int) -> np.random.RandomState:
    """A generator for set-up code. RandomState, because numpy keeps its streams fixed."""
    sequence = np.random.SeedSequence(seed, spawn_key=(int(stream), *context))
    return np.random.RandomState(np.random.PCG64(sequence))
