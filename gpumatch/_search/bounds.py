"""Lower bounds on the distance, each with the set of points that proves it (Hall's theorem)."""

from collections.abc import Iterable

from .._core.layout import Array, Matching
from .._core.problem import Bound, Problem


def best(bounds: Iterable[Bound]) -> Bound:
    return max(bounds, key=lambda bound: bound.value)


def loneliest_point(problem: Problem, side: str, floor: float) -> Bound:
    """The distance of the point that is farthest from the other side, if that passes the floor."""
    own, other = problem.facing(side)
    value, members = problem.backend.farthest(problem.norm, own, other, problem.escape, floor)
    return Bound(value, side, members)


def hall_bound(problem: Problem, side: str, members: Array, matching: Matching | None) -> Bound:
    """The least radius at which the members have as many neighbours as they number.

    Their mates, if a matching is given, are taken to be neighbours and not measured.
    """
    (own, other), escape = problem.facing(side), problem.escape
    mates = matching and (matching.mate_a if side == "a" else matching.mate_b)
    known = None if escape is None else escape[members]
    value = problem.backend.hall_radius(problem.norm, own, members, other, mates, known)
    if escape is not None:  # each member that escapes sooner uses up its own escape
        members = members & (escape >= value)
    return Bound(value, side, members)
