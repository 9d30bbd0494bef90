"""A packed list of runs behaves as a plain one."""

import random

from sweeps._planning.run_list import RunList
from sweeps._planning.runs import PlannedRun, PolicyIdentity, Setting, make_id


def test_it_keeps_the_first_run_with_each_id_in_the_order_of_seeds():
    generator = random.Random(0)
    for count in (0, 1, 5, 200):
        runs = []
        for position in range(count):
            k = generator.randint(1, 9)
            seed = generator.choice([0, 1, 2, 300, 2**62])
            setting = Setting("grid", "g", 3, k, "2", grid_parameters={})
            identity = PolicyIdentity(f"label {position}", "p")
            runs.append(PlannedRun(make_id(k, seed), setting, identity, seed, 10**12 - position))
        firsts = {}
        for run in runs:
            firsts.setdefault(run.run_id, run)
        expected = sorted(firsts.values(), key=lambda run: run.seed)

        packed = RunList.distinct_by_seed(iter(runs))
        assert len(packed) == len(expected)
        assert repr(list(packed)) == repr(expected)  # numpy's numbers would print differently.
        assert list(packed[1::2]) == expected[1::2]
        positions = generator.sample(range(len(expected)), len(expected) // 2)
        assert list(packed[positions]) == [expected[position] for position in positions]
        assert [packed[position] for position in positions] == list(packed[positions])
