"""Merges equal points into one with an amount, so that the simplex can assign them."""

import math

import numpy as np

from ..._core.layout import Doubles, Integers
from ..._core.threads.run import Run
from ..costs.source import CostSource
from ..prices import PricedAssignment
from ..task import Task
from .masses import by_simplex

# Merging equal points pays only if they are common enough. Take for each side the mean number of
# points that share a point's position. The product of those two means must reach this.
_CROWDED = 3.5
# In up to this many dimensions, points are sorted by their coordinates, and in more by a signature.
_MOST_KEYS = 16
_SAMPLE = 512  # At least this many points are sampled to look for repeats.


def assign_repeats(costs: CostSource, eps: float, run: Run) -> PricedAssignment | None:
    """An object for each bidder, or None if too few points are equal."""
    if not costs.points or not any(map(_has_repeats, costs.points)):
        return None
    (rows, supply, few), (columns, demand, many) = map(_merged, costs.points)
    if (supply @ supply) / len(rows) * (demand @ demand) / len(columns) < _CROWDED:
        return None
    merged = costs.part(few, many)
    moves, least, duals = by_simplex(Task(merged, [supply, demand], eps, len(rows)), run)
    ends = [np.repeat(side, moves.amount) for side in (moves.source, moves.sink)]
    own, other = _copies(ends[0], rows, supply), _copies(ends[1], columns, demand)
    size = len(rows)
    found = PricedAssignment(
        np.empty_like(rows), np.empty(size), np.empty(size), np.empty(len(columns))
    )
    found.mate[own], found.paid[own] = other, np.repeat(moves.cost, moves.amount)
    found.least[rows], found.prices[columns] = np.repeat(least, supply), np.repeat(-duals, demand)
    return found


def _has_repeats(points: Doubles) -> bool:
    """Whether a sample has equal points, as it is likely to if most points have a twin."""
    size = min(max(_SAMPLE, 4 * math.isqrt(len(points))), len(points))
    sample = points[np.random.default_rng(0).choice(len(points), size, replace=False)]
    return len(np.unique(_signatures(sample))) < size


def _signatures(points: Doubles) -> Doubles:
    """A number for each point, which equal points share. It is far quicker to sort than a row."""
    weights = np.random.default_rng(0).random(points.shape[1]) / points.shape[1]
    return np.einsum("ij,j->i", points, weights)


def _merged(points: Doubles) -> tuple[Integers, Integers, Integers]:
    """Sort equal points together into runs.

    Returns the order of the points, the length of each run, and the row of one point in each run.
    """
    keys = points if points.shape[1] <= _MOST_KEYS else _signatures(points)[:, None]
    order = np.lexsort(keys.T)
    ranked = keys[order]
    repeats = 1 + np.flatnonzero((ranked[1:] == ranked[:-1]).all(axis=1))
    if keys is not points:
        repeats = repeats[(points[order[repeats]] == points[order[repeats - 1]]).all(axis=1)]
    firsts = np.delete(np.arange(len(points)), repeats)
    return order, np.diff(firsts, append=len(points)), order[firsts]


def _copies(runs: Integers, order: Integers, sizes: Integers) -> Integers:
    """Give each mention of a run in `runs` a different point from that run."""
    turns, points = runs.argsort(kind="stable"), np.empty(len(runs), np.int64)
    ranked = runs[turns]
    indices = (
        (np.cumsum(sizes) - sizes)[ranked] + np.arange(len(runs)) - ranked.searchsorted(ranked)
    )
    points[turns] = order[indices]
    return points
