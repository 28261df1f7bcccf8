"""What the radius search works on, what it asks of an engine, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from .backend import Backend
from .layout import Array, Costs, Matching, Tree


@dataclass(frozen=True)
class Problem:
    """Match every point of b to one of a. All indices are in the order of the trees."""

    backend: Backend
    norm: int
    a: Tree
    b: Tree
    escape: Array | None = None  # for each point of b, the cost of leaving it unmatched

    @property
    def size(self) -> int:
        return len(self.a.points) + len(self.b.points)

    @property
    def full_sides(self) -> str:
        """The sides that must be matched in full, and so can hold a witness."""
        return "ba" if len(self.a.points) == len(self.b.points) and self.escape is None else "b"

    def facing(self, side: str) -> tuple[Tree, Tree]:
        """That side's tree, then the other."""
        return (self.a, self.b) if side == "a" else (self.b, self.a)

    @property
    def costs(self) -> Costs:
        return Costs(self.norm, self.a.points, self.b.points, self.escape)


def both_ways(backend: Backend, mate_b: Array, size_a: int) -> Matching:
    return Matching(backend.invert(mate_b, size_a), mate_b)


def empty_matching(backend: Backend, size_a: int, size_b: int) -> Matching:
    return Matching(backend.unmatched(size_a), backend.unmatched(size_b))


# Given a side, which of its points alternating paths reach from its free ones: a Hall set.
HallSets = Callable[[str], Array]

# probe(low, high, matching, former) grows the matching in place. It uses no pair longer than
# `high`, and leaves no augmenting path among the pairs no longer than `low`. `former` has the
# mates of B before those that were too long were dropped.
Probe = Callable[[float, float, Matching, Array], HallSets]

# An engine makes the probes of one problem, and keeps what they can share.
Engine = Callable[[Problem], Probe]


class Bound(NamedTuple):
    """Fewer points of the other side than there are members lie nearer to them than `value`."""

    value: float
    side: str
    members: Array  # boolean


class Start(NamedTuple):
    """What is known before a search. Only the bound has to be right."""

    mate_b: Array
    bound: Bound
    guess: float = 0.0  # of the distance


class Solution(NamedTuple):
    mate_b: Array
    distance: float
    bound: Bound
