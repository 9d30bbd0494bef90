"""Thompson's draw of each edge's law: a Dirichlet over its counts, as running sums of weights."""

from typing import Any

from mmlp._compiled.decorators import helper, inlined
from mmlp._compiled.rng.gamma_batch import GammaBatch, draw_gammas
from mmlp._compiled.rng.scalar import derive_key
from mmlp._compiled.simd.lanes import LANES, broadcast, if_positive, load, maximum, minimum, store
from mmlp._model.arrays import Floats
from mmlp._policies.observations import Observations
from mmlp._scoring.cdf_table import CdfTable


@helper
def draw_weights(
    observations: Observations, prior: float, key: int, gammas: GammaBatch, sums: Floats
) -> None:
    """A seen edge has ``prior`` more at time 0. Rows beyond those of the counts get no weight."""
    counts, asked = observations.counts, 0
    for edge, seen in enumerate(observations.seen):
        edge_key = derive_key(key, edge)
        for x in range(len(counts) if seen else 0):
            shape = counts[x, edge] + prior * (x == 0)
            gammas.key[asked], gammas.shape[asked] = derive_key(edge_key, x), shape
            gammas.place[asked] = x * sums.shape[1] + edge
            asked += shape > 0
    draw_gammas(gammas, asked)
    for cell in range(0, sums.size, LANES):
        store(sums, cell, broadcast(0.0))
    for i in range(asked):
        sums.flat[gammas.place[i]] = gammas.value[i]
    for cell in range(sums.shape[1], sums.size, LANES):
        store(sums, cell, load(sums, cell) + load(sums, cell - sums.shape[1]))


@inlined
def normalise(sums: Floats) -> None:
    """Make CDFs of them. An edge without weight takes no time."""
    for edge in range(0, sums.shape[1], LANES):
        total = load(sums[len(sums) - 1], edge)
        for x in range(len(sums)):
            store(sums[x], edge, if_positive(total, load(sums[x], edge) / total, broadcast(1.0)))


@inlined
def add_weight(rows: CdfTable, edge: int, time: Any, weight: Any) -> None:
    """For eight edges, put more weight on a time in steps. Free rows must end in an unused one."""
    sums, times = rows.cdf, rows.times
    if rows.even:
        for x in range(len(sums)):
            share = minimum(maximum((x + 1.0) - time, 0.0), 1.0)
            store(sums[x], edge, load(sums[x], edge) + weight * share)
        return
    last = len(sums) - 1
    for x in range(last, 0, -1):
        own, before = load(times[x], edge), load(times[x - 1], edge)
        moved = broadcast(1.0) if x == last else own - time
        store(times[x], edge, if_positive(moved, maximum(before, time), own))
        store(
            sums[x], edge, if_positive(moved, load(sums[x - 1], edge) + weight, load(sums[x], edge))
        )
