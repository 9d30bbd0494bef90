"""Copying what a policy has learned to a new policy for a changed network.

The two may differ in their edges, their ``max_time`` and even the form of their observations. So
each edge's times are read back in the network's unit, and counted again.
"""

import contextlib
from collections.abc import Mapping

import numpy as np

from mmlp._graphs.path_set import read_paths, write_paths
from mmlp._graphs.problem import Problem
from mmlp._model.arrays import Floats
from mmlp._model.errors import InputError
from mmlp._policies.compiled_round import CompiledLearner
from mmlp._policies.observations.counts import Observations, fill_sketch
from mmlp._policies.observations.empirical import observed_times
from mmlp._policies.observations.resolution import fit_step

# Reading times back rounds them. One that exceeds max_time by less than this share is not clipped,
_CLIPPING_TOLERANCE = 1e-9
# and a time in steps is rounded to this many decimals, so that one on a step stays there.
_STEP_DECIMALS = 9


def transfer(
    old: CompiledLearner, new: CompiledLearner, problem: Problem, new_index: Mapping[int, int]
) -> None:
    """Fill ``new``, a policy for ``problem`` that has seen nothing, from ``old``.

    ``new_index`` maps the index of each old edge that is still there to its new one.
    """
    for old_edge, new_edge in new_index.items():
        _copy_edge(old.observations, old_edge, new.observations, new_edge)
    fit_step(new.observations, problem)
    new.estimator.take_over(old.estimator, new_index, new.observations.max_time)
    new.tried[list(new_index.values())] = old.tried[list(new_index)]
    new.rounds[0] = old.rounds[0]
    new.jobs[0] = old.jobs[0]
    new.observations.has_imputed[0] = old.observations.has_imputed[0]
    # The last paths may have lost an edge or no longer fit. The oracle then starts without them.
    with contextlib.suppress(KeyError, InputError):
        last_paths = [[new_index[edge] for edge in path] for path in read_paths(old.played)]
        write_paths(problem.network.check_paths(last_paths), new.played)


def _copy_edge(old: Observations, old_edge: int, new: Observations, new_edge: int) -> None:
    times, counts = observed_times(old, old_edge)
    # If max_time has fallen, these include the times that were clipped before.
    above_max_time = round(counts[times > new.max_time * (1 + _CLIPPING_TOLERANCE)].sum())
    new.clipped[new_edge] = max(old.clipped[old_edge], above_max_time)
    new.seen[new_edge] = old.seen[old_edge]

    times = np.minimum(times, new.max_time)
    steps = np.minimum(times * (new.nominal_steps / new.max_time), new.nominal_steps)
    new.totals[new_edge] = (steps * counts).sum()
    if new.cdf_table.is_histogram:
        _add_to_histogram(new.counts[:, new_edge], steps, counts)
    else:
        fill_sketch(new, new_edge, times, counts)


def _add_to_histogram(column: Floats, steps: Floats, counts: Floats) -> None:
    """Share each count between the rows on either side of its time, so that its mean stays."""
    whole_steps, upper_shares = np.divmod(steps.round(_STEP_DECIMALS), 1)
    lower_rows = whole_steps.astype(int)
    upper_rows = np.minimum(lower_rows + 1, len(column) - 1)
    np.add.at(column, lower_rows, counts * (1 - upper_shares))
    np.add.at(column, upper_rows, counts * upper_shares)
