"""The distances that lower bounds are made of, found with few points measured."""

import math

import numpy as np

from ..._core.geometry.metric import closed_ball, open_ball
from ..._core.layout import Array
from .distances import Distances, Estimates, Measurable

_SAMPLE = 64  # A pivot is chosen by measuring this many points.
_FEW = 256  # Up to this many points are simply all measured.
_MOST_SWEEPS = 8  # A selection sweeps its points so many times before it measures the rest.
_OFFSETS = np.random.default_rng(0).random(16 * _SAMPLE)  # These place a sample within its strata.


def farthest(
    distances: Measurable, points: Array, escape: Array | None, floor: float
) -> tuple[float, Array]:
    flags, value = np.zeros(len(distances), bool), 0.0
    # Any point gives a bound, and those with the dearest escapes give good ones.
    if escape is not None:
        points = np.argsort(escape)[-_FEW:]
        costs = np.minimum(distances.measure(points), escape[points])
        value, flags[points[costs.argmax()]] = float(costs.max()), True
        return value, flags
    if len(points) > _FEW:  # A sample raises the floor, so that one sweep leaves few points.
        sample = points[_strata(len(points), 0, 4 * _SAMPLE)]
        lengths = distances.measure(sample)
        value, point = float(lengths.max()), int(sample[lengths.argmax()])
        points = points[~distances.within(points, closed_ball(distances.norm, max(floor, value)))]
    if len(points):
        value, point = _select(distances, points, len(points) - 1, np.empty(0))
    flags[point] = True
    return value, flags


def nearest(distances: Distances, among: Array, count: int) -> Array:
    """Flags of roughly the `count` nearest of the points that `among` flags."""
    while (size := int(np.count_nonzero(among))) > count:
        points = np.flatnonzero(among)
        sample = points[_strata(len(points), 0, 4 * _SAMPLE)]
        # A rank near 0 would be a poor estimate, so a small share is reached in steps.
        rank = count * len(sample) // size
        radius = np.sort(distances.measure(sample))[max(rank, 16)]
        among = distances.near(among, closed_ball(distances.norm, float(radius)))
        if rank >= 16 or 2 * np.count_nonzero(among) > size:
            break
    return among


def hall_radius(
    distances: Measurable, members: Array, mates: Array | None, known: Array | None, spare: int
) -> float:
    if mates is None:
        points = np.arange(len(distances))
    else:
        candidates = np.ones(len(distances) + 1, bool)  # FREE indexes the spare element.
        candidates[mates[members]] = False
        points = np.flatnonzero(candidates[:-1])
    lacking = int(np.count_nonzero(members)) - (len(distances) - len(points)) - spare
    known = np.empty(0) if known is None else known
    return _select(distances, points, lacking - 1, known)[0] if lacking > 0 else 0.0


def filling_radius(distances: Measurable, amounts: Array, wanted: int) -> float:
    points = np.arange(len(distances))
    return _select(distances, points, wanted - 1, np.empty(0), amounts)[0] if wanted > 0 else 0.0


def _select(
    distances: Measurable, points: Array, rank: int, known: Array, amounts: Array | None = None
) -> tuple[float, int]:
    """The rank-th least (from 0) of the points' distances and the known values, and its point.

    With amounts, a point counts that many times. It is a quickselect: only samples are measured,
    and one sweep parts the rest around each pivot. Its work is O(n) in any order of the points,
    since after a run of bad pivots it measures all that are left.
    """

    def count(near: Array, less: Array) -> int:
        return int(
            np.count_nonzero(near) + np.count_nonzero(less)
            if amounts is None
            else amounts[points[near]].sum()
        )

    if distances.estimates and not len(known):
        points, rank = _in_doubt(distances.estimates, points, rank, amounts)
    allowed, turn = _MOST_SWEEPS * len(points), 0
    while len(points) > _FEW and allowed > 0:
        # A sweep of a few points still clears masks for all of them.
        allowed, turn = allowed - max(len(points), len(distances) // 8), turn + 1
        share = rank / (len(points) if amounts is None else int(amounts[points].sum()))
        pivot, point = _pivot(distances, points, 0.5 if len(known) else share, turn)
        near, less = distances.within(points, closed_ball(distances.norm, pivot)), known <= pivot
        if rank < count(near, less) and near.all():  # Only a strict test can then make progress.
            near, less = distances.within(points, open_ball(distances.norm, pivot)), known < pivot
            if rank >= count(near, less):
                return pivot, point
        if rank >= (below := count(near, less)):
            near, less, rank = ~near, ~less, rank - below
        points, known = points[near], known[less]
    values = np.concatenate((distances.measure(points), known))
    order = np.argsort(values)
    if amounts is not None:
        rank = int(np.searchsorted(np.cumsum(amounts[points[order]]), rank, "right"))
    chosen = int(order[rank])
    return float(values[chosen]), int(points[chosen]) if chosen < len(points) else -1


def _in_doubt(
    estimates: Estimates, points: Array, rank: int, amounts: Array | None
) -> tuple[Array, int]:
    """The points that may have this rank, and the rank among them."""
    weights = np.ones(len(points), np.int64) if amounts is None else amounts[points]

    def ranked(values: Array) -> float:
        order = values.argsort()
        return float(values[order[np.searchsorted(weights[order].cumsum(), rank, "right")]])

    least, most = estimates.rough(points)
    order, done = least.argsort(kind="stable"), 0
    step = _FEW + int(1.2 * np.searchsorted(weights[order].cumsum(), rank, "right"))
    # The lowest bounds are tightened, until all the others are above the distance that is sought.
    while (
        done < len(points) and most[order[done]] == math.inf and least[order[done]] <= ranked(most)
    ):
        some, done, step = order[done : done + step], done + step, done + step
        least[some], most[some] = estimates.intervals(points[some])
    nearer = most < ranked(least)
    return points[~nearer & (least <= ranked(most))], rank - int(weights[nearer].sum())


def _pivot(distances: Measurable, points: Array, share: float, turn: int) -> tuple[float, int]:
    """A distance, and its point, that about this share of the points' distances are below.

    Each turn draws a new sample. A fixed stride would draw the first point, a corner, every time.
    """
    sample = points[_strata(len(points), turn, _SAMPLE)]
    lengths = distances.measure(sample)
    pivot = min(int(share * len(sample)), len(sample) - 1)
    margin = int(math.sqrt(min(pivot, len(sample) - 1 - pivot)))
    # The margin makes it likely that the rank falls in the smaller part.
    pivot += margin if share < 0.5 else -margin
    chosen = int(lengths.argsort()[pivot])
    return float(lengths[chosen]), int(sample[chosen])


def _strata(size: int, turn: int, count: int) -> Array:
    """An index in each of `count` equal parts of range(size)."""
    indices = _OFFSETS[turn % 12 * _SAMPLE :][:count] + np.arange(count)
    return (indices * (size / count)).astype(np.int64)
