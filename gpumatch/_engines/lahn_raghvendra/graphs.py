"""A graph with 0/1 weights as a network: a cell for each vertex, and its pieces."""

import numpy as np

from ..._core.backend import Backend
from ..._core.layout import Array
from ..._core.network import Edges, Network, single_cells
from ..._jit.compiler import inline, kernel


def weighted_edges(
    start: Array, head: Array, heavy_start: Array, heavy_head: Array, size_a: int
) -> Edges:
    """The edges, with those that the second lists name given weight 1."""
    edges = Edges(start, np.empty(len(start) - 1, np.int64), np.empty_like(head))
    _sort_by_weight(head, heavy_start, heavy_head, edges, np.full(size_a, -1, np.int32))
    return edges


@kernel
def _sort_by_weight(
    head: Array, heavy_start: Array, heavy_head: Array, edges: Edges, marked: Array
) -> None:
    for b in range(len(edges.heavy)):
        for k in range(heavy_start[b], heavy_start[b + 1]):
            marked[heavy_head[k]] = b
        light, heavy = edges.start[b], edges.start[b + 1]
        for k in range(edges.start[b], edges.start[b + 1]):
            if marked[head[k]] == b:
                heavy -= 1
                edges.head[heavy] = head[k]
            else:
                edges.head[light], light = head[k], light + 1
        edges.heavy[b] = light


def graph_network(backend: Backend, from_b: Edges, size_a: int) -> Network:
    """The network of a graph on the host. Its pieces are the components of weight 0."""
    xp, piece = backend.xp, np.arange(size_a + len(from_b.heavy), dtype=np.int32)
    _find_components(from_b, size_a, piece)
    a, b = single_cells(xp, piece[:size_a]), single_cells(xp, piece[size_a:])
    from_b = Edges(*map(xp.asarray, from_b))
    return Network(a, b, backend.transpose(from_b, size_a), from_b)


@inline
def _root(parent: Array, vertex: int) -> int:
    while parent[vertex] != vertex:
        parent[vertex] = parent[parent[vertex]]
        vertex = parent[vertex]
    return vertex


@kernel
def _find_components(from_b: Edges, size_a: int, parent: Array) -> None:
    for b in range(len(from_b.heavy)):
        root = size_a + b
        for k in range(from_b.start[b], from_b.heavy[b]):
            if parent[from_b.head[k]] != root:
                other = _root(parent, int(from_b.head[k]))
                parent[max(root, other)], root = min(root, other), min(root, other)
    for vertex in range(len(parent)):  # A parent comes before its child, so one pass is enough.
        parent[vertex] = parent[parent[vertex]]
