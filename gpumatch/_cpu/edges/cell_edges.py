"""Push-relabel between cells: those of B supply their points and those of A demand theirs.

Each cell keeps its index among its edges or its points, so the points of a cell share one scan.
"""

from typing import NamedTuple

import numpy as np

from ..._core.layout import FAR, Array, Labels
from ..._core.network import Cells, Lists, Network, lists
from ..._core.threads.run import Run
from ..._jit.compiler import inline, kernel
from ..push_relabel.pushes import View, lowest_neighbour_in, set_label_in
from ..push_relabel.residual import CpuResidual
from .search import FIRST, STOP, Search, expand_in, in_one_chunk, label_found, note, plan_in


class CellSearch(NamedTuple):
    source: Cells
    target: Cells
    lists: Lists
    left: Array  # This flags the source's cells whose edges have been followed.


class CellEdges(NamedTuple):
    a: Cells
    b: Cells
    from_b: Lists
    least: Array  # This is the least label in each cell of A.
    lowest: Array  # This is a point of the cell that has that label.
    floor: Array  # This is the label that each cell of B last found among its neighbours.
    arc: Array  # No earlier edge of the cell can lead to that label.


class CellResidual(CpuResidual):
    def __init__(
        self, network: Network, weights: tuple[int, ...], run: Run, minima: Array | None = None
    ) -> None:
        """Graphs that are to see each other's changes of label share their `minima`."""
        super().__init__((len(network.a.of_point), len(network.b.of_point)), run)
        self._cells = network.a, network.b
        self._lists = lists(network.from_a, weights), lists(network.from_b, weights)
        self.minima = np.empty((2, len(network.a.piece)), np.int32) if minima is None else minima

    def search_edges(self, flipped: bool, members: int) -> CellSearch:
        source, target = self._cells[flipped], self._cells[not flipped]
        return CellSearch(source, target, self._lists[flipped], np.zeros(len(source.piece), bool))

    def unseen(self, flipped: bool) -> Array:
        return np.ones(len(self._cells[not flipped].piece), np.bool_)

    def push_edges(self, labels: Labels) -> CellEdges:
        (a, b), from_b, (least, lowest) = self._cells, self._lists[1], self.minima
        floor = np.zeros(len(b.piece), np.int32)
        edges = CellEdges(a, b, from_b, least, lowest, floor, from_b.start.copy())
        _summarise(edges, labels.source)
        return edges

    def budget(self) -> int:
        return len(self._lists[1].head) + 4 * self._sizes[0]


plan_in.register(CellSearch)(in_one_chunk)


@expand_in.register(CellSearch)
def _(edges: CellSearch, search: Search, chunk: int, member: int) -> None:
    count = 0
    for turn in range(search.state[FIRST], search.state[STOP]):
        cell = edges.source.of_point[search.queue[turn]]
        if edges.left[cell]:
            continue
        edges.left[cell] = True
        for k in range(edges.lists.start[cell], edges.lists.stop[cell]):
            other = edges.lists.head[k]
            if search.unseen[other]:
                search.unseen[other] = False
                for point in range(edges.target.start[other], edges.target.start[other + 1]):
                    count = note(search, member, count, point)
    label_found(search, member, count)


@lowest_neighbour_in.register(CellEdges)
def _(
    edges: CellEdges, view: View, b: int, near: int, floor: int, ceiling: int
) -> tuple[int, int, int]:
    cell, heads = edges.b.of_point[b], edges.from_b.head
    start, stop, arc = edges.from_b.start[cell], edges.from_b.stop[cell], edges.arc[cell]
    floor = max(floor, edges.floor[cell])
    for k in range(arc, stop):
        if edges.least[heads[k]] <= floor:
            edges.arc[cell] = k
            return edges.lowest[heads[k]], edges.least[heads[k]], k - arc + 4
    best, label = -1, ceiling
    for k in range(start, stop):
        if edges.least[heads[k]] < label:
            best, label = edges.lowest[heads[k]], edges.least[heads[k]]
            edges.arc[cell], edges.floor[cell] = k, label
    return best, label, 2 * stop - start - arc + 4


@set_label_in.register(CellEdges)
def _(edges: CellEdges, view: View, a: int, label: int) -> None:
    cell, labels = edges.a.of_point[a], view.labels
    labels[a] = label
    if label < edges.least[cell]:
        edges.least[cell], edges.lowest[cell] = label, a
    elif a == edges.lowest[cell]:
        for point in range(a + 1, edges.a.start[cell + 1]):
            if labels[point] == edges.least[cell]:
                edges.lowest[cell] = point
                return
        _find_lowest(edges, labels, cell)


@inline
def _find_lowest(edges: CellEdges, labels: Array, cell: int) -> None:
    edges.least[cell], edges.lowest[cell] = FAR, -1
    for point in range(edges.a.start[cell], edges.a.start[cell + 1]):
        if labels[point] < edges.least[cell]:
            edges.least[cell], edges.lowest[cell] = labels[point], point


@kernel
def _summarise(edges: CellEdges, labels: Array) -> None:
    for cell in range(len(edges.least)):
        _find_lowest(edges, labels, cell)
