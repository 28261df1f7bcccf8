"""Distances from points to a subset of a tree."""

import cupy
import numpy as np

from ..._core.layout import Array, Tree
from ..._core.metric import Ball
from ..launch import launch
from .tree import subset


class GpuDistances:
    def __init__(self, norm: int, source: Tree, members: Array, target: Tree) -> None:
        self._norm, self._sets = norm, (source, subset(source, members), target)

    def measure(self, points: Array) -> Array:
        return self._ask("trees/distances.measure_points", self._norm, points, np.float64)

    def within(self, points: Array, ball: Ball) -> Array:
        return self._ask("trees/distances.test_points", ball, points, np.bool_)

    def _ask(self, kernel: str, question: int | Ball, points: Array, dtype: type) -> Array:
        points, answers = cupy.ascontiguousarray(points, np.int64), cupy.empty(len(points), dtype)
        launch(kernel, len(points), question, *self._sets, points, answers)
        return answers
