"""A failure points at the user's line, and never at ours."""

import pytest

from sweeps._running.workers.failures import location_in_stack_dump

OURS = ["/code/mmlp/_compiled/backend/cache.py", "/code/sweeps/_running/workers/worker.py"]
INSTALLED = ["/env/site-packages/numpy/linalg.py", "/env/site-packages/plugin/policy.py"]


@pytest.mark.parametrize(
    ("innermost_first", "location"),
    [
        ([OURS[0], INSTALLED[0], "/home/inner.py", "/home/outer.py", OURS[1]], " (inner.py:7)"),
        ([*INSTALLED, OURS[1], "<string>"], " (policy.py:7)"),
        (OURS, ""),
    ],
)
def test_the_line_that_is_shown(innermost_first, location):
    lines = [f'  File "{file}", line 7 in f' for file in innermost_first]
    dump = "\n".join(["Stack (most recent call first):", *lines])
    assert location_in_stack_dump(dump) == location
