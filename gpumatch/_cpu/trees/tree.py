"""Builds the k-d tree, and measures from one of its slots to a block of another."""

import math
from typing import Any

import numpy as np

from ..._core.geometry.frame import Thinness
from ..._core.geometry.metric import CHEBYSHEV, EUCLIDEAN, Ball, accumulate
from ..._core.layout import Array, Tree, empty_tree
from ..._core.threads.run import Run
from ..._jit import lanes
from ..._jit.compiler import inline, kernel
from .order import spatial_orders

STACK = 320  # A depth-first walk of two trees at once needs 16 rows for each level of each.


def build_trees(
    sets: list[Array], run: Run, thinness: Thinness | None = None
) -> list[tuple[Tree, Array]]:
    travel, stretch = thinness or Thinness()
    shaped = sets if stretch is None else [points * stretch for points in sets]
    orders = spatial_orders(shaped, run, travel=travel)
    return run.map(_assemble, zip(sets, orders, strict=True), sum(map(len, sets)))


def _assemble(ordered: tuple[Array, Array]) -> tuple[Tree, Array]:
    points, order = ordered
    return fitted_tree(points.take(order, axis=0)), order


def fitted_tree(points: Array) -> Tree:
    """The tree of points that are already in order."""
    tree = empty_tree(np, points)
    _fit_boxes(tree)
    return tree


@kernel
def _fit_boxes(tree: Tree) -> None:
    points, corners = tree.points, tree.corners
    dimension = points.shape[1]
    for point in range(len(points)):
        for axis in range(dimension):
            corners[point >> 4, axis, point & 15] = points[point, axis]
    for block in range(tree.root + 1):
        tree.widths[block] = fit_box(tree, block, used_lanes(tree, block), 0.0)


@inline
def fit_box(tree: Tree, block: int, mask: int, margin: float) -> float:
    """Make a block's box the least around some of its slots. Returns its longest side."""
    corners, dimension = tree.corners, tree.corners.shape[1]
    parent, lane, width = tree.parents[block] >> 4, tree.parents[block] & 15, 0.0
    for axis in range(dimension):
        low = lanes.load(corners, block * dimension + axis)
        high = lanes.load(corners, high_block(tree, block) * dimension + axis)
        least = lanes.least(lanes.where(mask, low, math.inf))
        greatest = lanes.greatest(lanes.where(mask, high, -math.inf))
        corners[parent, axis, lane] = least - margin
        corners[high_block(tree, parent), axis, lane] = greatest + margin
        width = lanes.maximum(width, greatest - least)
    return width


@inline
def high_block(tree: Tree, block: int) -> int:
    """Where a block's high corners are. A point is its own high corner."""
    return block if block < tree.leaves else block + len(tree.widths) - tree.leaves


@inline
def slot_of(tree: Tree, block: int) -> int:
    return int(tree.parents[block])


@inline
def block_of(tree: Tree, slot: int) -> int:
    """The block that a slot stands for; negative if the slot is a point."""
    return tree.children[slot >> 4] + (slot & 15)


@inline
def box_keys(ball: Ball, tree: Tree, block: int, other: Tree, slot: int) -> Any:
    """The least keys between a slot's box in the other tree and the 16 boxes of a block."""
    dimension = tree.corners.shape[1]
    lows, highs = block * dimension, high_block(tree, block) * dimension
    low, high, lane = slot >> 4, high_block(other, slot >> 4), slot & 15
    keys = lanes.repeat(0.0)
    # This gives the same keys, with nothing to decide in the loop.
    if ball.norm == EUCLIDEAN and ball.scale == 1.0:
        for axis in range(dimension):
            gap = _gaps(tree, lows + axis, highs + axis, other, low, high, axis, lane)
            keys = accumulate(EUCLIDEAN, 1.0, keys, gap)
        return keys
    for axis in range(dimension):
        gap = _gaps(tree, lows + axis, highs + axis, other, low, high, axis, lane)
        # An axis beyond the points' own is the normal of a face of the ball.
        norm = ball.norm if axis < tree.points.shape[1] else CHEBYSHEV
        keys = accumulate(norm, ball.scale, keys, gap)
    return keys


