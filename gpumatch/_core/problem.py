"""What the radius search works on, what it asks of an engine, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

from .backend import Backend
from .layout import FREE, Array, Costs, Matching, Tree

GROUP = 8  # A coarse problem merges so many consecutive points of a tree, or half a leaf.


class Bound(NamedTuple):
    """A lower bound and its Hall set, which has too few neighbours nearer than `value`."""

    value: float
    side: str
    members: Array  # boolean


class Searchable(Protocol):
    """What the search asks of a problem. An engine works on a `matching`; `pairs` are kept."""

    @property
    def backend(self) -> Backend: ...

    @property
    def size(self) -> int: ...

    @property
    def full_sides(self) -> str:
        """The sides that must be matched in full, and so can hold a witness."""

    def first_bound(self, side: str, floor: float) -> Bound:
        """A lower bound that is quickly found. It need not be the best of those below the floor."""

    def hall_bound(self, side: str, members: Array, matching: Any) -> Bound:
        """The least radius at which the members have enough neighbours.

        Their mates, if a matching is given, may be taken as neighbours and not measured.
        """

    def restrict(self, pairs: Any, radius: float) -> Any:
        """A new matching, of those pairs that are of use at this radius."""

    def tally(self, matching: Any) -> tuple[float, float]:
        """How many more points must be matched; and if none, the greatest cost."""

    def pairs(self, matching: Any | None) -> Any:
        """The pairs of a matching, to keep between probes; given None, no pairs."""


@dataclass(frozen=True)
class Problem:
    """Match the points of b to those of a. All indices are in the order of the trees."""

    backend: Backend
    norm: int
    a: Tree
    b: Tree
    escape: Array | None = None  # Each point of b may stay unmatched at this cost.
    spare: int = 0  # So many points of b may be left at no cost.
    travel: Array | None = None  # The trees' cells are thin along this vector.
    one_sided: bool = False  # A witness must be of b, even if the sets are of one size.

    @property
    def size(self) -> int:
        return len(self.a.points) + len(self.b.points)

    @property
    def full_sides(self) -> str:
        balanced = len(self.a.points) == len(self.b.points) and self.escape is None
        return "ba" if balanced and not self.one_sided else "b"

    def facing(self, side: str) -> tuple[Tree, Tree]:
        """The tree of side "a" or "b", then that of the other side."""
        return (self.a, self.b) if side == "a" else (self.b, self.a)

    @property
    def costs(self) -> Costs:
        return Costs(self.norm, self.a.points, self.b.points, self.escape)

    def first_bound(self, side: str, floor: float) -> Bound:
        own, other = self.facing(side)
        if self.spare:  # One point then proves nothing.
            return Bound(0.0, side, self.backend.xp.zeros(len(own.points), bool))
        value, members = self.backend.farthest(self.norm, own, other, self.escape, floor)
        return Bound(value, side, members)

    def hall_bound(self, side: str, members: Array, matching: Any) -> Bound:
        (own, other), escape = self.facing(side), self.escape
        mates = matching and (matching.mate_a if side == "a" else matching.mate_b)
        known = None if escape is None else escape[members]
        value = self.backend.hall_radius(self.norm, own, members, other, mates, known, self.spare)
        if escape is not None:  # Each member that escapes sooner uses up its own escape.
            members = members & (escape >= value)
        return Bound(value, side, members)

    def restrict(self, pairs: Any, radius: float) -> Any:
        return self.backend.restrict(self.costs, pairs, radius)

    def tally(self, matching: Any) -> tuple[float, float]:
        return self.backend.tally(self.costs, matching.mate_b, self.spare)

    def pairs(self, matching: Any | None) -> Any:
        return matching.mate_b if matching else self.backend.unmatched(len(self.b.points))

    def groups(self) -> dict[str, int]:
        """How many points of each side become one in the coarse problem."""
        return {"a": GROUP, "b": GROUP}

    def grouped(self, trees: list[Tree], orders: list[Array]) -> "Problem":
        """The coarse problem on the trees of the groups' centres, whose orders are given."""
        return replace(self, a=trees[0], b=trees[1], spare=self.spare // GROUP)

    def ungrouped(self, pairs: Any, orders: list[Array]) -> Any:
        """Pairs for this problem, from those of its coarse problem."""
        backend, (order_a, order_b) = self.backend, orders
        partner = backend.take(order_a, backend.take(pairs, backend.invert(order_b, len(order_b))))
        return backend.ungroup(partner, GROUP, len(self.b.points), len(self.a.points))

    def amount(self, side: str, flags: Array) -> int:
        """How many pairs the flagged points of a side can be in."""
        return self.backend.total(flags)

    def flipped(self) -> "Problem":
        """The same problem with its sides exchanged. Both must be full sides."""
        return replace(self, a=self.b, b=self.a)

    def flipped_pairs(self, pairs: Any) -> Any:
        return self.backend.invert(pairs, len(self.a.points))

    def part(self, trees: list[Tree], rows: list[Array], spare: int) -> "Problem":
        """The problem on some points of a and of b. `rows` names them, in their trees' order."""
        return replace(self, a=trees[0], b=trees[1], spare=spare, one_sided=True)

    def pairs_of_part(self, pairs: Any, rows: list[Array]) -> Any:
        """The pairs that have both ends in a part, with the part's own indices."""
        backend = self.backend
        ranks = backend.invert(rows[0], len(self.a.points))
        return backend.take(ranks, backend.take(pairs, rows[1]))

    def with_part(self, pairs: Any, part_pairs: Any, rows: list[Array]) -> Any:
        """The part's pairs, and as many of the others as can stay."""
        backend, xp = self.backend, self.backend.xp
        mates = backend.take(rows[0], part_pairs)
        displaced = backend.take(backend.invert(mates, len(self.a.points)), pairs) >= 0
        pairs = xp.where(displaced, FREE, pairs)
        pairs[rows[1]] = xp.where(mates >= 0, mates, backend.take(pairs, rows[1]))
        return pairs


def both_ways(backend: Backend, mate_b: Array, size_a: int) -> Matching:
    return Matching(backend.invert(mate_b, size_a), mate_b)


def empty_matching(backend: Backend, size_a: int, size_b: int) -> Matching:
    return Matching(backend.unmatched(size_a), backend.unmatched(size_b))


# Given a side, which of its points alternating paths reach from its free ones: a Hall set.
HallSets = Callable[[str], Array]

# probe(low, high, matching, former) grows the matching in place. It uses no pair longer than
# `high`, and leaves no augmenting path among the pairs no longer than `low`. `former` has the
# mates of B before those that were too long were dropped.
Probe = Callable[[float, float, Any, Any], HallSets]

# An engine makes the probes of one problem, and keeps what they can share.
Engine = Callable[[Any], Probe]


class Start(NamedTuple):
    """What is known before a search. Only the bound has to be right."""

    pairs: Any
    bound: Bound
    guess: float = 0.0  # of the distance


# improve(start, unmatched) returns a start that is no worse. `unmatched` is the count that the
# last probe left, or None before the first.
Improver = Callable[[Start, float | None], Start]


class Solution(NamedTuple):
    pairs: Any
    distance: float
    bound: Bound
