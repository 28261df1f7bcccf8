"""Push-relabel on listed edges between cells, which for a graph are single vertices."""

from typing import Any

import cupy
import numpy as np

from ..._core.layout import Labels
from ..._core.network import Network, lists
from ..launch import filled, launch
from ..push_relabel.residual import GpuResidual
from .search import Pace


class CellResidual(GpuResidual):
    file = "edges/cell_edges"

    def __init__(self, network: Network, weights: tuple[int, ...], pace: Pace) -> None:
        super().__init__((len(network.a.of_point), len(network.b.of_point)), pace)
        self._cells = network.a, network.b
        self._lists = lists(network.from_a, weights), lists(network.from_b, weights)

    def search_edges(self, flipped: bool) -> tuple[Any, int]:
        own, other = self._cells[flipped], self._cells[not flipped]
        left = cupy.zeros(len(own.piece), np.int32)
        return (own, other, self._lists[flipped], left), len(other.piece)

    def push_edges(self, labels: Labels) -> tuple[Any, int]:
        a, b = self._cells
        edges = b, a, self._lists[1], filled(2 * len(a.piece), np.int32, 0xFF)
        launch(f"{self.file}.summarise_cells", len(a.of_point), edges, labels)
        return edges, (len(self._lists[1].head) + len(a.of_point)) // 16 + 2
