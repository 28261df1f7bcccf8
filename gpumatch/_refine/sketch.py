"""A rough copy of the points, by which they are put in order. It never affects a length."""

import numpy as np

from .._core.backend import Backend
from .._core.layout import Array, Doubles

_MOST_AXES = 16  # In more dimensions, the sketch has only the widest axes.
_SAMPLE = 512  # About this many points of each set show how the points are spread.


def sketch_of(backend: Backend, sets: list[Array], dimension: int) -> Array:
    """The points of both sets on their first axes, as floats from 0 to 1, with a row for each axis.

    All the axes have one scale. Stray points are drawn in, and wide gaps between groups of points
    are narrowed, or they would leave no digits for the distances within a group.
    """
    xp = backend.xp
    samples = [backend.sample(points, len(points) // _SAMPLE or 1) for points in sets]
    # The coordinates are divided, so that no difference between two of them can overflow.
    ranked = np.sort(np.concatenate(samples)[:, :dimension].T / 8)
    quartiles = ranked[:, ranked.shape[1] * 3 // 4] - ranked[:, ranked.shape[1] // 4]
    axes = np.sort(np.argsort(-quartiles, kind="stable")[:_MOST_AXES])
    ranked = ranked[axes]
    gaps = np.diff(ranked)
    bulk = _bulk_width(gaps)
    # Beyond the sample there is a margin on each side.
    knots = np.c_[ranked[:, 0] - bulk / 2, ranked, ranked[:, -1] + bulk / 2]
    places = np.minimum(np.diff(knots, prepend=knots[:, :1]), bulk).cumsum(axis=1)
    width, narrowed = places.max() or 1.0, gaps.max(axis=1) > bulk
    sketch = xp.empty((len(axes), sum(map(len, sets))), np.float32)
    for row, axis in enumerate(axes.tolist()):
        values = xp.concatenate([points[:, axis] for points in sets]) / 8
        if narrowed[row]:
            values = xp.interp(values, xp.asarray(knots[row]), xp.asarray(places[row]))
        else:
            values = values.clip(knots[row, 0], knots[row, -1]) - knots[row, 0]
        sketch[row] = values / width
    return sketch


def _bulk_width(gaps: Doubles) -> float:
    """About how wide the points would be with no wide gaps, given the gaps along each axis."""
    widths = [
        min(float(np.median(x[x > 0])) * np.count_nonzero(x), x.sum()) for x in gaps if x.any()
    ]
    return max(widths, default=0.0)
