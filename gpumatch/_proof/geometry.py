"""The checker's own geometry: the lengths of pairs, and how many points are near a set.

From the solver it borrows only an order of the points, which can change its speed but not
its answer.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import namespace
from .._core.jit import inline, kernel
from .._core.layout import Array
from .._core.run import Run, available_cores
from .._cpu.tree import spatial_orders

_FAN = 4
POWERS = {"chebyshev": 0, "cityblock": 1, "euclidean": 2}


def lengths(metric: str, first: Array, second: Array) -> Array:
    """The distances between corresponding rows."""
    xp = namespace(first)
    with np.errstate(over="ignore", under="ignore"):
        gaps = abs(first - second)
        widest = gaps.max(axis=1)
        if metric == "chebyshev":
            return widest
        if metric == "cityblock":
            return sum(gaps.T)
        scale = xp.where(widest > 1e100, 2.0**-560, xp.where(widest < 1e-100, 2.0**560, 1.0))
        gaps *= scale[:, None]
        return xp.sqrt(sum((gaps * gaps).T)) / scale


class Boxes(NamedTuple):
    """The points, then boxes around each four of them, and so on up to one box around all."""

    low: Array
    high: Array
    first: Array  # a box holds the nodes from first to stop; a point holds none
    stop: Array


class Reach(NamedTuple):
    power: int
    scale: float
    radius: float


def count_within(metric: str, members: Array, others: Array, radius: float) -> int:
    """How many of the others are at most the radius from some member."""
    if not len(members) or not len(others):
        return 0
    scale = 2.0**-560 if radius > 1e100 else 2.0**560 if radius < 1e-100 else 1.0
    reach = Reach(POWERS[metric], scale, radius)
    if namespace(members) is not np:
        from .._gpu.proof import count_on_device
        from .._gpu.tree import spatial_order

        return count_on_device(reach, _boxes(members[_permutation(spatial_order(members))]), others)
    sets = [np.ascontiguousarray(members), np.ascontiguousarray(others)]
    orders = spatial_orders(sets, Run(available_cores()))
    near, far = (_boxes(x[_permutation(order)]) for x, order in zip(sets, orders, strict=True))
    reached = np.zeros(len(far.low), bool)
    _mark(reach, near, far, reached, np.empty((256, 2), np.int64))
    return int(np.count_nonzero(reached[: len(others)]))


def _permutation(order: Array) -> Array:
    xp = namespace(order)
    seen = xp.zeros(len(order), bool)
    seen[order] = True
    return order if seen.all() else xp.arange(len(order))


def _boxes(points: Array) -> Boxes:
    xp = namespace(points)
    none = xp.zeros(len(points), xp.int32)
    levels, base = [Boxes(points, points, none, none)], 0
    while (size := len(levels[-1].low)) > 1:
        first = xp.arange(base, base + size, _FAN, dtype=xp.int32)
        low, high = _fold(xp.minimum, levels[-1].low), _fold(xp.maximum, levels[-1].high)
        base += size
        levels.append(Boxes(low, high, first, xp.minimum(first + _FAN, base)))
    return Boxes(*(xp.concatenate(parts) for parts in zip(*levels, strict=True)))


def _fold(pick: Any, rows: Array) -> Array:
    folded = rows[::_FAN].copy()
    for offset in range(1, _FAN):
        part = rows[offset::_FAN]
        folded[: len(part)] = pick(folded[: len(part)], part)
    return folded


@inline
def _apart(reach: Reach, near: Boxes, here: int, far: Boxes, there: int) -> float:
    total = 0.0
    for axis in range(near.low.shape[1]):
        gap = max(
            near.low[here, axis] - far.high[there, axis],
            far.low[there, axis] - near.high[here, axis],
            0.0,
        )
        if reach.power == 2:
            total += (gap * reach.scale) * (gap * reach.scale)
        else:
            total = total + gap if reach.power == 1 else max(total, gap)
    return math.sqrt(total) / reach.scale if reach.power == 2 else total


@inline
def _width(boxes: Boxes, node: int) -> float:
    width = -1.0  # for a point, which cannot be opened
    if boxes.stop[node]:
        for axis in range(boxes.low.shape[1]):
            width = max(width, boxes.high[node, axis] - boxes.low[node, axis])
    return width


@kernel
def _mark(reach: Reach, near: Boxes, far: Boxes, reached: Array, stack: Array) -> None:
    """Mark each node of `far` whose points are all within reach of `near`."""
    stack[0, 0], stack[0, 1], top = len(near.low) - 1, len(far.low) - 1, 1
    while top:
        top -= 1
        here, there = stack[top, 0], stack[top, 1]
        if here < 0:  # the children of `there` have had their turn
            reached[there] = True
            for child in range(far.first[there], far.stop[there]):
                reached[there] &= reached[child]
        elif reached[there] or _apart(reach, near, here, far, there) > reach.radius:
            continue
        elif not near.stop[here] and not far.stop[there]:
            reached[there] = True
        elif _width(far, there) >= _width(near, here):
            stack[top, 0], top = -1, top + 1
            for child in range(far.first[there], far.stop[there]):
                stack[top, 0], stack[top, 1], top = here, child, top + 1
        else:
            nearest, least = top, math.inf
            for child in range(near.first[here], near.stop[here]):
                apart = _apart(reach, near, child, far, there)
                if apart < least:
                    nearest, least = top, apart
                stack[top, 0], stack[top, 1], top = child, there, top + 1
            stack[nearest, 0], stack[top - 1, 0] = stack[top - 1, 0], stack[nearest, 0]
