"""Independent streams of random numbers from one seed.

Each use of a seed has its own stream, so drawing more for one use never changes another. Python
code draws from a ``random_state``. Compiled code takes ``random_keys``, and hashes them into
random numbers with ``mmlp._compiled.rng``.
"""

import enum

import numpy as np

from mmlp._model.arrays import Ints


class Stream(enum.IntEnum):
    """The uses of a seed. Seeded results depend on these numbers, so a new use takes a new one."""

    TIMES = 0  # The traversal times that an environment draws.
    POLICY = 1  # A policy's own draws, and its breaking of ties.
    GRID_LAWS = 2  # The centres of the laws of a grid.
    CAPACITIES = 3  # Capacities that are drawn from a range.
    JITTER = 4  # Each edge's factor in ``with_jitter``.
    COVER = 5  # A policy's choices while it tries each edge for the first time.
    LAW_KEYS = 6  # The solver's hash keys for laws.
    EDGE_KEYS = 7  # The solver's hash keys for edges.


def random_keys(seed: int, stream: Stream, count: int) -> Ints:
    """Return ``count`` independent 64-bit keys. The i-th does not depend on ``count``."""
    sequence = np.random.SeedSequence(seed, spawn_key=(int(stream),))
    return sequence.generate_state(count, np.uint64).view(np.int64)


def random_state(seed: int, stream: Stream, *context: int) -> np.random.RandomState:
    """Return a new generator, which is independent of those for any other ``context``.

    It is a ``RandomState`` because numpy keeps the draws of that class the same in every release.
    """
    sequence = np.random.SeedSequence(seed, spawn_key=(int(stream), *context))
    return np.random.RandomState(np.random.PCG64(sequence))
