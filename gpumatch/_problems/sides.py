"""Between the caller's two sets and the solver's sides A and B, whose points are in tree order."""

from typing import NamedTuple

from .._core.backend import Backend
from .._core.layout import FREE, Array, Matching, Tree, inverse, renamed
from .._core.problem import HallSets, Problem, both_ways


class Prepared(NamedTuple):
    """A point set as the solver holds it."""

    tree: Tree
    rows: Array  # the caller's row of each point of the tree


def prepare(backend: Backend, sets: list[Array], norm: int | None = None) -> list[Prepared]:
    with backend.run.stage("trees"):
        return [Prepared(*built) for built in backend.build_trees(sets, norm)]


class Sides:
    """Decides which set plays B, the side that pushes, and puts answers in the caller's terms."""

    def __init__(self, backend: Backend, norm: int, a: Prepared, b: Prepared) -> None:
        self._backend, self._sets = backend, {"a": a, "b": b}
        self._swapped = _pushes(a, b)
        many, few = (b, a) if self._swapped else (a, b)
        self.problem = Problem(backend, norm, many.tree, few.tree)

    def name(self, side: str) -> str:
        """The caller's name for a side of the solver's, or the reverse."""
        return "a" if (side == "a") != self._swapped else "b"

    def pairs(self, mate_b: Array) -> tuple[Array, Array]:
        xp, (a, b) = self._backend.xp, self._sets.values()
        mates = mate_b if self._swapped else both_ways(self._backend, mate_b, len(a.rows)).mate_a
        return sorted_pairs(self._backend, renamed(xp, mates, b.rows)[inverse(xp, a.rows)])

    def rows(self, side: str, chosen: Array) -> Array:
        """In ascending order, the caller's rows of some points of a side of the solver's."""
        xp, rows = self._backend.xp, self._sets[self.name(side)].rows
        flags = xp.zeros(len(rows), bool)
        flags[rows[chosen]] = True
        return xp.flatnonzero(flags)


def _pushes(a: Prepared, b: Prepared) -> bool:
    """Whether a should do the pushing: the smaller set must, and otherwise the wider does.

    A search from the rim of a circle among points at its centre prunes; the reverse cannot.
    """
    if len(a.rows) != len(b.rows):
        return len(a.rows) < len(b.rows)
    return bool(a.tree.widths[a.tree.root] > b.tree.widths[b.tree.root])


def sorted_pairs(backend: Backend, mates: Array) -> tuple[Array, Array]:
    index = backend.xp.flatnonzero(mates >= 0)
    return index, mates[index].astype(index.dtype)


def cover(backend: Backend, matching: Matching, hall_sets: HallSets) -> tuple[Array, Array]:
    """König's vertex cover of a maximum matching: its points of A, and its points of B."""
    xp = backend.xp
    if not (matching.mate_b == FREE).any():
        return xp.arange(0), xp.arange(len(matching.mate_b))
    with backend.run.stage("cover"):
        reached = hall_sets("a")
        mates = matching.mate_a[reached]
        return xp.flatnonzero(~reached), xp.sort(mates[mates >= 0]).astype(xp.intp)
