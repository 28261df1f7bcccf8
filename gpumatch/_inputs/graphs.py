"""Turns a sparse or dense matrix into lists of edges that compiled code can trust."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import namespace, on_device, to_host
from .._core.layout import MAX_SIZE, Array
from .._files.tables.joins import order_by_name
from .._files.tables.matrices import CostTable, costs_of
from .._files.tables.table import LOST_DIGITS, loses_digits
from .._gpu import runtime
from .objects import as_array, as_scipy, real_array
from .tables import as_table, columns_of


class Pattern(NamedTuple):
    """Compressed lists, which may be unsorted, repeat an entry, and be the caller's own."""

    shape: tuple[int, int]
    by_rows: bool  # as in CSR; otherwise as in CSC
    start: Array  # int64
    index: Array


def pattern(name: str, matrix: Any) -> Pattern:
    """Every stored entry of a sparse matrix, or every nonzero of a dense one.

    In DIA a zero only pads a diagonal, and is no entry. In BSR every zero of a block is one.
    """
    if not _is_sparse(matrix := as_scipy(name, matrix)):
        return _dense_pattern(name, matrix)
    shape = _shape(name, matrix)
    if matrix.format in ("csr", "csc"):
        by_rows = matrix.format == "csr"
        with runtime.device_of(matrix.indptr if on_device(matrix.indptr) else None):
            lists = _checked_lists(name, matrix, *(shape if by_rows else shape[::-1]))
        return Pattern(shape, by_rows, *lists)
    if matrix.format == "coo":
        with runtime.device_of(matrix.row if on_device(matrix.row) else None):
            rows, columns = (
                _checked_index(name, "row", matrix.row, shape[0]),
                _checked_index(name, "column", matrix.col, shape[1]),
            )
            if len(rows) != len(columns):
                raise ValueError(
                    f"{name} is malformed: it has {len(rows)} row and {len(columns)} column indices"
                )
            return _from_ends(shape, rows, columns)
    return pattern(name, _convertible(name, matrix).tocsr())


