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


class PathSet(Struct):
    """Path j is ``edges[j, : hops[j]]``."""

    edges: Ints
    hops: Ints


def new_path_set(k: int, max_hops: int) -> PathSet:
    return PathSet(int_zeros(k, max_hops), int_zeros(k))


def write_paths(paths: Paths, into: PathSet) -> PathSet:
    for j, path in enumerate(paths):
        into.hops[j] = len(path)
        into.edges[j, : len(path)] = path
    return into


def read_paths(paths: PathSet) -> Paths:
    return tuple([tuple(paths.edges[j, :n].tolist()) for j, n in enumerate(paths.hops.tolist())])


def used_cells(paths: PathSet) -> Bools:
    """The cells of ``paths.edges`` that are in use."""
    return np.arange(paths.edges.shape[1]) < paths.hops[:, None]


def edges_on(paths: PathSet) -> Ints:
    """Path after path."""
    return paths.edges[used_cells(paths)]


def path_totals(paths: PathSet, weight: NDArray[_Number]) -> NDArray[_Number]:
    """Per path, the sum of its edges' weights."""
    return weight[paths.edges].sum(axis=1, where=used_cells(paths))


@inlined
def copy_path(origin: PathSet, i: int, target: PathSet, j: int) -> None:
    target.hops[j] = origin.hops[i]
    for hop in range(origin.hops[i]):
        target.edges[j, hop] = origin.edges[i, hop]


@kernel
def copy_paths(origin: PathSet, target: PathSet) -> None:
    for j in range(len(origin.hops)):
        copy_path(origin, j, target, j)


@inlined
def path_digest(paths: PathSet, j: int) -> int:
    digest = 0
    for hop in range(paths.hops[j]):
        digest = digest * 0x2545F4914F6CDD1D + paths.edges[j, hop] + 1
    return derive_key(digest, 0)


@inlined
def set_digest(paths: PathSet, ordered: bool) -> int:
    """64 bits that tell sets apart, and if ``ordered`` also the orders of their paths."""
    digest = 0
    for j in range(len(paths.hops)):
        digest += path_digest(paths, j) * (2 * j * ordered + 1)
    return digest


@inlined
def path_fits(room: Ints, paths: PathSet, path: int) -> bool:
    hop = paths.hops[path] - 1
    while hop >= 0 and room[paths.edges[path, hop]]:
        hop -= 1
    return hop < 0


@inlined
def add_capacity(room: Ints, paths: PathSet, path: int, units: int) -> None:
    for hop in range(paths.hops[path]):
        room[paths.edges[path, hop]] += units
