"""Push-relabel on listed edges between cells, which for a graph are single vertices."""

from collections.abc import Callable

import cupy
import numpy as np

from ..._core.layout import Array, Labels, Matching
from ..._core.network import Network, lists
from ..._core.run import Run
from ..launch import launch
from .residual import Expand, GpuResidual


class CellResidual(GpuResidual):
    def __init__(self, network: Network, weights: tuple[int, ...], run: Run) -> None:
        super().__init__(len(network.a.of_point), len(network.b.of_point), run)
        self._cells = network.a, network.b
        self._lists = lists(network.from_a, weights), lists(network.from_b, weights)

    def unseen(self, flipped: bool) -> Array:
        return cupy.ones(len(self._cells[not flipped].piece), np.int32)

    def searcher(self, flipped: bool, unseen: Array, matching: Matching, labels: Labels) -> Expand:
        source, target = self._cells[flipped], self._cells[not flipped]
        left = cupy.zeros(len(source.piece), np.int32)
        given = source, target, self._lists[flipped], left, unseen, matching, labels
        return lambda frontier: launch(
            "push_relabel/cell_edges.search_cells", len(source.of_point), *given, frontier
        )

    def _pusher(self, matching: Matching, labels: Labels, queue: Array) -> Callable[[], None]:
        least = cupy.empty(len(self._cells[0].piece), np.int32)
        launch("push_relabel/cell_edges.summarise_cells", len(least), self._cells[0], labels, least)
        given = *self._cells, self._lists[1], least, matching, labels, queue
        return lambda: launch("push_relabel/cell_edges.push_cells", len(queue), *given)
