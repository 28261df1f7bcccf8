"""The one definition of distance.

A *key* folds the gaps along the axes, in order, with `accumulate`; a *length* is the key, or
for the Euclidean metric its square root. Every step rounds monotonically, so the key of a box
never exceeds that of a point inside it, and a tree cannot prune a pair that counts.

Squares of very long or very short gaps leave the range of a double. Such gaps are first scaled
by a power of two, which changes no digit. `kernels/metric.cuh` is the same for the GPU.
"""

import math
import struct
from typing import Any, NamedTuple

from ..._jit import lanes
from ..._jit.compiler import inline, kernel
from ..layout import Array

CHEBYSHEV, CITYBLOCK, EUCLIDEAN = 0, 1, 2
NORMS = {"euclidean": EUCLIDEAN, "cityblock": CITYBLOCK, "chebyshev": CHEBYSHEV}
EXPONENTS = {"euclidean": 2, "cityblock": 1, "chebyshev": math.inf}  # the p of each p-norm
OTHER_NAMES = {"manhattan": "cityblock"}

_HUGE, _TINY = 2.0**600, 2.0**-600


class Ball(NamedTuple):
    """A pair lies within the ball exactly when its key, at this scale, is at most `limit`."""

    norm: int
    scale: float
    limit: float


@inline
def accumulate(norm: int, scale: float, key: Any, gap: Any) -> Any:
    """Take the gap along one more axis, which is not negative, into a key or 16 of them."""
    if norm == EUCLIDEAN:
        scaled = gap * scale
        return key + scaled * scaled
    if norm == CITYBLOCK:
        return key + gap
    return lanes.maximum(key, gap)


@inline
def safe_scale(norm: int, key: float) -> float:
    """The scale at which to compute again a key that came out as this at scale 1."""
    if norm != EUCLIDEAN or _TINY <= key <= _HUGE:
        return 1.0
    return _TINY if key > 1.0 else _HUGE


@inline
def key_length(norm: int, scale: float, key: float) -> float:
    return math.sqrt(key) / scale if norm == EUCLIDEAN else key


@inline
def pair_key(norm: int, scale: float, a: Array, i: int, b: Array, j: int) -> float:
    key = 0.0
    for axis in range(a.shape[1]):
        key = accumulate(norm, scale, key, abs(a[i, axis] - b[j, axis]))
    return key


@inline
def pair_length(norm: int, a: Array, i: int, b: Array, j: int) -> float:
    key = pair_key(norm, 1.0, a, i, b, j)
    scale = safe_scale(norm, key)
    if scale != 1.0:
        key = pair_key(norm, scale, a, i, b, j)
    return key_length(norm, scale, key)


@kernel
def measure_pairs(norm: int, a: Array, b: Array, mate_b: Array, lengths: Array) -> None:
    """The length of each point of b's pair, or 0 where it has none."""
    for j in range(len(mate_b)):
        lengths[j] = pair_length(norm, a, mate_b[j], b, j) if mate_b[j] >= 0 else 0.0


def closed_ball(norm: int, radius: float) -> Ball:
    """The pairs whose length is at most the radius."""
    if norm != EUCLIDEAN or radius == math.inf:
        return Ball(norm, 1.0, radius)
    scale = safe_scale(norm, radius * radius)
    beyond = math.nextafter(radius, math.inf) * scale
    inside = max(ordinal((radius * scale) * (radius * scale)) - 2, 0)
    outside = min(ordinal(beyond * beyond) + 2, ordinal(math.inf))
    while outside - inside > 1:  # a few keys share each rounded square root
        middle = (inside + outside) // 2
        if key_length(norm, scale, from_ordinal(middle)) <= radius:
            inside = middle
        else:
            outside = middle
    return Ball(norm, scale, from_ordinal(inside))


def open_ball(norm: int, radius: float) -> Ball:
    """The pairs whose length is less than the radius."""
    return closed_ball(norm, math.nextafter(radius, 0.0)) if radius else Ball(norm, 1.0, -1.0)


def ordinal(value: float) -> int:
    """The position of a double among all doubles, counted from 0."""
    return int(struct.unpack("q", struct.pack("d", abs(value)))[0]) * (-1 if value < 0 else 1)


def from_ordinal(position: int) -> float:
    return math.copysign(struct.unpack("d", struct.pack("q", abs(position)))[0], position)
