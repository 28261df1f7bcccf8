"""The checker's own geometry: the lengths of pairs, and how many points are near a set.

From the solver it borrows only an order of the points and a frame for the boxes. It checks
both, and they can change its speed but not its answer.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._core import globe
from .._core.arrays import namespace
from .._core.cores import available_cores
from .._core.frame import principal_axes
from .._core.layout import Array
from .._core.run import Run
from .._cpu.trees.order import spatial_orders
from .._jit.compiler import inline, kernel

_FAN = 4
POWERS = {"chebyshev": 0, "cityblock": 1, "euclidean": 2}


def lengths(metric: str, first: Array, second: Array) -> Array:
    """The distances between corresponding rows."""
    if metric == globe.GREAT_CIRCLE:
        return globe.arc(lengths("euclidean", *map(globe.unit_vectors, (first, second))))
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
    if namespace(members) is np:
        return int(np.count_nonzero(within(metric, members, others, radius)))
    if not len(members) or not len(others):
        return 0
    from .._gpu.proof import count_on_device
    from .._gpu.trees.tree import spatial_order

    order = checked_order(spatial_order(members))
    return count_on_device(_reach(metric, radius), members, order, others)


def _reach(metric: str, radius: float) -> Reach:
    scale = 2.0**-560 if radius > 1e100 else 2.0**560 if radius < 1e-100 else 1.0
    return Reach(POWERS[metric], scale, radius)


def within(metric: str, members: Array, others: Array, radius: float) -> Array:
    """Which they are. It runs on the host."""
    flags, reach = np.zeros(len(others), bool), _reach(metric, radius)
    if not len(members) or not len(others):
        return flags
    sets = [np.ascontiguousarray(members), np.ascontiguousarray(others)]
    turned, margin = _turned(sets) if metric == "euclidean" else (sets, 0.0)
    orders = list(map(checked_order, spatial_orders(turned, Run(available_cores()))))
    near, far = (boxes_of(x[order]) for x, order in zip(turned, orders, strict=True))
    points = (near.low, far.low) if turned is sets else (sets[0][orders[0]], sets[1][orders[1]])
    reached = np.zeros(len(far.low), bool)
    _mark(reach, margin, near, far, points, reached, np.empty((256, 2), np.int64))
    flags[orders[1]] = reached[: len(others)]
    return flags


def _turned(sets: list[Array]) -> tuple[list[Array], float]:
    """The sets in a frame where their boxes are thin, and how far that may move a distance."""
    axes = principal_axes(sets) if min(map(len, sets)) >= 1000 else None
    if (
        axes is None
        or max(abs(x).max() for x in sets) > 1e100
        or abs(axes @ axes.T - np.eye(len(axes))).max() > len(axes) * 1e-15
    ):
        return sets, 0.0
    moved = [x - sets[0][0] for x in sets]
    margin = max(abs(x).max() for x in moved) * len(axes) ** 2.5 * 4e-15 + 1e-300
    return [np.einsum("ij,jk->ik", x, axes, order="C") for x in moved], float(margin)


def index_faults(index: Array, size: int) -> list[Any]:
    """Whether some index is out of range, and whether one is repeated."""
    if namespace(index) is not np:
        from .._gpu import proof

        return proof.index_faults(index, size)
    if len(index) and not 0 <= index.min() <= index.max() < size:
        return [True, False]
    seen = np.zeros(size, bool)
    seen[index] = True
    return [False, np.count_nonzero(seen) < len(index)]


def longest_pair(metric: str, a: Array, b: Array, a_index: Array, b_index: Array) -> float:
    if namespace(a) is np:
        return float(lengths(metric, a[a_index], b[b_index]).max(initial=0.0))
    from .._gpu import proof

    return proof.longest_pair(POWERS[metric], a, b, a_index, b_index)


def checked_order(order: Array) -> Array:
    spoilt = any(index_faults(order, len(order)))
    return namespace(order).arange(len(order), dtype=order.dtype) if spoilt else order


def boxes_of(points: Array) -> Boxes:
    none = np.zeros(len(points), np.int32)
    levels, base = [Boxes(points, points, none, none)], 0
    while (size := len(levels[-1].low)) > 1:
        first = np.arange(base, base + size, _FAN, dtype=np.int32)
        low, high = _fold(np.minimum, levels[-1].low), _fold(np.maximum, levels[-1].high)
        base += size
        levels.append(Boxes(low, high, first, np.minimum(first + _FAN, base)))
    return Boxes(*(np.concatenate(parts) for parts in zip(*levels, strict=True)))


def _fold(pick: Any, rows: Array) -> Array:
    folded = rows[::_FAN].copy()
    for offset in range(1, _FAN):
        part = rows[offset::_FAN]
        folded[: len(part)] = pick(folded[: len(part)], part)
    return folded


@inline
def _apart(
    reach: Reach, near: tuple[Array, Array], here: int, far: tuple[Array, Array], there: int
) -> float:
    """Between two boxes, each given by its low and its high corners."""
    total = 0.0
    for axis in range(near[0].shape[1]):
        gap = max(
            near[0][here, axis] - far[1][there, axis],
            far[0][there, axis] - near[1][here, axis],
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
def _mark(
    reach: Reach,
    margin: float,
    near: Boxes,
    far: Boxes,
    points: tuple[Array, Array],
    reached: Array,
    stack: Array,
) -> None:
    """Mark each node of `far` whose points are all within reach of `near`."""
    ours, theirs = (near.low, near.high), (far.low, far.high)
    stack[0, 0], stack[0, 1], top = len(near.low) - 1, len(far.low) - 1, 1
    while top:
        top -= 1
        here, there = stack[top, 0], stack[top, 1]
        if here < 0:  # the children of `there` have had their turn
            reached[there] = True
            for child in range(far.first[there], far.stop[there]):
                reached[there] &= reached[child]
        elif reached[there] or _apart(reach, ours, here, theirs, there) > reach.radius + margin:
            continue
        elif not near.stop[here] and not far.stop[there]:
            apart = _apart(reach, (points[0], points[0]), here, (points[1], points[1]), there)
            reached[there] = apart <= reach.radius
        elif _width(far, there) >= _width(near, here):
            stack[top, 0], top = -1, top + 1
            for child in range(far.first[there], far.stop[there]):
                stack[top, 0], stack[top, 1], top = here, child, top + 1
        else:
            nearest, least = top, math.inf
            for child in range(near.first[here], near.stop[here]):
                apart = _apart(reach, ours, child, theirs, there)
                if apart < least:
                    nearest, least = top, apart
                stack[top, 0], stack[top, 1], top = child, there, top + 1
            stack[nearest, 0], stack[top - 1, 0] = stack[top - 1, 0], stack[nearest, 0]
