"""Pieces from recursive balanced cuts, as in the paper's part on small vertex separators.

A part is halved along a breadth-first search from one of its ends. The level at which the cut
falls is a vertex separator, a small one if the graph is mesh-like. If it is not, more edges
get weight 1 and the algorithm is slower, but no less right.
"""

from typing import NamedTuple

import numpy as np

from ..._core.layout import Array
from ..._core.network import Edges
from ..._jit.compiler import inline, kernel


class _Graph(NamedTuple):
    """A graph's adjacency, in which the vertices of A come before those of B."""

    start: Array
    head: Array
    mark: Array  # A search takes the vertices with one mark, and gives them the next.


def cut_edges(from_a: Edges, from_b: Edges, piece_size: int | None) -> Array:
    """For each edge, whether its ends are in different pieces."""
    size_a = len(from_a.heavy)
    size, edges = size_a + len(from_b.heavy), len(from_b.head)
    # The paper's size is n^(1 / (1 + delta)), here with delta = 1/2.
    piece_size = piece_size or max(2, round(size ** (2 / 3)))
    start = np.concatenate((from_a.start[:-1], from_b.start + edges))
    graph = _Graph(
        start,
        np.concatenate((from_a.head + np.int32(size_a), from_b.head)),
        np.zeros(size, np.int64),
    )
    order, spare = np.arange(size, dtype=np.int32), np.empty(size, np.int32)
    limits = min(piece_size, size), max(1, edges * piece_size // max(size, 1))
    if size:
        _cut(graph, order, spare, limits[0], min(limits[1], edges), np.empty((64, 2), np.int64))
    return np.repeat(graph.mark[size_a:], np.diff(from_b.start)) != graph.mark[from_b.head]


@inline
def _sweep(graph: _Graph, seeds: Array, order: Array, first: int, stop: int, mark: int) -> int:
    """Search the part breadth first, from its last seed back. Returns its number of edges."""
    head = tail = first
    ends = 0
    for seed in range(stop - 1, first - 1, -1):
        if graph.mark[seeds[seed]] == mark:
            graph.mark[seeds[seed]], order[tail], tail = mark + 1, seeds[seed], tail + 1
        while head < tail:
            vertex, head = order[head], head + 1
            for k in range(graph.start[vertex], graph.start[vertex + 1]):
                other = graph.head[k]
                ends += graph.mark[other] >= mark
                if graph.mark[other] == mark:
                    graph.mark[other], order[tail], tail = mark + 1, other, tail + 1
    return ends // 2


@kernel
def _cut(
    graph: _Graph, order: Array, spare: Array, most_vertices: int, most_edges: int, stack: Array
) -> None:
    """Leave the vertices of each piece with a mark of their own."""
    stack[0, 0], stack[0, 1], top, mark = 0, len(order), 1, 0
    while top:
        top, mark = top - 1, mark + 3
        first, stop = stack[top, 0], stack[top, 1]
        for k in range(first, stop):
            graph.mark[order[k]] = mark
        edges = _sweep(graph, order, spare, first, stop, mark)
        if stop - first > most_vertices or edges > most_edges:
            # This search starts from the far end of the last.
            _sweep(graph, spare, order, first, stop, mark + 1)
            middle = (first + stop) // 2
            stack[top, 1], stack[top + 1, 0], stack[top + 1, 1] = middle, middle, stop
            top += 2
