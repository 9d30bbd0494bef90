"""With fixed times the problem is an integer program. HiGHS solves that as our peer."""

import dataclasses
import math
import sys

import numpy as np
from scipy import optimize, sparse

import mmlp

from .measuring import show, timed
from .solving import mesh

_SECONDS = 30


def _by_highs(network: mmlp.Network, k: int) -> optimize.OptimizeResult:
    """One binary flow per path, the longest first, which breaks their symmetry."""
    number = {node: index for index, node in enumerate(network.nodes)}
    edges = [e for e in network.edges if e.target != network.source and e.source != network.sink]
    times = np.array([[edge.law.mean() for edge in edges if edge.law]])
    ends = [number[node] for edge in edges for node in (edge.source, edge.target)]
    flows = sparse.coo_array(
        ([1, -1] * len(edges), (ends, np.arange(len(edges)).repeat(2))), (len(number), len(edges))
    )
    supply = np.tile([(node == network.source) - (node == network.sink) for node in number], k)
    loads = sparse.kron(np.ones((1, k)), sparse.eye(len(edges)))
    rules = [
        optimize.LinearConstraint(sparse.kron(sparse.eye(k), flows), supply, supply),
        optimize.LinearConstraint(loads, 0, [edge.capacity for edge in edges]),
        optimize.LinearConstraint(np.kron(np.eye(k - 1, k) - np.eye(k - 1, k, 1), times), 0),
    ]
    first, options = np.kron(np.eye(1, k), times)[0], {"time_limit": _SECONDS, "mip_rel_gap": 1e-9}
    return optimize.milp(first, constraints=rules, integrality=1, bounds=(0, 1), options=options)


def _fixed(network: mmlp.Network, scale: float) -> mmlp.Network:
    """Each edge takes its mean, as a whole number."""
    laws = (mmlp.Discrete([round(scale * law.mean())]) for law in network.laws())
    edges = [dataclasses.replace(e, law=law) for e, law in zip(network.edges, laws, strict=True)]
    return dataclasses.replace(network, edges=edges, max_time=None, time_step=None)


def highs() -> None:
    backbone = mmlp.read_network("topohub:sndlib/germany50", "Hamburg", "Muenchen")
    cases = {
        "8 x 8, k = 3": (_fixed(mmlp.grid(8, 0, 2), 100), 3),
        "12 x 12, k = 4": (_fixed(mmlp.grid(12, 0, 2), 100), 4),
        "20 x 20, k = 2": (_fixed(mmlp.grid(20, 0, 1), 100), 2),
        "germany50, k = 3": (_fixed(backbone, 100), 3),
        "a mesh of 20 nodes, k = 5": (_fixed(mesh(20, 0, mmlp.Exponential), 10), 5),
    }
    for title, (network, k) in cases.items():
        mmlp.solve(network, k, time_limit=_SECONDS)
        own, best = timed(mmlp.solve, network, k, time_limit=_SECONDS)
        other, result = timed(_by_highs, network, k)
        if (
            best.optimal
            and result.success
            and not math.isclose(result.fun, best.expected_longest, rel_tol=1e-6)
        ):
            sys.exit(f"{title}: HiGHS found {result.fun}, and mmlp {best.expected_longest}")
        proofs = "both proven" if best.optimal and result.success else "NOT both proven"
        figure = f"{best.expected_longest:g} and {result.fun:g}, {proofs}; {own:.3f} s"
        show(title, f"{figure}, {other / own:.1f}x faster")
