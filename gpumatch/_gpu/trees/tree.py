"""Builds on the device the same kind of tree as `_cpu.trees.tree`."""

import itertools

import cupy
import numpy as np

from ..._core.layout import SMALLEST_SPLIT, Array, Tree, empty_tree, left_size, tree_levels
from ..launch import launch


def spatial_order(points: Array) -> Array:
    size, points = len(points), cupy.ascontiguousarray(points)
    order, keys = cupy.arange(size, dtype=np.int32), cupy.empty(size, np.int64)
    ranks = cupy.empty((points.shape[1], size), np.int32)
    for axis, rank in enumerate(ranks):
        rank[cupy.argsort(points[:, axis])] = order
    depth, cells = 0, {size}
    while cells := {cell for cell in cells if cell > SMALLEST_SPLIT}:
        launch("trees/tree.split_keys", size, points, ranks, order, depth, keys)
        order = order[cupy.argsort(keys)]
        depth += 1
        cells = {part for cell in cells for part in (left_size(cell), cell - left_size(cell))}
    return order


def build_tree(points: Array) -> tuple[Tree, Array]:
    order = spatial_order(points)
    return fitted_tree(points[order]), order


def fitted_tree(points: Array) -> Tree:
    """The tree of points that are already in order."""
    tree = empty_tree(cupy, points)
    for first, stop in levels(tree):
        launch("trees/tree.fit_boxes", stop - first, tree, first, stop)
    return tree


def levels(tree: Tree) -> list[tuple[int, int]]:
    """The blocks of each level, from the leaves to the root."""
    starts = tree_levels(len(tree.points))
    return list(itertools.pairwise(starts[:-1]))


def subset(tree: Tree, members: Array | None = None) -> Array:
    members = cupy.ones(len(tree.points), bool) if members is None else members
    masks = cupy.zeros(len(tree.widths), np.uint32)
    launch("trees/tree.mark_subset", len(members), tree, cupy.ascontiguousarray(members), masks)
    return masks
