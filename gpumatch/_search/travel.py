"""Whether one set lies off to one side of the other, so that all pairs travel much the same way.

Trees for such sets get cells that are thin in that direction. This only guesses at what is quick.
"""

import math

import numpy as np

from .._core.arrays import to_host
from .._core.backend import Backend
from .._core.layout import Array, Tree, leaf_aspect, travel_for_aspect
from .._core.metric import EUCLIDEAN
from .._jit.lanes import WIDTH
from . import small

SMALLEST = 5000  # points in each set, below which thin cells do not repay a second tree
_CENTRES = 300  # at most, on each side of the trial matching
_LEAST_ASPECT = 2.5  # of leaves that are worth a second tree
_MOST_AXES = 6


def common_travel(backend: Backend, norm: int, a: Tree, b: Tree, alike: bool) -> Array | None:
    """The vector for which to make cells thin, or None if the cells should stay as they are.

    `alike` says that each set as a whole goes to the other, whatever their sizes.
    """
    sizes, dimension = [len(a.points), len(b.points)], a.points.shape[1]
    if norm != EUCLIDEAN or min(sizes) < SMALLEST or not 1 < dimension <= _MOST_AXES:
        return None
    groups = [1 << ((size if alike else max(sizes)) // _CENTRES).bit_length() for size in sizes]
    sets = [
        to_host(backend.centres(tree.points, group))
        for tree, group in zip((a, b), groups, strict=True)
    ]
    leaf = max(float(np.median(to_host(tree.widths[: tree.leaves]))) for tree in (a, b))
    if not (1e-100 < leaf < 1e100 and all(abs(centres).max() < 1e100 for centres in sets)):
        return None
    whole = alike or sizes[0] == sizes[1]
    if whole:  # every matching has the same mean displacement
        shift = _mean(sets[1], sizes[1], groups[1]) - _mean(sets[0], sizes[0], groups[0])
        if leaf_aspect(math.hypot(*shift), leaf) < _LEAST_ASPECT:
            return None
    longest, displacements = _trial_matching(*sets)
    shift = shift if whole else displacements.mean(axis=0)
    travel = math.hypot(*shift)
    # Pairs that are all short of the longest by a share s turn aside by at most about sqrt(2 s).
    blur = leaf * (max(groups) / WIDTH) ** (1 / dimension)
    shortfall = max(longest - blur - travel, 0.0) / max(longest, leaf)
    aspect = min(leaf_aspect(travel, leaf), 1 / max(shortfall, 1e-9))
    return shift * (travel_for_aspect(aspect, leaf) / travel) if aspect >= _LEAST_ASPECT else None


def _mean(centres: Array, size: int, group: int) -> Array:
    return np.average(centres, 0, np.minimum(size - group * np.arange(len(centres)), group))


def _trial_matching(a: Array, b: Array) -> tuple[float, Array]:
    """The bottleneck distance of two small sets, and the vector from a to b of each pair."""
    room = small.room_for(EUCLIDEAN, a, b)
    assert room
    distance, pairs, *_ = small.match_points(EUCLIDEAN, a, b, 1.0, -1.0, *room)
    return distance, b[room[-1][1, :pairs]] - a[room[-1][0, :pairs]]
