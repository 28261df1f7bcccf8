"""Maximum matching in bipartite graphs.

The solver's side B is the side whose neighbours the matrix lists: its rows in CSR, or its columns
in CSC.
"""

from typing import Any

import numpy as np

from .._core.answer import Answer
from .._core.arrays import moved, to_host
from .._core.backend import Backend, Residual, Weighted
from .._core.layout import Array, Matching
from .._core.network import Edges
from .._core.problem import empty_matching
from .._core.statement import Statement
from .._engines.lahn_raghvendra.graphs import graph_network, weighted_edges
from .._engines.lahn_raghvendra.phases import match_weighted
from .._engines.lahn_raghvendra.separators import cut_edges
from .._engines.push_relabel import maximise
from .._inputs.graphs import Pattern, rows_on_host
from .._inputs.options import Options
from . import takes
from .sides import vertex_cover

_EDGES_PER_POINT = 64  # So many edges take about as much work as one point of a point set.


def size_of(graph: Pattern) -> int:
    """The number of points of a point set that would take about as much work as this graph."""
    return (len(graph.index) + sum(graph.shape)) // _EDGES_PER_POINT


@takes.solver("weights")
def match(
    backend: Backend, statement: Statement, options: Options, prepared: object = None
) -> Answer:
    residual: Residual | Weighted
    graph, weights = statement.matrix, statement.weights
    if options.method == "push-relabel":
        edges = graph._replace(start=statement.sets[0], index=statement.sets[1])
        matching, residual = _push_relabel(backend, edges)
    else:
        edges = rows_on_host(graph)
        matching, residual = _lahn_raghvendra(backend, edges, weights)
    flags = vertex_cover(backend, matching, lambda side: residual.reachable(matching, side))
    cover_a, cover_b = map(backend.positions, flags[::-1] if edges.by_rows else flags)
    pairs = backend.sorted_pairs(matching.mate_b if edges.by_rows else matching.mate_a)
    return Answer(*pairs, cover_a=cover_a, cover_b=cover_b)


def mates(host: Backend, graph: Pattern, of_rows: bool) -> Array:
    """The mate of each row, or of each column."""
    matching, _ = _push_relabel(host, moved(graph, to_host))
    return matching.mate_b if graph.by_rows == of_rows else matching.mate_a


def separators(host: Backend, graph: Pattern, piece_size: int | None) -> Any:
    """The edges between pieces, as a sparse matrix."""
    from scipy.sparse import csr_array

    cut = _separators(host, rows_on_host(graph), piece_size)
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
