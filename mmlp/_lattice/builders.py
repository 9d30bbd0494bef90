"""The way from laws to a lattice, with one function for each use of a lattice.

Each tabulates the laws, chooses a resolution and discretises. The costing of one set may try
several lattices, so it tabulates once, as a ``SetLaws``, and passes that to its three builders.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from mmlp._lattice.discretisation import discretise
from mmlp._lattice.exactness import convolution_step, transform_step
from mmlp._lattice.lattice import Lattice
from mmlp._lattice.law_table import LawTable, means_of
from mmlp._lattice.resolution import (
    Resolution,
    resolution_for_envelopes,
    resolution_for_one_set,
    resolution_for_regret,
    resolution_for_search,
)
from mmlp._model.arrays import Ints
from mmlp._model.laws import Law
from mmlp._model.network import Paths

# Lattices on which many sets are compared


def lattice_for_search(
    laws: Sequence[Law],
    edges: Ints,
    *,
    max_hops: int,
    typical_hops: int,
    cost: float,
    work: float,
    min_steps: int | None,
) -> Lattice:
    """Return the finest lattice on which a search can afford to compare sets.

    Parameters
    ----------
    laws : sequence of Law
        The law of every edge of the network.
    edges : array of int
        The edges that a path may use. The others have no say in the resolution, and take no time.
    max_hops : int
        The most edges that a path can have. The axis reaches the total of such a path.
    typical_hops : int
        The number of edges of a good path, by which the work is estimated.
    cost : float
        Roughly what a good set costs, in the network's unit. Times near it are resolved best.
    work : float
        What the law of one path may take to convolve.
    min_steps : int or None
        The user's ``lattice_size``: the fewest steps across the widest law, whatever the work.
    """
    table = LawTable([laws[edge] for edge in edges])
    resolution = resolution_for_search(table, typical_hops, cost, work, min_steps)
    return discretise(table, resolution, max_hops, edges, len(laws))


def lattice_for_envelopes(
    laws: Sequence[Law],
    edges: Ints,
    *,
    max_hops: int,
    typical_hops: int,
    cost: float,
    deadline: float | None,
) -> Lattice:
    """Return a lattice that rounds down, so that its costs are lower bounds under any objective.

    ``deadline`` is the objective's. The other arguments are those of ``lattice_for_search``.
    """
    table = LawTable([laws[edge] for edge in edges])
    resolution = resolution_for_envelopes(table, typical_hops, max_hops, cost, deadline)
    return discretise(table, resolution, max_hops, edges, len(laws))


def lattice_for_regret(
    laws: Sequence[Law], edges: Ints, *, max_hops: int, typical_hops: int, cost: float
) -> Lattice:
    """Return the lattice on which a run costs the sets that its policy plays.

    The arguments are those of ``lattice_for_search``.
    """
    table = LawTable([laws[edge] for edge in edges])
    resolution = resolution_for_regret(table, typical_hops, cost)
    return discretise(table, resolution, max_hops, edges, len(laws))


# Lattices on which one set is costed

# With a spare, merged tails may move the cost by this share, a tenth of the promised error.
_MERGING_SHARE = 1e-4


class SetLaws:
    """One path set with the laws of its own edges, which are numbered anew from 0.

    Attributes
    ----------
    laws : list of Law
        The laws of the edges that the set uses.
    paths : Paths
        The set, as indices of ``laws``. These are also the edges of its lattices.
    max_hops : int
        The most edges of any of its paths.
    table : LawTable
        The same laws as arrays.
    """

    def __init__(self, laws: Sequence[Law], paths: Paths) -> None:
        edges = sorted(set().union(*paths))
        number_of = {edge: number for number, edge in enumerate(edges)}
        self.laws = [laws[edge] for edge in edges]
        self.paths = tuple(tuple(number_of[edge] for edge in path) for path in paths)
        self.max_hops = max(map(len, paths))
        self.table = LawTable(self.laws)

    @functools.cached_property
    def path_means(self) -> list[float]:
        """Each path's true mean, in the network's unit."""
        edge_means = means_of(self.laws)
        return [math.fsum(edge_means[list(path)]) for path in self.paths]


def exact_lattice_for_convolution(set_laws: SetLaws, *, max_work: float) -> Lattice | None:
    """Return the exact lattice, if the set can be convolved on it within ``max_work``."""
    step = convolution_step(set_laws.table, len(set_laws.paths), set_laws.max_hops, max_work)
    return _discretise_set(set_laws.table, set_laws.max_hops, Resolution(step)) if step else None


def exact_lattice_for_transform(
    set_laws: SetLaws, *, max_points: float, max_narrow_points: float
) -> Lattice | None:
    """Return the exact lattice, if it is small enough for Fourier transforms.

    The laws' spreads may add up to ``max_points`` steps, or to ``max_narrow_points`` if every law
    is narrow in the sense of ``exactness``.
    """
    step = transform_step(set_laws.table, max_points, max_narrow_points)
    return _discretise_set(set_laws.table, set_laws.max_hops, Resolution(step)) if step else None


def lattice_for_one_set(
    set_laws: SetLaws, *, scale: float, precision: float, min_steps: int | None, has_spare: bool
) -> Lattice:
    """Return a lattice on which Fourier transforms approximate one set's finishing time.

    Parameters
    ----------
    set_laws : SetLaws
        The set.
    scale : float
        Times near this one, in the network's unit, are resolved best.
    precision : float
        A factor on the number of points. At 1, the lattice is fine enough for an answer.
    min_steps : int or None
        The user's ``lattice_size``: the fewest steps across the widest law.
    has_spare : bool
        Whether the job has a spare. It can then end long before some path's mean, and where a tail
        is merged can matter greatly. So heavy tails are resolved until it does not.
    """
    table = set_laws.table
    if has_spare:
        # By ``merging_errors``, a cut at this many times its excess keeps an edge within its share.
        traversals = sum(map(len, set_laws.paths))
        factor = sum(set_laws.path_means) * traversals / (_MERGING_SHARE * scale)
        table = table.with_later_cuts(factor)
    resolution = resolution_for_one_set(table, set_laws.max_hops, scale, precision, min_steps)
    return _discretise_set(table, set_laws.max_hops, resolution)


def _discretise_set(table: LawTable, max_hops: int, resolution: Resolution) -> Lattice:
    return discretise(table, resolution, max_hops, np.arange(len(table)), len(table))
