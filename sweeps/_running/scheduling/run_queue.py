"""The runs that wait for an actor."""

import itertools
from collections import deque
from collections.abc import Sequence

from sweeps._planning.runs import PlannedRun


class RunQueue:
    """Hands runs out in order and in batches, so that short runs share a call."""

    def __init__(self, runs: Sequence[PlannedRun]) -> None:
        # The queue is `_front` and then `_rest`, whose runs are made only as they come near.
        self._front: deque[PlannedRun] = deque()
        self._rest = iter(runs)
        self._length = len(runs)
        self._isolated: set[str] = set()  # Run ids.

    def __len__(self) -> int:
        return self._length

    def take_batch(self, max_size: int, actors: int) -> list[PlannedRun]:
        """Remove and return the next runs. The batch is empty only if the queue is.

        It holds at most about half of one actor's share of the queue. So batches shrink towards the
        end of a sweep, and the ``actors`` finish together, as in guided self-scheduling.
        """
        size = min(max_size, 1 + self._length // (2 * (actors + 1)))
        self._front.extend(itertools.islice(self._rest, max(size - len(self._front), 0)))
        batch: list[PlannedRun] = []
        while self._front and len(batch) < size:
            if batch and (self._is_isolated(batch[0]) or self._is_isolated(self._front[0])):
                break
            batch.append(self._front.popleft())
        self._length -= len(batch)
        return batch

    def put_back(self, runs: Sequence[PlannedRun]) -> None:
        """Return runs to the front of the queue, in their order."""
        self._front.extendleft(reversed(runs))
        self._length += len(runs)

    def isolate(self, run: PlannedRun) -> None:
        """Give this run a batch of its own from now on, as it may have killed an actor.

        If that happens again, the run is then known to be the cause, and takes no others with it.
        """
        self._isolated.add(run.run_id)

    def _is_isolated(self, run: PlannedRun) -> bool:
        return run.run_id in self._isolated
