"""From the solver's arrays of mates to the index arrays of a result."""

from typing import NamedTuple

from .._core.backend import Backend
from .._core.layout import FREE, Array, Matching, Tree
from .._search.problem import HallSets


class Prepared(NamedTuple):
    """A point set as the solver holds it."""

    tree: Tree
    rows: Array  # the caller's row of each point of the tree


def prepare(backend: Backend, sets: list[Array], norm: int | None = None) -> list[Prepared]:
    with backend.run.stage("trees"):
        return [Prepared(*built) for built in backend.build_trees(sets, norm)]


def rows_of(backend: Backend, points: Prepared, chosen: Array) -> Array:
    """In ascending order, the caller's rows of the points that `chosen` picks."""
    flags = backend.xp.zeros(len(points.rows), bool)
    flags[points.rows[chosen]] = True
    return backend.xp.flatnonzero(flags)


def row_mates(backend: Backend, own: Prepared, other: Prepared, mates: Array) -> Array:
    """Mates in the order of the trees, put in terms of the caller's rows."""
    xp = backend.xp
    renamed = xp.empty_like(mates)
    renamed[own.rows] = xp.where(mates < 0, FREE, other.rows[xp.maximum(mates, 0)])
    return renamed


def sorted_pairs(backend: Backend, mates: Array) -> tuple[Array, Array]:
    index = backend.xp.flatnonzero(mates >= 0)
    return index, mates[index].astype(index.dtype)


def cover(backend: Backend, matching: Matching, hall_sets: HallSets) -> tuple[Array, Array]:
    """König's vertex cover of a maximum matching: its points of A, and its points of B."""
    xp = backend.xp
    if not (matching.mate_b == FREE).any():
        return xp.arange(0), xp.arange(len(matching.mate_b))
    reached = hall_sets("a")
    mates = matching.mate_a[reached]
    return xp.flatnonzero(~reached), xp.sort(mates[mates >= 0]).astype(xp.intp)
