"""A policy's observations as Python sees them: their laws, their scale, and their saved state."""

from collections.abc import Mapping

import numpy as np

from mmlp._graphs.flow import min_cost_paths
from mmlp._graphs.graph import bfs_layers
from mmlp._graphs.problem import Problem
from mmlp._lattice.axis import new_axis
from mmlp._lattice.learning_resolution import (
    FREE_ROWS,
    LEARNING_RANGE,
    learning_axis,
    learning_step,
    native_step_count,
    nominal_step_count,
)
from mmlp._model.arrays import Floats, float_zeros
from mmlp._model.errors import InputError
from mmlp._model.state import State, checked_arrays
from mmlp._oracles.dispatch import Estimates, new_estimates
from mmlp._policies.observations import new_observations, set_step, sketch_law
from mmlp._scoring.cdf_table import new_cdf_table
from mmlp._scoring.objective_weights import deadline_point

_TYPICAL_LEVEL = 0.75
_LONGEST_FOCUS = 1024  # Rounds.
_MOST_SEEN = 2.0**53


def next_refocus(rounds: int) -> int:
    """The first later round after which the oracle's step is chosen anew."""
    return min(1 << rounds.bit_length(), (rounds // _LONGEST_FOCUS + 1) * _LONGEST_FOCUS)


class Memory:
    def __init__(self, problem: Problem, lattice_size: int | None, extra_rows: int) -> None:
        """With free rows, the estimates get ``extra_rows`` more than the observations."""
        network, graph = problem.network, problem.graph
        self._problem, self._edges = problem, len(network.edges)
        self.steps = nominal_step_count(network, lattice_size)
        if native_step_count(network, lattice_size):
            rows, axis = self.steps + 1, new_axis()
        else:
            fewest = int(bfs_layers(graph)[graph.sink])
            rows, axis = FREE_ROWS, learning_axis(self.steps, self._edges, fewest, graph.max_hops)
        assert network.max_time is not None
        self.estimates = new_estimates(
            self._edges, rows, axis, problem.objective, network.max_time / self.steps
        )
        self.observations = new_observations(
            self._edges, self.estimates.cdf_table, self.steps, network.max_time
        )
        self.even = self.estimates.cdf_table.even
        if extra_rows and not self.even:
            taller = new_cdf_table(
                self._edges, rows + extra_rows, axis, self.estimates.cdf_table.weights
            )
            self.estimates = Estimates(taller, self.estimates.lengths)

    def _on_steps(self, counts: Floats) -> tuple[Floats, Floats]:
        times = np.arange(self.steps + 1) / (self.steps / self.observations.max_time)
        return np.minimum(times, self.observations.max_time)[counts > 0], counts[counts > 0]

    def seen_of(self, edge: int) -> tuple[Floats, Floats]:
        """An edge's distinct times, and how often each was seen."""
        if self.even:
            return self._on_steps(self.observations.counts[:, edge])
        sketches = self.observations.sketches
        size = sketches.size[edge]
        return sketches.times[edge, :size].copy(), sketches.counts[edge, :size].copy()

    def take_over(self, other: "Memory", edges: Mapping[int, int]) -> None:
        """Fill this new memory from another's. ``edges`` maps its edges to ours."""
        own, max_time = self.observations, self.observations.max_time
        for old, edge in edges.items():
            times, counts = other.seen_of(old)
            cut = round(counts[times > max_time * (1 + 1e-9)].sum())
            own.seen[edge] = other.observations.seen[old]
            own.clipped[edge] = max(other.observations.clipped[old], cut)
            times = np.minimum(times, max_time)
            steps = np.minimum(times * (self.steps / max_time), self.steps)
            own.totals[edge] = (steps * counts).sum()
            if self.even:
                rows, shares = np.divmod(steps.round(9), 1)
                rows = np.minimum(np.r_[rows, rows + 1], self.steps).astype(int)
                np.add.at(own.counts[:, edge], rows, np.r_[counts * (1 - shares), counts * shares])
            else:
                sketch_law(own, edge, times, counts)
        self.refocus()

    def _set_step(self, step: float) -> None:
        rows, deadline = self.observations.cdf_table, self._problem.objective.deadline
        set_step(self.observations, float(step))
        rows.weights.deadline[0] = deadline_point(rows.axis, deadline or 0.0, step)

    def refocus(self) -> None:
        """Fit the oracle's step to how long a good set typically takes, which no outlier sways."""
        observations, edges = self.observations, self._edges
        seen = observations.seen[:edges]
        if self.even or not seen.any():
            return
        times, counts = observations.times[:, :edges], observations.counts[:, :edges]
        row = (counts.cumsum(axis=0) < (_TYPICAL_LEVEL - 1e-9) * seen).sum(axis=0)
        means = (times * counts).sum(axis=0) / np.maximum(seen, 1)
        for usual in (times[row, np.arange(edges)], means):
            usual[seen == 0] = np.median(usual[seen > 0])
            paths = min_cost_paths(self._problem.graph, usual, self._problem.k)
            totals = sorted(usual[list(path)].sum() for path in paths)
            spare, deadline = self._problem.objective
            if typical := totals[-1 - spare] or totals[-1]:
                axis, max_time = observations.cdf_table.axis, observations.max_time
                self._set_step(learning_step(axis, typical, times.ravel(), max_time, deadline))
                return

    def _arrays(self) -> State:
        observations, edges = self.observations, self._edges
        names = ("counts", "seen", "totals", "clipped", *(() if self.even else ("times",)))
        arrays = {name: getattr(observations, name)[..., :edges] for name in names}
        if not self.even:
            arrays["step"] = observations.step
            arrays |= {
                f"sketch_{name}": getattr(observations.sketches, name)
                for name in ("times", "counts", "size")
            }
        return arrays

    def state(self) -> State:
        copies = {name: array.copy() for name, array in self._arrays().items()}
        return {**copies, "max_time": np.array([self.observations.max_time])}

    def restore(self, state: Mapping[str, np.ndarray]) -> None:
        """On InputError nothing has changed."""
        observations = self.observations
        max_time = (
            checked_arrays({"max_time": float_zeros(1)}, state) if "max_time" in state else None
        )
        if max_time and max_time["max_time"][0] != observations.max_time:
            raise InputError(
                f"the state does not fit: its max_time is {max_time['max_time'][0]:g}, not "
                f"{observations.max_time:g}; with_network carries a policy over"
            )
        own = self._arrays()
        from_even_rows = not self.even and "max_time" not in state  # As 0.1.0 saved all policies.
        shapes = own
        if from_even_rows:
            shapes = {name: own[name] for name in ("seen", "totals", "clipped")}
            shapes["counts"] = np.zeros((self.steps + 1, self._edges))
        saved = checked_arrays(shapes, state)
        if not self._is_consistent(saved):
            raise InputError("the state is damaged: its counts and times do not agree")
        for name, array in own.items():
            converted = from_even_rows and name not in ("seen", "totals", "clipped")
            array[...] = 0 if converted else saved[name]
        if from_even_rows:
            self._set_step(observations.max_time / self.steps)
            for edge in range(self._edges):
                sketch_law(observations, edge, *self._on_steps(saved["counts"][:, edge]))
            self.refocus()
        elif not self.even:
            self._set_step(observations.step[0])

    def _is_consistent(self, saved: State) -> bool:
        """Whether the invariants hold that kernels rely on."""
        seen, max_time = saved["seen"], self.observations.max_time

        def add_up(counts: Floats) -> bool:
            return np.allclose(counts.clip(max=2 * _MOST_SEEN).sum(axis=0), seen, rtol=1e-6, atol=0)

        rules = [
            seen.max() <= _MOST_SEEN and (seen == np.floor(seen)).all() and add_up(saved["counts"]),
            saved["clipped"].max() <= _MOST_SEEN,
            (saved["totals"] / self.steps <= seen * (1 + 1e-6)).all(),
        ]
        if "times" in saved:
            times, sketch, size = saved["times"], saved["sketch_times"], saved["sketch_size"]
            used = np.arange(sketch.shape[1]) < size[:, None]
            rules += [
                not times[0].any() and (np.diff(times, axis=0) >= 0).all(),
                max(times.max(), sketch.max()) <= max_time,
                max_time / LEARNING_RANGE <= saved["step"][0] <= 64 * self._edges * max_time,
                size.max() < sketch.shape[1] and (np.diff(sketch) > 0)[used[:, 1:]].all(),
                ((saved["sketch_counts"] > 0) == used).all() and add_up(saved["sketch_counts"].T),
            ]
        return all(rules)
