"""Lower bounds on the distance, each with the set of points that proves it (Hall's theorem)."""

import math
from collections.abc import Iterable

from .._core.arrays import to_host
from .._core.backend import Distances
from .._core.layout import Array, Matching
from .._core.metric import closed_ball, open_ball
from .._core.problem import Bound, Problem

_SAMPLE = 64  # points measured to choose a pivot
_FEW = 256  # so few points are all measured


def best(bounds: Iterable[Bound]) -> Bound:
    return max(bounds, key=lambda bound: bound.value)


def loneliest_point(problem: Problem, side: str) -> Bound:
    """The distance of the point that is farthest from the other side."""
    xp = problem.backend.xp
    own, other = problem.facing(side)
    size = len(own.points)
    distances = problem.backend.distances(
        problem.norm, other, xp.ones(len(other.points), bool), own
    )
    if problem.escape is None:
        value, point = _select(problem, distances, xp.arange(size), size - 1, xp.empty(0))
    else:  # any point gives a bound, and those that are dearest to leave out give good ones
        points = xp.argsort(problem.escape)[-_FEW:]
        costs = xp.minimum(distances.measure(points), problem.escape[points])
        value, point = float(costs.max()), int(points[costs.argmax()])
    return Bound(value, side, xp.arange(size) == point)


def hall_bound(problem: Problem, side: str, members: Array, matching: Matching | None) -> Bound:
    """The least radius at which the members have as many neighbours as they number.

    Their mates, if a matching is given, are taken to be neighbours and not measured.
    """
    backend, xp = problem.backend, problem.backend.xp
    own, other = problem.facing(side)
    candidates = xp.ones(len(other.points) + 1, bool)  # FREE indexes the spare place
    if matching is not None:
        candidates[(matching.mate_a if side == "a" else matching.mate_b)[members]] = False
    points = xp.flatnonzero(candidates[:-1])
    lacking = int(xp.count_nonzero(members)) - (len(other.points) - len(points))
    escapes = xp.empty(0) if problem.escape is None else problem.escape[members]
    distances = backend.distances(problem.norm, own, members, other)
    value, _ = _select(problem, distances, points, lacking - 1, escapes)
    if problem.escape is not None:  # each member that escapes sooner uses up its own escape
        members = members & (problem.escape >= value)
    return Bound(value, side, members)


def _select(
    problem: Problem, distances: Distances, points: Array, rank: int, known: Array
) -> tuple[float, int]:
    """The rank-th least (from 0) of the points' distances and the known values, and its point.

    A quickselect: only samples are measured, and one sweep parts the rest around each pivot.
    """
    xp = problem.backend.xp
    while len(points) > _FEW:
        pivot, point = _pivot(distances, points, 0.5 if len(known) else rank / len(points))
        near, less = distances.within(points, closed_ball(problem.norm, pivot)), known <= pivot
        count = int(xp.count_nonzero(near))
        tied = count == len(points)  # then only a strict test can make progress
        if tied and rank < count + int(xp.count_nonzero(less)):
            near, less = distances.within(points, open_ball(problem.norm, pivot)), known < pivot
            count = int(xp.count_nonzero(near))
            if rank >= count + int(xp.count_nonzero(less)):
                return pivot, point
        count += int(xp.count_nonzero(less)) if len(known) else 0
        if rank >= count:
            near, less, rank = ~near, ~less, rank - count
        points, known = points[near], known[less] if len(known) else known
    values = xp.concatenate((distances.measure(points), known))
    chosen = int(xp.argsort(values)[rank])
    return float(values[chosen]), int(points[chosen]) if chosen < len(points) else -1


def _pivot(distances: Distances, points: Array, share: float) -> tuple[float, int]:
    sample = points[:: len(points) // _SAMPLE]
    lengths = to_host(distances.measure(sample))
    place = int(share * len(sample))
    margin = int(math.sqrt(min(place, len(sample) - 1 - place)))
    place += margin if share < 0.5 else -margin  # so that the rank falls in the smaller part
    chosen = int(lengths.argsort()[place])
    return float(lengths[chosen]), int(sample[chosen])
