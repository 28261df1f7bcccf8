"""The pairs within a radius: listed for the points that have few, and found in the trees."""

from typing import Any

import cupy
import numpy as np

from ..._core.geometry.metric import Ball
from ..._core.layout import Labels
from ..._jit.lanes import WIDTH
from ..launch import launch, launch_teams
from ..push_relabel.residual import GpuResidual
from ..trees.tree import Target
from .search import Pace

_MOST_LEAVES = 24  # A point's list has at most this many leaves.
_LISTS = (
    (1, np.int32),
    (_MOST_LEAVES, np.int32),
    (_MOST_LEAVES, np.uint16),
)  # These describe the sizes, the leaves and the masks.
LIST_BYTES = 6 * _MOST_LEAVES + 4


class TreeResidual(GpuResidual):
    file = "edges/tree_edges"

    def __init__(self, ball: Ball, a: Target, b: Target, listing: bool, pace: Pace) -> None:
        super().__init__((WIDTH * len(a.used), WIDTH * len(b.used)), pace)
        self._ball, self._sides, self._listing = ball, (a, b), listing
        self._edges: dict[bool, Any] = {}

    def search_edges(self, flipped: bool) -> tuple[Any, int]:
        own, other = self._sides[flipped], self._sides[not flipped]
        if flipped not in self._edges:
            size = len(own.tree.points) * self._listing
            lists = [cupy.empty(size * stride, kind) for stride, kind in _LISTS]
            edges = self._edges[flipped] = self._ball, own.tree, other, *lists, _MOST_LEAVES
            if size:
                launch_teams(
                    f"{self.file}.list_leaves", size, other.most_work, self.pace.run, edges
                )
        return self._edges[flipped], len(other.used)

    def push_edges(self, labels: Labels) -> tuple[Any, int]:
        a = self._sides[0]
        launch(f"{self.file}.summarise_labels", a.tree.leaves, a.tree, labels.source)
        return self.search_edges(True)[0], a.most_work
