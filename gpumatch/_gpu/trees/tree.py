"""Builds on the device the same kind of tree as `_cpu.trees.tree`."""

import itertools
from typing import NamedTuple

import cupy
import numpy as np

from ..._core.arrays import moved
from ..._core.geometry.frame import SMALLEST, Built, Frame, Thinness, build_turned_trees
from ..._core.geometry.metric import EUCLIDEAN
from ..._core.layout import SMALLEST_SPLIT, THINNESS, Array, Tree, split_unit, tree_levels
from ..._core.threads.run import Run
from ..._jit.lanes import WIDTH
from ..launch import launch
from ..pairs import take

_SAMPLE = 120  # The host chooses a frame from this many points of each set.


def spatial_order(points: Array, travel: float = 0.0) -> Array:
    (size, dimension), points = points.shape, cupy.ascontiguousarray(points)
    axes, (keys, spare) = cupy.empty((dimension, size)), cupy.empty((2, size), np.int64)
    launch("trees/tree.transpose", points.size, points, size, axes, keys)
    ranked, ranks = axes.argsort(), cupy.empty(points.size, np.int32)
    launch("trees/tree.rank_points", points.size, ranked, size, ranks)
    depth, cells = 0, {size}
    while cells := {cell for cell in cells if cell > SMALLEST_SPLIT}:
        given = points, ranked, ranks, keys, depth, THINNESS * travel
        launch("trees/tree.split_keys", size, *given, spare)
        spare.sort()
        depth, keys, spare = depth + 1, spare, keys
        cells = {part for cell in cells for part in (_left_size(cell), cell - _left_size(cell))}
    order = cupy.empty(size, np.int32)
    launch("trees/tree.read_order", size, ranked, keys, order)
    return order


def _left_size(size: int) -> int:
    """Where a cell is halved: near the middle, but between whole subtrees."""
    return ((size - 1) // split_unit(size) + 1) // 2 * split_unit(size)


def turned_trees(norm: int, sets: list[Array], travel: Array | None) -> Built:
    if travel is None and (norm != EUCLIDEAN or min(map(len, sets)) < SMALLEST):
        return build_trees(sets)
    samples = [take(points, None, len(points) // _SAMPLE or 1).get() for points in sets]
    return build_turned_trees(norm, sets, samples, travel, build_trees, _turn, Run())


def _turn(points: Array, frame: Frame) -> tuple[Array, float]:
    turned = cupy.empty((len(points), frame.axes.shape[1] + frame.residual))
    given, extent = moved(frame, cupy.asarray), cupy.zeros(1)
    launch("trees/tree.turn", len(points), cupy.ascontiguousarray(points), given, turned, extent)
    return turned, float(extent.get()[0])


def build_trees(sets: list[Array], thinness: Thinness | None = None) -> Built:
    sets = [cupy.ascontiguousarray(points) for points in sets]
    travel, stretch = thinness or Thinness()
    shaped = sets if stretch is None else [points * cupy.asarray(stretch) for points in sets]
    orders = [spatial_order(points, travel) for points in shaped]
    return [(fitted_tree(take(x, order)), order) for x, order in zip(sets, orders, strict=True)]


def fitted_tree(points: Array) -> Tree:
    """The tree of points that are already in order."""
    starts = tree_levels(len(points))
    leaves, blocks = starts[1], starts[-1]
    corners = cupy.empty((2 * blocks - leaves, points.shape[1], WIDTH))
    parents, children = cupy.zeros((2, blocks), np.int32)
    tree = Tree(points, corners, corners, cupy.zeros(blocks), parents, children, leaves, starts[-3])
    launch("trees/tree.clear_boxes", corners.size, tree)
    for first, stop in itertools.pairwise(starts[:-1]):
        launch("trees/tree.fit_boxes", stop - first, tree, first, stop)
    return tree


class Target(NamedTuple):
    """A tree that is ready to be searched. See tree.cuh."""

    tree: Tree
    single: Array
    used: Array

    @classmethod
    def of(cls, tree: Tree) -> "Target":
        single = cupy.empty(tree.corners.shape, np.float32)
        target = cls(tree, single, cupy.empty(len(tree.widths), np.uint32))
        launch("trees/tree.make_target", single.size, target)
        return target

    @property
    def most_work(self) -> int:
        """The most work of one walk, in which a block may be tested again for each of its slots."""
        return 2 * len(self.used) * max(self.tree.points.shape[1], self.tree.corners.shape[1])