@inline
def _gaps(
    tree: Tree, lows: int, highs: int, other: Tree, low: int, high: int, axis: int, lane: int
) -> Any:
    ahead = lanes.load(tree.corners, lows) - other.corners[high, axis, lane]
    behind = other.corners[low, axis, lane] - lanes.load(tree.corners, highs)
    return lanes.maximum(lanes.maximum(ahead, behind), 0.0)


@inline
def leaf_keys(ball: Ball, tree: Tree, leaf: int, points: Array, point: int) -> Any:
    """The keys between a point and the 16 of a leaf. Only these say whether a pair counts."""
    dimension = points.shape[1]
    keys = lanes.repeat(0.0)
    if ball.norm == EUCLIDEAN and ball.scale == 1.0:  # This gives the same bits in half the steps.
        for axis in range(dimension):
            gap = lanes.load(tree.exact, leaf * dimension + axis) - points[point, axis]
            keys = accumulate(EUCLIDEAN, 1.0, keys, gap)
        return keys
    for axis in range(dimension):
        x, row = points[point, axis], lanes.load(tree.exact, leaf * dimension + axis)
        gap = lanes.maximum(row - x, x - row)
        keys = accumulate(ball.norm, ball.scale, keys, gap)
    return keys


@inline
def point_keys(ball: Ball, tree: Tree, leaf: int, other: Tree, point: int) -> Any:
    """As `leaf_keys`, for a point of the other tree; but keys beyond the ball may be too low.

    Where the frame has far fewer axes than the points, it alone rules out most leaves.
    """
    axes = tree.corners.shape[1]
    if 2 * axes <= tree.points.shape[1] and ball.scale == 1.0:
        keys = lanes.repeat(0.0)
        for axis in range(axes):
            x = other.corners[point >> 4, axis, point & 15]
            gap = lanes.load(tree.corners, leaf * axes + axis) - x
            keys = accumulate(EUCLIDEAN, 1.0, keys, gap)
        # (r + margin)^2 is at most (1 + s) r^2 + (1 + 1 / s) margin^2, for any s.
        if not lanes.at_most(keys, 1.001 * ball.limit + 1002 * tree.margin * tree.margin):
            return keys
    return leaf_keys(ball, tree, leaf, other.points, point)


@inline
def leaf_mask(ball: Ball, tree: Tree, leaf: int, other: Tree, point: int) -> int:
    return lanes.at_most(point_keys(ball, tree, leaf, other, point), ball.limit)


@inline
def slot_keys(ball: Ball, tree: Tree, block: int, other: Tree, slot: int) -> Any:
    """The least keys between a slot of the other tree and the 16 of a block."""
    if block < tree.leaves and slot >> 4 < other.leaves:
        return point_keys(ball, tree, block, other, slot)
    return box_keys(ball, tree, block, other, slot)


@inline
def used_lanes(tree: Tree, block: int) -> int:
    return lanes.below(lanes.load(tree.corners, block * tree.corners.shape[1]), math.inf)


def scratch_for(tree: Tree) -> Array:
    """Scratch space for `near_leaves`."""
    return np.empty(tree.leaves + STACK, np.int64)


@inline
def near_leaves(ball: Ball, source: Tree, slot: int, target: Tree, near: Array) -> int:
    """Put first in `near` the target's leaves that are near the box in a slot; count them."""
    top, count = target.leaves + 1, 0  # The stack lies after the room for the leaves.
    near[top - 1] = target.root
    while top > target.leaves:
        top -= 1
        block = near[top]
        if block < target.leaves:
            near[count] = block
            count += 1
            continue
        keys = box_keys(ball, target, block, source, slot)
        mask = used_lanes(target, block) & lanes.at_most(keys, ball.limit)
        while mask:
            near[top] = block_of(target, (block << 4) + lanes.first(mask))
            top, mask = top + 1, mask & (mask - 1)
    return count
