"""Maximum matching in bipartite graphs. The side that the matrix is listed by plays B."""

from typing import Any

import numpy as np

from .._core.backend import Backend, Residual, Weighted
from .._core.layout import Array, Matching
from .._core.network import Edges
from .._core.problem import empty_matching
from .._engines.lahn_raghvendra.graphs import graph_network, weighted_edges
from .._engines.lahn_raghvendra.phases import match_weighted
from .._engines.lahn_raghvendra.separators import cut_edges
from .._engines.push_relabel import maximise
from .._inputs.graphs import Pattern, edge_ends, rows_on_host
from .._inputs.options import Options
from .._proof.claims import maximum_matching
from .._results.classes import GraphMatching, stats_of
from .sides import vertex_cover
from .task import Result, Task

_EDGES_PER_POINT = 64  # about as much work as one point of a set


class _GraphTask(Task[Result]):
    """A task on a graph, whose arrays are the graph's two compressed lists."""

    def __init__(self, options: Options, graph: Pattern) -> None:
        super().__init__(options)
        self._graph, self.arrays = graph, [graph.start, graph.index]

    def size(self, arrays: list[Array]) -> int:
        return (len(self._graph.index) + sum(self._graph.shape)) // _EDGES_PER_POINT

    def check(self, result: Any, arrays: list[Array]) -> None:
        maximum_matching(result, self._graph.shape, *edge_ends(self._edges(arrays)))

    def _edges(self, arrays: list[Array]) -> Pattern:
        return self._graph._replace(start=arrays[0], index=arrays[1])


class MaximumMatching(_GraphTask[GraphMatching]):
    def __init__(self, options: Options, graph: Pattern, weights: Pattern | None) -> None:
        super().__init__(options, graph)
        self._weights = weights

    def solve(self, backend: Backend, arrays: list[Array]) -> GraphMatching:
        residual: Residual | Weighted
        if self.options.method == "push-relabel":
            edges = self._edges(arrays)
            matching, residual = _push_relabel(backend, edges)
        else:
            edges = rows_on_host(self._graph)
            matching, residual = _lahn_raghvendra(backend, edges, self._weights)
        flags = vertex_cover(backend, matching, lambda side: residual.reachable(matching, side))
        covers = backend.positions(flags[0]), backend.positions(flags[1])
        return GraphMatching(
            *backend.sorted_pairs(matching.mate_b if edges.by_rows else matching.mate_a),
            *((covers[1], covers[0]) if edges.by_rows else covers),
            stats_of(backend, self.options.method),
        )


class Mates(_GraphTask[Array]):
    """The mate of each row, or of each column. It has no proof to check, so it needs the CPU."""

    def __init__(self, options: Options, graph: Pattern, of_rows: bool) -> None:
        super().__init__(options, graph)
        self._of_rows = of_rows

    def solve(self, backend: Backend, arrays: list[Array]) -> Array:
        matching, _ = _push_relabel(backend, self._edges(arrays))
        return matching.mate_b if self._graph.by_rows == self._of_rows else matching.mate_a


class Separators(_GraphTask[Any]):
    """The edges between pieces, as a sparse matrix. It has no proof, so it needs the CPU."""

    def __init__(self, options: Options, graph: Pattern, piece_size: int | None) -> None:
        super().__init__(options, rows_on_host(graph))
        self._piece_size = piece_size

    def solve(self, backend: Backend, arrays: list[Array]) -> Any:
        from scipy.sparse import csr_array

        cut = _separators(backend, self._graph, self._piece_size)
        weights = csr_array((np.ones(len(cut.index), bool), cut.index, cut.start), shape=cut.shape)
        weights.sum_duplicates()
        return weights.astype(np.int8)


def _push_relabel(backend: Backend, edges: Pattern) -> tuple[Matching, Residual]:
    size_b, size_a = edges.shape if edges.by_rows else edges.shape[::-1]
    matching = empty_matching(backend, size_a, size_b)
    residual = backend.listed_graph(Edges(edges.start, edges.start[1:], edges.index), size_a)
    maximise(residual, matching, backend.run)
    return matching, residual


def _lahn_raghvendra(
    backend: Backend, edges: Pattern, marked: Pattern | None
) -> tuple[Matching, Weighted]:
    size_b, size_a = edges.shape
    with backend.run.stage("separators"):
        marked = marked or _separators(backend, edges, None)
    with backend.run.stage("edges"):
        from_b = weighted_edges(edges.start, edges.index, marked.start, marked.index, size_a)
        network = graph_network(backend, from_b, size_a)
    matching = empty_matching(backend, size_a, size_b)
    graph = backend.weighted_network(network)
    if len(edges.index):
        match_weighted(backend, graph, matching, backend.xp.zeros(size_b, np.int8))
    return matching, graph


def _separators(backend: Backend, edges: Pattern, piece_size: int | None) -> Pattern:
    from_b = Edges(edges.start, edges.start[1:], edges.index)
    cut = cut_edges(backend.host.transpose(from_b, edges.shape[1]), from_b, piece_size)
    return edges._replace(
        start=np.searchsorted(np.flatnonzero(cut), edges.start), index=edges.index[cut]
    )
