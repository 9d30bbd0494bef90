"""Evening out the weights of a set's paths, by exchanging segments between them.

A flow minimises the paths' total weight, and does not care how that is divided among them. But the
job waits for its slowest path, so paths of equal weight tend to cost less. Two paths that meet at
two nodes can exchange their segments between those nodes, which raises no edge's load::

    before:  s -3- a -4- t  (7)        after:  s -1- a -4- t  (5)
             s -1- a -2- t  (3)                s -3- a -2- t  (5)

For two paths of h hops, finding the best exchange takes O(h^2) time.
"""

from mmlp._compiled.decorators import helper, inlined
from mmlp._graphs.flow import append_edge
from mmlp._graphs.path_set import PathSet, copy_path
from mmlp._heuristics.search_state import LocalSearch

# These two bound the effort, so that it grows linearly with k. Higher values may balance a large
# set better. No measurement is on record, and seeded results depend on both.
_MAX_PASSES = 4  # Passes over the pairs of paths.
_MAX_PARTNERS = 16  # In a pass, each path is paired with this many of the paths before it.

# An exchange must narrow the gap between two weights by this share of the gap plus one step. That
# is far above the noise that breaks ties between edges, so noise alone prompts no exchange.
_MIN_GAIN = 1e-6


def balancing_work(paths: PathSet) -> float:
    """Estimate the work of balancing such paths, if they meet at every node."""
    k = len(paths.hops)
    pairs = k * min((k - 1) / 2, _MAX_PARTNERS)
    return _MAX_PASSES * pairs * float(paths.hops.max()) ** 2


@helper
def _find_meetings(search: LocalSearch, i: int, j: int) -> int:
    """List the nodes that trial paths i and j both pass, in the same order, and count them.

    The first is the source and the last is the sink. This fills ``meetings`` and
    ``prefix_weights``, with path i in row 0 and path j in row 1.
    """
    paths = search.trial
    head = search.graph.head
    hops_to = search.flow.hops_to
    for row, path in enumerate((i, j)):
        for hop in range(paths.hops[path]):
            weight = search.flow.weight[paths.edges[path, hop]]
            search.prefix_weights[row, hop + 1] = search.prefix_weights[row, hop] + weight
    for hop in range(paths.hops[j]):
        hops_to[head[paths.edges[j, hop]]] = hop + 1
    count = 1
    for hop in range(paths.hops[i]):
        node = head[paths.edges[i, hop]]
        hops_on_j = hops_to[node]  # Left over from another path, unless path j bears it out.
        is_after_last_meeting = search.meetings[1, count - 1] < hops_on_j <= paths.hops[j]
        if is_after_last_meeting and head[paths.edges[j, hops_on_j - 1]] == node:
            search.meetings[0, count] = hop + 1
            search.meetings[1, count] = hops_on_j
            count += 1
    return count


@helper
def _exchange_segments(search: LocalSearch, i: int, j: int, first: int, last: int) -> None:
    """Exchange the edges of trial paths i and j between their meetings ``first`` and ``last``."""
    paths = search.trial
    meetings = search.meetings
    for row, (path, partner) in enumerate(((i, j), (j, i))):
        search.exchanged.hops[row] = 0
        segments = (
            (path, 0, meetings[row, first]),
            (partner, meetings[1 - row, first], meetings[1 - row, last]),
            (path, meetings[row, last], paths.hops[path]),
        )
        for origin, start, stop in segments:
            for edge in paths.edges[origin, start:stop]:
                append_edge(search.graph, search.flow.hops_to, search.exchanged, row, edge)
    copy_path(search.exchanged, 0, paths, i)
    copy_path(search.exchanged, 1, paths, j)


@helper
def _balance_pair(search: LocalSearch, i: int, j: int) -> bool:
    """Make the exchange that brings two trial paths' weights closest. Return whether any helps."""
    count = _find_meetings(search, i, j)
    differences = search.differences
    for meeting in range(count):
        weight_on_i = search.prefix_weights[0, search.meetings[0, meeting]]
        weight_on_j = search.prefix_weights[1, search.meetings[1, meeting]]
        differences[meeting] = weight_on_i - weight_on_j
    difference = differences[count - 1]
    best_gap = abs(difference) * (1 - _MIN_GAIN) - _MIN_GAIN
    first, last = 0, 0
    for start in range(count):
        for stop in range(start + 1, count):
            # What one path loses the other gains, so the segments' difference counts twice.
            gap = abs(difference - 2 * (differences[stop] - differences[start]))
            if gap < best_gap:
                best_gap = gap
                first, last = start, stop
    found = last > 0
    if found:
        _exchange_segments(search, i, j, first, last)
    return found


@inlined
def balance_trial(search: LocalSearch) -> None:
    """Even out the trial's paths under the flow's weights, pair by pair, while that helps."""
    for _ in range(_MAX_PASSES):
        changed = False
        for i in range(len(search.trial.hops)):
            for j in range(max(0, i - _MAX_PARTNERS), i):
                changed |= _balance_pair(search, i, j)
        if not changed:
            break
