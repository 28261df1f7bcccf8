"""Maximum matching in bipartite graphs."""

from typing import Any

from .._core.layout import Array
from .._core.statement import GRAPH, MOST_PAIRS, WHOLE, Statement
from .._dispatch.execute import on_host, result
from .._inputs.graphs import in_order_of, nonzero_pattern, pattern, refuse_padding
from .._inputs.objects import untraced
from .._inputs.options import choice, positive_integer
from .._problems import graphs
from .._results.matrices import GraphMatching


@untraced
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
        The CPU or a GPU. "auto" takes a GPU, if there is one, for a very large graph.

    Returns
    -------
    GraphMatching
        The pairs `row_index` and `col_index`, and a vertex cover of the same size.

    Raises
    ------
    ValueError, TypeError
        If the graph is no matrix, or an option is bad.
    GpuUnavailableError
        If backend="cupy" cannot run.

    See Also
    --------
    maximum_bipartite_matching : The same matching in SciPy's form.
    separator_weights : Makes weights.

    Examples
    --------
    >>> maximum_matching([[1, 1], [1, 0]]).col_index
    array([1, 0])
    """
    if weights is not None and method == "push-relabel":
        raise ValueError(
            'weights are for method="lahn-raghvendra"; "push-relabel" has no use for them'
        )
    method = "lahn-raghvendra" if weights is not None and method == "auto" else method
    given = pattern("graph", graph)
    refuse_padding("graph", graph, ("bsr",))
    marked = None if weights is None else nonzero_pattern("weights", in_order_of(graph, weights))
    if marked and marked.shape != given.shape:
        raise ValueError(f"weights has shape {marked.shape}, but graph has shape {given.shape}")
    lists = [given.start, given.index]
    statement = Statement(MOST_PAIRS, GRAPH, WHOLE, lists, matrix=given, weights=marked)
    return result(statement, method, backend)


@untraced
def maximum_bipartite_matching(graph: Any, perm_type: str = "row") -> Array:
    """Match as many rows to columns as possible, as SciPy's function of this name does.

    Parameters
    ----------
    graph : sparse matrix or 2-D array
        Its stored entries are the edges, zeros included; in a dense array, its nonzeros.
    perm_type : {"row", "column"}
        Whether to give the row matched to each column, or the column matched to each row.

    Returns
    -------
    numpy.ndarray
        Those rows or columns, with -1 where there is none.

    Raises
    ------
    ValueError, TypeError
        If the graph is no matrix, or an option is bad.

    See Also
    --------
    maximum_matching : Also gives a proof, and can use a GPU.

    Examples
    --------
    >>> maximum_bipartite_matching([[0, 0, 1], [1, 0, 0]], perm_type="column")
    array([2, 0], dtype=int32)
    """
    choice("perm_type", perm_type, ("row", "column"))
    edges, of_rows = pattern("graph", graph), perm_type == "column"
    return on_host(
        lambda cpu: graphs.mates(cpu, edges, of_rows), graphs.size_of(edges), edges.index
    )


@untraced
def separator_weights(graph: Any, *, piece_size: int | None = None) -> Any:
    """Weights for `maximum_matching` that cut the graph into pieces along small separators.

    Parameters
    ----------
    graph : sparse matrix or 2-D array
        Its stored entries are the edges, zeros included; in a dense array, its nonzeros.
    piece_size : int, optional
        With n vertices (rows and columns together) and m edges, each piece has at most this many
        vertices, r, and m r / n edges. By default r is n^(2/3), as in the paper.

    Returns
    -------
    scipy.sparse.csr_array
        A 1 for each edge between two pieces.

    Raises
    ------
    ValueError, TypeError
        If the graph is no matrix, or an option is bad.

    See Also
    --------
    maximum_matching : Takes them as `weights`.

    Examples
    --------
    >>> separator_weights([[1, 1], [0, 1]], piece_size=4).nnz
    0
    """
    if piece_size is not None:
        piece_size = positive_integer("piece_size", piece_size)
    edges = pattern("graph", graph)
    size = graphs.size_of(edges)
    return on_host(lambda cpu: graphs.separators(cpu, edges, piece_size), size, edges.index)
