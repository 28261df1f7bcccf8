"""Maximum matching in bipartite graphs. The side that the matrix is listed by plays B."""

from typing import Any

import numpy as np

from .._core.backend import Backend, Residual
from .._core.layout import FREE, Array, Matching
from .._core.network import Edges
from .._core.run import Run
from .._engines.lahn_raghvendra.graphs import graph_network, weighted_edges
from .._engines.lahn_raghvendra.phases import match_network
from .._engines.lahn_raghvendra.separators import cut_edges
from .._engines.push_relabel import maximise
from .._proof import claims
from .execute import execute
from .graph_inputs import Pattern, edge_ends, nonzero_pattern, pattern, rows_on_host
from .options import checked_options, choice, positive_integer
from .pairs import cover, sorted_pairs
from .results import GraphMatching, stats_of

_EDGES_PER_POINT = 64  # about as much work as one point of a set


def maximum_matching(
    graph: Any, *, weights: Any = None, method: str = "auto", backend: str = "auto"
) -> GraphMatching:
    """Match as many rows to columns as possible, with a vertex cover as the proof.

    Parameters
    ----------
    graph : sparse matrix or 2-D array
        Its stored entries are the edges, zeros included; in a dense array, its nonzeros.
    weights : sparse matrix of the same shape, optional
        Its nonzero entries mark the edges of weight 1, for "lahn-raghvendra". They decide
        the time taken, never the size of the matching. By default, `separator_weights(graph)`.
    method : {"auto", "lahn-raghvendra", "push-relabel"}
        "auto" is "lahn-raghvendra" if weights are given, and otherwise "push-relabel".
    backend : {"auto", "numpy", "cupy"}

    Examples
    --------
    >>> maximum_matching([[1, 1], [1, 0]]).col_index
    array([1, 0])
    """
    if weights is not None and method == "push-relabel":
        raise ValueError(
            'weights are for method="lahn-raghvendra"; "push-relabel" has no use for them'
        )
    options = checked_options(
        method="lahn-raghvendra" if weights is not None and method == "auto" else method,
        backend=backend,
    )
    given = pattern("graph", graph)
    marked = None if weights is None else nonzero_pattern("weights", weights)
    if marked and marked.shape != given.shape:
        raise ValueError(f"weights has shape {marked.shape}, but graph has shape {given.shape}")

    def work(backend: Backend, lists: list[Array]) -> GraphMatching:
        edges = given._replace(start=lists[0], index=lists[1])
        if options.method == "push-relabel":
            by_rows, (matching, residual) = edges.by_rows, _push_relabel(backend, edges)
        else:
            by_rows, (matching, residual) = (
                True,
                _lahn_raghvendra(backend, rows_on_host(given), marked),
            )
        with backend.run.stage("cover"):
            covers = cover(backend, matching, lambda side: residual.reachable(matching, side))
        rows = matching.mate_b if by_rows else matching.mate_a
        result = GraphMatching(
            *sorted_pairs(backend, rows),
            *(covers[::-1] if by_rows else covers),
            stats_of(backend, options.method),
        )
        if backend.name != "numpy":
            with backend.run.stage("verify"):
                claims.maximum_matching(result, edges.shape, *edge_ends(edges))
        return result

    return execute(options, [given.start, given.index], _size(given), work)


def maximum_bipartite_matching(graph: Any, perm_type: str = "row") -> Array:
    """A drop-in for `scipy.sparse.csgraph.maximum_bipartite_matching`.

    With perm_type="row", returns the row matched to each column; with "column", the column
    matched to each row. Either is -1 where there is none.

    Examples
    --------
    >>> maximum_bipartite_matching([[0, 0, 1], [1, 0, 0]], perm_type="column")
    array([2, 0], dtype=int32)
    """
    choice("perm_type", perm_type, ("row", "column"))
    given = pattern("graph", graph)

    def work(backend: Backend, lists: list[Array]) -> Array:
        matching, _ = _push_relabel(backend, given._replace(start=lists[0], index=lists[1]))
        return matching.mate_a if given.by_rows == (perm_type == "row") else matching.mate_b

    return execute(checked_options(backend="numpy"), [given.start, given.index], _size(given), work)


def separator_weights(graph: Any, *, piece_size: int | None = None) -> Any:
    """Weights for `maximum_matching` that cut the graph into pieces along small separators.

    With n vertices (rows and columns together) and m edges, each piece has at most
    r = `piece_size` vertices and m r / n edges. By default r is n^(2/3), as in the paper.
    Returns a CSR array that has a 1 for each edge between pieces.
    """
    from scipy.sparse import csr_array

    if piece_size is not None:
        piece_size = positive_integer("piece_size", piece_size)
    edges = rows_on_host(pattern("graph", graph))
    cut = Run().interruptibly(lambda: _separators(edges, piece_size), _size(edges))
    weights = csr_array((np.ones(len(cut.index), bool), cut.index, cut.start), shape=cut.shape)
    weights.sum_duplicates()
    return weights.astype(np.int8)


def _size(edges: Pattern) -> int:
    return (len(edges.index) + sum(edges.shape)) // _EDGES_PER_POINT


def _empty_matching(backend: Backend, size_a: int, size_b: int) -> Matching:
    return Matching(*(backend.xp.full(size, FREE, np.int32) for size in (size_a, size_b)))


def _push_relabel(backend: Backend, edges: Pattern) -> tuple[Matching, Residual]:
    size_b, size_a = edges.shape if edges.by_rows else edges.shape[::-1]
    matching = _empty_matching(backend, size_a, size_b)
    residual = backend.listed_graph(Edges(edges.start, edges.start[1:], edges.index), size_a)
    maximise(residual, matching, backend.run)
    return matching, residual


def _lahn_raghvendra(
    backend: Backend, edges: Pattern, marked: Pattern | None
) -> tuple[Matching, Residual]:
    size_b, size_a = edges.shape
    with backend.run.stage("separators"):
        marked = marked or _separators(edges, None)
    with backend.run.stage("edges"):
        from_b = weighted_edges(edges.start, edges.index, marked.start, marked.index, size_a)
        network = graph_network(backend, from_b, size_a)
    matching = _empty_matching(backend, size_a, size_b)
    if len(edges.index):
        match_network(backend, network, matching)
    return matching, backend.network_graph(network, inside_pieces=False)


def _separators(edges: Pattern, piece_size: int | None) -> Pattern:
    cut = cut_edges(Edges(edges.start, edges.start[1:], edges.index), edges.shape[1], piece_size)
    return edges._replace(
        start=np.searchsorted(np.flatnonzero(cut), edges.start), index=edges.index[cut]
    )
