"""Finds the points that are near a set, independently of the solver.

It borrows two things from the solver: an order of the points, and the axes along which boxes are
measured. It checks both, and they can change its speed but not its answer.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.arrays import namespace
from .._core.geometry.axes import principal_axes
from .._core.layout import Array
from .._core.threads import blas
from .._core.threads.run import halted
from .._cpu.trees.order import spatial_orders
from .._jit.compiler import inline, kernel
from .geometry import NORM_OF_METRIC, Boxes, boxes_of, checked_order
from .watch import current_run

# From this many dimensions, boxes may prune so little that matrix products are quicker.
_MANY_AXES = 8
# A walk of the boxes is given up for products once it has taken one step for every so many pairs.
_PAIRS_A_STEP = 400
_BLOCK = 1024  # One matrix product has this many rows and columns.


class Reach(NamedTuple):
    norm: int
    scale: float
    radius: float


def count_within(metric: str, members: Array, others: Array, radius: float) -> int:
    """How many of the others are at most the radius from some member."""
    if namespace(members) is np:
        return int(np.count_nonzero(within(metric, members, others, radius)))
    if not len(members) or not len(others):
        return 0
    return _count_on_device(_reach(metric, radius), members, others)


def _count_on_device(reach: Reach, members: Array, others: Array) -> int:
    """As on the host, a walk of the boxes gives way to products if it takes too many steps."""
    from .._gpu.proof import count_by_boxes, count_by_products
    from .._gpu.runtime import cublas_obstacle
    from .._gpu.trees.tree import spatial_order

    def walk(steps: float) -> int | None:
        return count_by_boxes(reach, members, checked_order(spatial_order(members)), others, steps)

    count = None
    if reach.norm == 2 and members.shape[1] >= _MANY_AXES and not cublas_obstacle():
        if steps := _steps_allowed(members, others):
            count = walk(steps)
        if count is None:
            count = count_by_products(reach, *_product_limit(reach, members), members, others)
    if count is None:
        count = walk(math.inf)
    assert count is not None
    return count


def _steps_allowed(members: Array, others: Array) -> float:
    """The steps that a walk of the boxes may take, before matrix products would be the quicker."""
    steps = len(members) * len(others) / _PAIRS_A_STEP
    # With few steps for each point, a walk would not repay the building of its boxes.
    return steps if steps >= 20 * (len(members) + len(others)) else 0.0


def _product_limit(reach: Reach, members: Array) -> tuple[float, float]:
    """The squared length above which a pair is ruled out, and the relative error that is allowed.

    The error is a share of the points' squared norms. In d dimensions, the product, the norms and
    the length together are off by at most 4 d roundings. Twice that is allowed.
    """
    slack = (members.shape[1] + 16) * 2.0**-50
    return min(max(reach.radius, 1e-100), 1e150) ** 2 * (1 + slack), slack


def _reach(metric: str, radius: float) -> Reach:
    scale = 2.0**-560 if radius > 1e100 else 2.0**560 if radius < 1e-100 else 1.0
    return Reach(NORM_OF_METRIC[metric], scale, radius)


def within(metric: str, members: Array, others: Array, radius: float) -> Array:
    """Flags of the others that are at most the radius from some member. It runs on the host."""
    flags, reach = np.zeros(len(others), bool), _reach(metric, radius)
    if not len(members) or not len(others):
        return flags
    sets, steps = [np.ascontiguousarray(members), np.ascontiguousarray(others)], math.inf
    many_axes = metric == "euclidean" and members.shape[1] >= _MANY_AXES
    if many_axes and max(max(x.max(), -x.min()) for x in sets) <= 1e100:
        steps = _steps_allowed(members, others)
    if not steps or not _by_boxes(reach, sets, steps, flags):
        _by_products(reach, sets[0], sets[1], flags)
    return flags


def _by_boxes(reach: Reach, sets: list[Array], steps: float, flags: Array) -> bool:
    """Flag the points of the second set that are within reach of the first.

    Returns False if it ran out of steps, in which case some flags may be missing.
    """
    turned, margin = _turned(sets) if reach.norm == 2 else (sets, 0.0)
    orders = list(map(checked_order, spatial_orders(turned, run := current_run())))
    near, far = (boxes_of(x[order]) for x, order in zip(turned, orders, strict=True))
    points = (near.low, far.low) if turned is sets else (sets[0][orders[0]], sets[1][orders[1]])
    reached = np.zeros(len(far.low), bool)
    stack = np.empty((256, 2), np.int64)
    done = _mark(reach, margin, near, far, points, reached, stack, steps, run.halt)
    run.check()
    flags[orders[1]] = reached[: len(flags)]
    return done


def _by_products(reach: Reach, members: Array, others: Array, flags: Array) -> None:
    """Flag the rest of the others that are within reach. Coordinates are at most 1e100.

    A product only rules out pairs that are too long by more than it can be wrong.
    """
    centre, (limit, slack) = members.mean(axis=0), _product_limit(reach, members)

    def centred(points: Array) -> tuple[Array, Array]:
        with np.errstate(under="ignore"):
            moved = points - centre
            return moved, np.einsum("ij,ij->i", moved, moved) * (1 - slack)

    def mark(start: int) -> None:
        index = start + np.flatnonzero(~flags[start : start + _BLOCK])
        rows, ours = centred(others[index])
        for first in range(0, len(members), _BLOCK):
            run.check()
            if flags[index].any():
                index, rows, ours = (x[~flags[index]] for x in (index, rows, ours))
            some = slice(first, first + _BLOCK)
            dots = blas.product(rows, columns[some].T)
            _mark_close(
                reach, limit - ours, theirs[some], dots, members[some], others, index, flags
            )

    (columns, theirs), run = centred(members), current_run()
    run.map(mark, range(0, len(others), _BLOCK), len(members) * len(others) // 16)


@kernel
def _mark_close(
    reach: Reach,
    limits: Array,
    squares: Array,
    dots: Array,
    members: Array,
    others: Array,
    index: Array,
    flags: Array,
) -> None:
    for row in range(len(index)):
        point = index[row]
        for member in range(len(members)):
            if (
                squares[member] - 2 * dots[row, member] <= limits[row]
                and _apart(reach, (members, members), member, (others, others), point)
                <= reach.radius
            ):
                flags[point] = True
                break


def _turned(sets: list[Array]) -> tuple[list[Array], float]:
    """The sets, rotated so that their boxes are thin, and how much that may lengthen a distance.

    Very distant points are first moved nearer, which lengthens no distance. Otherwise their large
    coordinates would make the margin large for all the points.
    """
    axes = principal_axes(sets) if min(map(len, sets)) >= 1000 else None
    if axes is None or max(abs(x).max() for x in sets) > 1e100:
        return sets, 0.0
    dimension, count = axes.shape
    if abs(blas.product(axes.T, axes) - np.eye(count)).max() > dimension * 1e-15:
        return sets, 0.0
    sample = np.concatenate([x[:: len(x) // 64] for x in sets])
    middle = np.median(sample, axis=0)
    reach = 1e6 * float(np.quantile(abs(sample - middle).max(axis=1), 0.9)) or math.inf
    moved = [np.clip(x - middle, -reach, reach) for x in sets]
    margin = max(abs(x).max() for x in moved) * dimension**2.5 * 4e-15 + 1e-300
    return [blas.product(x, axes) for x in moved], float(margin)


@inline
def _apart(
    reach: Reach, near: tuple[Array, Array], here: int, far: tuple[Array, Array], there: int
) -> float:
    """The distance, or its square, between two boxes given by their low and high corners."""
    total = 0.0
    for axis in range(near[0].shape[1]):
        gap = max(
            near[0][here, axis] - far[1][there, axis],
            far[0][there, axis] - near[1][here, axis],
            0.0,
        )
        if reach.norm == 2:
            total += (gap * reach.scale) * (gap * reach.scale)
        else:
            total = total + gap if reach.norm == 1 else max(total, gap)
    return math.sqrt(total) / reach.scale if reach.norm == 2 else total


@inline
def _width(boxes: Boxes, node: int) -> float:
    width = -1.0  # A single point keeps this width, since it cannot be opened.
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
    steps: float,
    halt: Array,
) -> bool:
    """Mark each node of `far` whose points are all within reach of `near`, if the steps suffice."""
    ours, theirs = (near.low, near.high), (far.low, far.high)
    stack[0, 0], stack[0, 1], top = len(near.low) - 1, len(far.low) - 1, 1
    while top and steps > 0 and not halted(halt):
        top, steps = top - 1, steps - 1
        here, there = stack[top, 0], stack[top, 1]
        if here < 0:  # All the children of `there` have now been visited.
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
    return top == 0
