"""How waiting runs are put into batches."""

import random

from sweeps._planning.plan import make_plan
from sweeps._planning.spec import make_spec
from sweeps._running.scheduling.run_queue import RunQueue


def planned_runs(count):
    return list(make_plan(make_spec(sizes=2, policies="clcb", seeds=count)).runs)


def test_batches_keep_the_order_and_shrink_towards_the_end():
    runs = planned_runs(40)
    queue = RunQueue(runs)
    batches = []
    while queue:
        batches.append(queue.take_batch(max_size=8, actors=1))
    assert [run for batch in batches for run in batch] == runs
    assert (len(batches[0]), len(batches[-1])) == (8, 1)


def test_an_isolated_run_has_a_batch_of_its_own():
    runs = planned_runs(40)
    queue = RunQueue(runs)
    queue.put_back(queue.take_batch(max_size=4, actors=1))
    queue.isolate(runs[2])
    batches = [queue.take_batch(max_size=4, actors=1) for _ in range(3)]
    assert batches == [runs[:2], runs[2:3], runs[3:7]]


def test_runs_that_are_put_back_come_first_and_none_is_lost():
    generator = random.Random(0)
    waiting = planned_runs(200)
    queue = RunQueue(list(waiting))
    while waiting:
        batch = queue.take_batch(max_size=generator.randint(1, 20), actors=2)
        assert batch == waiting[: max(len(batch), 1)]
        finished = generator.randint(0, len(batch))
        queue.put_back(batch[finished:])
        del waiting[:finished]
        assert len(queue) == len(waiting)
    assert queue.take_batch(max_size=5, actors=2) == []
