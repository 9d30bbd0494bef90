"""The oracle for a network that was translated, because it has several ends or disjoint routes.

Any other oracle searches the translation, and this one stands in front of it. It copies the
policy's estimates into wider tables, in which the connectors take no time, and drops the connectors
from the answer. So a policy deals in the network's own edges alone. It never learns a connector's
time, and has no part of its state for one.
"""

import dataclasses
from typing import Any

from mmlp._compiled.decorators import helper
from mmlp._compiled.simd.width import padded
from mmlp._compiled.structs import Struct
from mmlp._graphs.path_set import PathSet
from mmlp._graphs.translation import FROM_SOURCE, LINK_EXIT, NO_EDGE, THROUGH_TAIL, TO_SINK
from mmlp._model.arrays import Floats, Ints, float_zeros
from mmlp._oracles.estimates import Estimates, check_table_size
from mmlp._scoring.many_sets.cdf_table import new_cdf_table


class TranslatedOracle(Struct):
    """An oracle on a translation, with what it reads and writes there.

    Attributes
    ----------
    inner : Workspace
        The oracle that searches the translation.
    estimates : Estimates
        What ``inner`` reads. It has a column for each edge and each connector.
    chosen : PathSet
        Where ``inner`` finds its start, and writes its answer.
    chains : (edges, 7) ints
        As in ``Translation``.
    """

    inner: Any
    estimates: Estimates
    chosen: PathSet
    chains: Ints


def widen(estimates: Estimates, edges: int) -> Estimates:
    """Return estimates for more edges, which share the objective and the version of the times."""
    table = estimates.cdf_table
    check_table_size(edges, len(table.cdf))
    wide = new_cdf_table(edges, len(table.cdf), table.axis, table.weights)
    return Estimates(
        cdf_table=dataclasses.replace(wide, times_version=table.times_version),
        lengths=float_zeros(padded(edges)),
    )


@helper
def _copy_own_edges(row: Floats, wide_row: Floats, count: int) -> None:
    """Copy the entries of the network's ``count`` edges, and leave those of the connectors."""
    for edge in range(count):
        wide_row[edge] = row[edge]


@helper
def translate_question(oracle: TranslatedOracle, estimates: Estimates, start: PathSet) -> None:
    """Fill the oracle's ``estimates`` and ``chosen`` from those of the policy."""
    edges = len(oracle.chains)
    table, wide = estimates.cdf_table, oracle.estimates.cdf_table
    _copy_own_edges(estimates.lengths, oracle.estimates.lengths, edges)
    for row in range(len(table.cdf)):
        _copy_own_edges(table.cdf[row], wide.cdf[row], edges)
        _copy_own_edges(table.times[row], wide.times[row], edges)

    for j in range(len(start.hops)):
        length = 0
        for hop in range(start.hops[j]):
            first = FROM_SOURCE if hop == 0 else THROUGH_TAIL
            last = TO_SINK if hop == start.hops[j] - 1 else LINK_EXIT
            for column in range(first, last + 1):
                edge = oracle.chains[start.edges[j, hop], column]
                if edge != NO_EDGE:
                    oracle.chosen.edges[j, length] = edge
                    length += 1
        oracle.chosen.hops[j] = length


@helper
def translate_answer(oracle: TranslatedOracle, chosen: PathSet) -> None:
    """Write the oracle's paths to ``chosen``, without their connectors."""
    for j in range(len(chosen.hops)):
        hops = 0
        for edge in oracle.chosen.edges[j, : oracle.chosen.hops[j]]:
            if edge < len(oracle.chains):
                chosen.edges[j, hops] = edge
                hops += 1
        chosen.hops[j] = hops
