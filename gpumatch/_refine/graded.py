"""A start for sets that lie on each other: maximum matchings at growing radii, each from the last.

A matching that was found at the full radius at once is full of swirls, in which every point has
taken its neighbour's mate. No exchange within a small group undoes a swirl around a whole scan.
"""

import numpy as np

from .._core.layout import Array
from .._core.problem import Engine, Problem, empty_matching

_COVERED = 0.9  # of the points: so many must have a point of the other set within a leaf's width
_GROWTH = 1.3  # of the radius
_STUCK = 0.8  # of the free points, that one such step leaves free


def graded_start(problem: Problem, engine: Engine, mate_b: Array, radius: float) -> Array:
    """Mates for all of B, within the radius, whose sum of squares is no more than that of these."""
    backend, norm, a, b = problem.backend, problem.norm, problem.a, problem.b
    width, everything = float(np.median(a.widths[: a.leaves])), np.ones(len(a.points), bool)
    if backend.total(backend.near(norm, a, everything, b, None, width)) < _COVERED * len(mate_b):
        return mate_b
    matching, probe = empty_matching(backend, len(a.points), len(mate_b)), engine(problem)
    reach, free = min(width, radius) / 16, float(len(mate_b))
    while free:
        probe(reach, reach, matching, matching.mate_b.copy())
        last, free = free, problem.tally(matching)[0]
        # A few points that no longer find mates have moved far. Short steps would lead them astray.
        stuck = free < (1 - _COVERED) * len(mate_b) and free > _STUCK * last
        reach = radius if stuck or reach > 4 * width else min(_GROWTH * reach, radius) or radius
    old, new = (backend.lengths(norm, a.points, b.points, x) for x in (mate_b, matching.mate_b))
    return matching.mate_b if ((new / radius) ** 2).sum() < ((old / radius) ** 2).sum() else mate_b
