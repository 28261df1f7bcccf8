"""Arcs on the globe, in degrees, as a function of the key: the squared chord of two unit vectors.

An arc is convex in the chord, and its square in the key. So a tree that bounds chords bounds arcs.
"""

import math
from typing import Any

from ..._core.layout import Array
from ..._jit import lanes
from ..._jit.compiler import inline

DEGREES = 180 / math.pi
# The first terms of the series of arcsin(x) / x in x^2, the last one first. None is negative.
_SERIES = tuple(math.comb(2 * k, k) / 4**k / (2 * k + 1) for k in range(9, -1, -1))
_SERIES_ERROR = 1e-4  # The other terms add less than this share, times the key.


@inline
def exact_arc(key: float, a: Array, i: int, b: Array, j: int) -> float:
    """It comes from the chords to the other point and to its antipode, which keeps its digits."""
    opposite = 0.0
    for axis in range(3):
        opposite += (a[i, axis] + b[j, axis]) ** 2
    return 2 * DEGREES * math.atan2(math.sqrt(key), math.sqrt(opposite))


@inline
def arc_over_chord(key: Any) -> Any:
    """A little less than that ratio, with no trigonometry, so that it runs on vectors.

    The series converges quickly for a quarter of the arc.
    """
    share = 0.125 / (1.0 + _half_cosine(key))
    c, s = _SERIES, lanes.minimum(key, 4.0) * share  # This is the squared sine of that quarter.
    high = (((c[0] * s + c[1]) * s + c[2]) * s + c[3]) * s + c[4]
    series = ((((high * s + c[5]) * s + c[6]) * s + c[7]) * s + c[8]) * s + c[9]
    return series * lanes.sqrt(share) * (4 * DEGREES * (1 - 2.0**-49))


@inline
def arc_excess(power: int, excess: Any, near: Any, far: Any) -> Any:
    """A lower bound on a difference of two costs, given one on that of their chords to the power.

    The key of the cost that is subtracted is from `near` to `far`. By convexity, the difference is
    at least that of the chords times the slope of the cost there.
    """
    falls = lanes.below(excess, 0.0)
    key = lanes.where(falls, far * (1 + 2.0**-48), lanes.minimum(near, 3.9))
    slope = DEGREES / lanes.maximum(_half_cosine(key), 1e-30)
    if power == 2:
        slope *= arc_over_chord(key) * lanes.where(falls, key * _SERIES_ERROR + 1.0, 1.0)
    return excess * slope * lanes.where(falls, lanes.repeat(1 + 2.0**-44), 1 - 2.0**-44)


@inline
def _half_cosine(key: Any) -> Any:
    return lanes.sqrt(lanes.maximum(1.0 - key * 0.25, 0.0))
