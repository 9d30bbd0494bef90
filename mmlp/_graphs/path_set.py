"""Paths as arrays of edge indices, which compiled code can read and write."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from mmlp._compiled.decorators import inlined, kernel
from mmlp._compiled.rng.scalar import derive_key
from mmlp._compiled.structs import Struct
from mmlp._model.arrays import Bools, Ints, int_zeros
from mmlp._model.network import Paths

_Number = TypeVar("_Number", np.int64, np.float64)

# The base of the polynomial hash of a path. Any large odd number would do.
_HASH_BASE = 0x2545F4914F6CDD1D


class PathSet(Struct):
    """The k paths of a set, or any longer list of paths.

    Attributes
    ----------
    edges : (paths, max_hops) ints
        Path j is ``edges[j, : hops[j]]``. The rest of its row holds valid but meaningless indices.
    hops : (paths,) ints
        The number of edges on each path. A set is *empty* while these are 0.
    """

    edges: Ints
    hops: Ints


def new_path_set(k: int, max_hops: int) -> PathSet:
    """Return an empty set that can hold k paths of up to ``max_hops`` edges."""
    return PathSet(edges=int_zeros(k, max_hops), hops=int_zeros(k))


def write_paths(paths: Paths, into: PathSet) -> PathSet:
    """Store tuples of edge indices in the first rows of ``into``, and return it."""
    for j, path in enumerate(paths):
        into.hops[j] = len(path)
        into.edges[j, : len(path)] = path
    return into


def read_paths(paths: PathSet) -> Paths:
    """Return the paths as tuples of edge indices."""
    hops = paths.hops.tolist()
    return tuple([tuple(paths.edges[j, :count].tolist()) for j, count in enumerate(hops)])


def used_cells(paths: PathSet) -> Bools:
    """Return a mask of the cells of ``paths.edges`` that belong to a path."""
    return np.arange(paths.edges.shape[1]) < paths.hops[:, None]


def edges_on(paths: PathSet) -> Ints:
    """Return the edges of all paths in one flat array, path after path."""
    return paths.edges[used_cells(paths)]


def path_totals(paths: PathSet, weight: NDArray[_Number]) -> NDArray[_Number]:
    """Return, for each path, the sum of its edges' weights."""
    return weight[paths.edges].sum(axis=1, where=used_cells(paths))


@inlined
def copy_path(origin: PathSet, i: int, target: PathSet, j: int) -> None:
    """Copy path i of ``origin`` over path j of ``target``."""
    target.hops[j] = origin.hops[i]
    for hop in range(origin.hops[i]):
        target.edges[j, hop] = origin.edges[i, hop]


@kernel
def copy_paths(origin: PathSet, target: PathSet) -> None:
    """Copy every path of ``origin`` to the same row of ``target``."""
    for j in range(len(origin.hops)):
        copy_path(origin, j, target, j)


@inlined
def _path_digest(paths: PathSet, j: int) -> int:
    digest = 0
    for hop in range(paths.hops[j]):
        digest = digest * _HASH_BASE + paths.edges[j, hop] + 1
    return derive_key(digest, 0)


@inlined
def set_digest(paths: PathSet, ordered: bool) -> int:
    """Return a 64-bit hash of a set. It depends on the order of the paths only if ``ordered``."""
    digest = 0
    for j in range(len(paths.hops)):
        factor = 2 * j + 1 if ordered else 1  # An odd factor loses no bits.
        digest += _path_digest(paths, j) * factor
    return digest


@inlined
def path_fits(capacity_left: Ints, paths: PathSet, path: int) -> bool:
    """Return whether every edge in row ``path`` of ``paths`` has some capacity left."""
    hop = paths.hops[path] - 1
    while hop >= 0 and capacity_left[paths.edges[path, hop]]:
        hop -= 1
    return hop < 0


@inlined
def add_capacity(capacity_left: Ints, paths: PathSet, path: int, units: int) -> None:
    """Add ``units`` to each edge in row ``path``: -1 to take the path, and 1 to give it back."""
    for hop in range(paths.hops[path]):
        capacity_left[paths.edges[path, hop]] += units
