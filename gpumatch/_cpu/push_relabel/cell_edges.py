"""Push-relabel between cells: those of B supply their points and those of A demand theirs.

Each cell keeps its place among its edges or its points, so the points of a cell share one scan.
"""

from typing import NamedTuple

import numpy as np

from ..._core.layout import FAR, Array, Labels, Matching
from ..._core.network import Cells, Lists, Network, lists
from ..._jit.compiler import inline, kernel
from .residual import CpuResidual, discover, lowest_neighbour_in, push, set_label_in


class CellEdges(NamedTuple):
    a: Cells
    b: Cells
    from_b: Lists
    least: Array  # for each cell of A, the least label of its points
    lowest: Array  # and the first point that has it
    floor: Array  # for each cell of B, a label that no neighbour is below
    arc: Array  # and the first edge that may lead to that label


class CellResidual(CpuResidual):
    def __init__(self, network: Network, inside_pieces: bool) -> None:
        super().__init__(len(network.a.of_point), len(network.b.of_point))
        self._cells = network.a, network.b
        self._lists = lists(network.from_a, inside_pieces), lists(network.from_b, inside_pieces)

    def _search(
        self, flipped: bool, matching: Matching, labels: Labels, queue: Array, tail: int
    ) -> None:
        source, target = self._cells[flipped], self._cells[not flipped]
        seen = np.zeros(len(source.piece), bool), np.zeros(len(target.piece), bool)
        _search(source, target, self._lists[flipped], matching, labels, queue, tail, seen)

    def _push(self, matching: Matching, labels: Labels, queue: Array) -> int:
        (a, b), from_b = self._cells, self._lists[1]
        least, lowest = np.empty((2, len(a.piece)), np.int32)
        floor = np.minimum.reduceat(labels.target, b.start[:-1])
        edges = CellEdges(a, b, from_b, least, lowest, floor, from_b.start.copy())
        return _push(edges, matching, labels, queue, len(from_b.head) + 4 * len(matching.mate_a))


@kernel
def _search(
    source: Cells,
    target: Cells,
    edges: Lists,
    matching: Matching,
    labels: Labels,
    queue: Array,
    tail: int,
    seen: tuple[Array, Array],
) -> None:
    left, entered = seen
    head = 0
    while head < tail:
        cell, level = source.of_point[queue[head]], labels.source[queue[head]]
        head += 1
        if left[cell]:
            continue
        left[cell] = True
        for k in range(edges.start[cell], edges.stop[cell]):
            other = edges.head[k]
            if not entered[other]:
                entered[other] = True
                for point in range(target.start[other], target.start[other + 1]):
                    tail = discover(matching, labels, queue, tail, point, level)


@lowest_neighbour_in.register(CellEdges)
def _(edges: CellEdges, label_a: Array, b: int, floor: int) -> tuple[int, int, int]:
    cell, heads = edges.b.of_point[b], edges.from_b.head
    start, stop, arc = edges.from_b.start[cell], edges.from_b.stop[cell], edges.arc[cell]
    for k in range(arc, stop):
        if edges.least[heads[k]] <= edges.floor[cell]:
            edges.arc[cell] = k
            return edges.lowest[heads[k]], edges.least[heads[k]], k - arc + 4
    best, label = -1, FAR
    for k in range(start, stop):
        if edges.least[heads[k]] < label:
            best, label = edges.lowest[heads[k]], edges.least[heads[k]]
            edges.arc[cell], edges.floor[cell] = k, label
    return best, label, 2 * stop - start - arc + 4


@set_label_in.register(CellEdges)
def _(edges: CellEdges, label_a: Array, a: int, label: int) -> None:
    label_a[a] = label
    cell = edges.a.of_point[a]
    for point in range(a + 1, edges.a.start[cell + 1]):
        if label_a[point] == edges.least[cell]:
            edges.lowest[cell] = point
            return
    _find_lowest(edges, label_a, cell)


@inline
def _find_lowest(edges: CellEdges, label_a: Array, cell: int) -> None:
    edges.least[cell] = FAR
    for point in range(edges.a.start[cell], edges.a.start[cell + 1]):
        if label_a[point] < edges.least[cell]:
            edges.least[cell], edges.lowest[cell] = label_a[point], point


@kernel
def _push(edges: CellEdges, matching: Matching, labels: Labels, queue: Array, budget: int) -> int:
    for cell in range(len(edges.least)):
        _find_lowest(edges, labels.source, cell)
    return push(edges, matching, labels, queue, budget)
