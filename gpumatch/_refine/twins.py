"""Pairs the points of a set with their twins in a near copy, such as a later scan or frame.

Cuts would miss the twins. A few points that are new or have moved far shift the rank of every cut,
and so give the other points their neighbours' partners.
"""

import numpy as np

from .._core.layout import Array
from .._core.problem import Problem
from .curves import Curves

# Two points of different sets are taken for twins if they are neighbours along a curve, and some
# times as close as either is to its other neighbour. Each round of that takes a new curve through
# the points that are left. A rule is that factor, and the share of B's remaining points that a
# round must pair for the rule to go on. In unrelated sets, the first rule pairs about a seventh.
_RULES = (2.0, 0.2), (1.0, 0.2)
_FEWEST = 16  # Fewer points of B than this are left to the cuts.


def pair_twins(problem: Problem, curves: Curves, radius: float) -> Array:
    """The mates of B, which are all FREE unless many points have a twin within the radius."""
    backend, xp, size_a = problem.backend, problem.backend.xp, len(problem.a.points)
    points, left = xp.concatenate((problem.a.points, problem.b.points)), xp.arange(problem.size)
    mate_b = backend.unmatched(waiting := len(problem.b.points))
    for factor, share in _RULES:
        while waiting >= _FEWEST:
            backend.run.report()
            left = left.take(curves.order(left)).astype(np.int32)
            gaps = backend.lengths(problem.norm, points, points.take(left[1:], axis=0), left[:-1])
            close = (gaps[1:-1] < xp.minimum(gaps[:-2], gaps[2:]) / factor) & (gaps[1:-1] <= radius)
            in_a = left < size_a
            found = backend.positions(close & (in_a[1:-2] != in_a[2:-1])) + 1
            if len(found) <= share * waiting:
                break
            ends, kept = (left[found], left[found + 1]), xp.ones(len(left), bool)
            mate_b[xp.maximum(*ends) - size_a] = xp.minimum(*ends)
            kept[found] = kept[found + 1] = False
            left, waiting = left[backend.positions(kept)], waiting - len(found)
        if waiting == len(mate_b):
            break
    return mate_b