def nonzero_pattern(name: str, matrix: Any) -> Pattern:
    """The pattern of a matrix by rows and on the host, with the stored zeros left out."""
    checked = pattern(name, matrix := as_scipy(name, matrix))
    if not _is_sparse(matrix):
        return checked._replace(start=to_host(checked.start), index=to_host(checked.index))
    rows = (matrix.get() if on_device(checked.index) else matrix).tocsr(copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return pattern(name, rows)


def checked_costs(cost: Any) -> CostTable:
    """The costs, with any names that a data frame gives to their rows and columns."""
    if columns_of(cost) and (table := as_table("cost", cost)):
        found = costs_of(table)
        return found._replace(matrix=_cost_matrix(found.matrix))
    return CostTable(_cost_matrix(cost), [])


def _cost_matrix(matrix: Any) -> Any:
    """The costs on the host: an array of the caller's type, or compressed rows of doubles.

    `require_entries` checks their values.
    """
    if sparse := _is_sparse(matrix := as_scipy("cost", matrix)):
        from scipy.sparse import csr_array

        pattern("cost", matrix)
        refuse_padding("cost", matrix, ("dia", "bsr"))
        matrix = matrix.get() if hasattr(type(matrix), "get") and matrix.format != "dok" else matrix
        matrix = csr_array(matrix)
        if not matrix.has_canonical_format:  # repeated entries add up, as everywhere in SciPy
            matrix = matrix.copy()
            matrix.sum_duplicates()
    elif (matrix := to_host(as_array("cost", matrix))).dtype == object:
        matrix = real_array("cost", matrix)
    values, _ = matrix.data if sparse else matrix, _shape("cost", matrix)
    if values.dtype.kind not in "biuf":
        raise TypeError(f"cost must hold real numbers, not {values.dtype}")
    if loses_digits(values):
        raise ValueError(f"cost: {LOST_DIGITS}")
    if sparse or values.itemsize > 8:
        matrix = matrix.astype(float, copy=False)
    return matrix


def require_entries(matrix: Any, maximize: bool) -> None:
    """Check that no cost is NaN, or infinite on the side of the best."""
    values = matrix.data if (sparse := not isinstance(matrix, np.ndarray)) else matrix
    best = float(values.max() if maximize else values.min()) if values.size else 0.0
    if math.isnan(best) or best == (math.inf if maximize else -math.inf):
        entry = np.argmax(np.isnan(values) if math.isnan(best) else values == best)
        row, column = (
            (matrix.indptr.searchsorted(entry, "right") - 1, matrix.indices[entry])
            if sparse
            else divmod(entry, matrix.shape[1])
        )
        raise ValueError(
            f"cost[{row}, {column}] is {'NaN' if math.isnan(best) else best}; to forbid a pair, "
            f"use {-math.inf if maximize else math.inf}"
        )


def refuse_padding(name: str, matrix: Any, formats: tuple[str, ...]) -> None:
    """Raise if a valid matrix of these formats has zeros that may be padding or entries."""
    if not _is_sparse(matrix) or matrix.format not in formats:
        return
    if matrix.nnz > matrix.count_nonzero() and getattr(matrix, "blocksize", None) != (1, 1):
        raise ValueError(
            f"{name} is in {matrix.format.upper()} format, whose zeros may be entries or padding; "
            "give it as CSR, with only the entries stored"
        )


def in_order_of(graph: Any, weights: Any) -> Any:
    """Of two data frames, the second with its labels in the order of the first's."""
    for axis in ("index", "columns"):
        wanted, held = (list(getattr(x, axis)) if _has(x, axis) else [] for x in (graph, weights))
        if wanted and held and (order := order_by_name("weights", held, [wanted])) is not None:
            weights = weights.iloc[order] if axis == "index" else weights[[held[k] for k in order]]
    return weights


def _has(frame: Any, axis: str) -> bool:
    return hasattr(type(frame), "columns") and hasattr(frame, axis)


def rows_on_host(edges: Pattern) -> Pattern:
    edges = edges._replace(start=to_host(edges.start), index=to_host(edges.index))
    return edges if edges.by_rows else _from_ends(edges.shape, *edge_ends(edges))


def edge_ends(edges: Pattern) -> tuple[Array, Array]:
    """The row and the column of each edge."""
    xp = namespace(edges.index)
    owner = xp.repeat(xp.arange(len(edges.start) - 1, dtype=xp.int32), xp.diff(edges.start))
    return (owner, edges.index) if edges.by_rows else (edges.index, owner)


def _is_sparse(matrix: Any) -> bool:
    return hasattr(matrix, "tocsr") and hasattr(matrix, "format")


def _shape(name: str, matrix: Any) -> tuple[int, int]:
    if len(matrix.shape) != 2:
        raise ValueError(f"{name} must be a matrix, but its shape is {matrix.shape}")
    if max(matrix.shape) > MAX_SIZE:
        raise ValueError(f"{name} has shape {matrix.shape}; the limit on each side is {MAX_SIZE:,}")
    return int(matrix.shape[0]), int(matrix.shape[1])


def _dense_pattern(name: str, matrix: Any) -> Pattern:
    if type(matrix).__module__.startswith("networkx.classes.reportviews"):
        raise TypeError(f"{name} must be a matrix; see networkx.bipartite.biadjacency_matrix")
    if np.ma.is_masked(matrix):
        raise ValueError(f"{name} has masked entries; fill with 0 those that are no edge")
    if (
        isinstance(matrix, list | tuple)
        and len({len(x) for x in matrix if hasattr(x, "__len__")}) > 1
    ):
        raise ValueError(f"{name} must be a matrix, but its rows differ in length")
    array = as_array(name, matrix)
    if array.dtype.kind not in "biufc":
        raise TypeError(
            f"{name} must be a sparse matrix or an array of numbers, "
            f"not {type(matrix).__name__} of {array.dtype}"
        )
    with runtime.device_of(array):
        if array.dtype.kind == "f" and array.size and math.isnan(array.min()):
            raise ValueError(f"{name} has NaN; fill with 0 what is no edge")
        return _from_ends(_shape(name, array), *array.nonzero())


def _from_ends(shape: tuple[int, int], rows: Array, columns: Array) -> Pattern:
    xp = namespace(rows)
    if xp is np:  # a counting sort, which is much quicker than NumPy's
        from scipy.sparse import csr_array

        lists = csr_array((np.ones(len(rows), bool), (rows, columns)), shape=shape)
        return Pattern(
            shape, True, lists.indptr.astype(np.int64), lists.indices.astype(np.int32, copy=False)
        )
    order = xp.argsort(rows)
    start = xp.searchsorted(rows[order], xp.arange(shape[0] + 1, dtype=rows.dtype))
    return Pattern(shape, True, start.astype(xp.int64), columns[order].astype(xp.int32))


def _convertible(name: str, matrix: Any) -> Any:
    """The matrix, once it is safe for SciPy's compiled conversions, which check nothing."""
    if matrix.format == "bsr":
        _checked_lists(
            name,
            matrix,
            *(size // block for size, block in zip(matrix.shape, matrix.blocksize, strict=True)),
        )
    elif matrix.format == "dia" and len(matrix.offsets) != len(matrix.data):
        raise ValueError(f"{name} is malformed: its offsets and its diagonals differ in number")
    elif matrix.format == "lil":
        sizes = list(map(len, matrix.rows))
        if len(sizes) != matrix.shape[0] or sizes != list(map(len, matrix.data)):
            raise ValueError(f"{name} is malformed: its rows and its data differ in length")
    return matrix


def _checked_lists(name: str, matrix: Any, lists: int, limit: int) -> tuple[Array, Array]:
    start = matrix.indptr
    if start.shape != (lists + 1,) or start.dtype.kind not in "iu":
        raise ValueError(f"{name} is malformed: indptr must be {lists + 1} integers")
    start = start.astype(np.int64)
    size = int(start[-1])
    if (
        start[0] != 0
        or size > min(len(matrix.indices), len(matrix.data))
        or (start[1:] < start[:-1]).any()
    ):
        raise ValueError(
            f"{name} is malformed: indptr must rise from 0 to at most the number of entries"
        )
    return start, _checked_index(name, "stored", matrix.indices[:size], limit)


def _checked_index(name: str, kind: str, index: Array, limit: int) -> Array:
    if index.ndim != 1 or index.dtype.kind not in "iu":
        raise ValueError(f"{name} is malformed: its {kind} indices must be a list of integers")
    xp = namespace(index)
    index = xp.ascontiguousarray(index, np.int32 if index.dtype == np.int32 else np.int64)
    unsigned = index.view(f"u{index.itemsize}")  # so that one pass finds negative ones too
    if len(index) and unsigned.max() >= limit:
        entry = int((unsigned >= limit).argmax())
        raise ValueError(
            f"{name} is malformed: {kind} index {int(index[entry])}, at position {entry}, "
            "is out of range"
        )
    return index.astype(np.int32, copy=xp is np and not index.flags.writeable)
