"""Reads a matrix of costs: a table, a NumPy array, or a sparse matrix with its values."""

import io
from typing import Any

import numpy as np

from .formats.arrays import NPY, ZIP, read_npy, read_npz
from .formats.detect import open_columns
from .formats.graphs import read_graph, require_used
from .source import Source
from .tables.fields import array_fields
from .tables.matrices import CostTable, costs_of
from .tables.names import Columns


def cost_table(source: Source, columns: Columns = None, pairs: Columns = None) -> CostTable:
    matrix = _stored_matrix(source)
    if matrix is not None and columns is None and pairs is None and not matrix.dtype.names:
        return CostTable(matrix, [])
    if matrix is not None and not isinstance(matrix, np.ndarray):
        raise source.error("it is a sparse matrix, which has no columns to pick")
    table = open_columns(source) if matrix is None else array_fields(source, matrix)
    if not all((found := costs_of(table, columns, pairs)).matrix.shape):
        raise source.error("it holds no costs")
    return found


def _stored_matrix(source: Source) -> Any:
    """The matrix of a Matrix Market or NumPy file, or None for other formats."""
    if source.start.startswith(b"%%matrixmarket"):
        return read_graph(source, costs=True)
    if source.data.startswith(NPY):
        return _matrix(source, read_npy(source, source.data))
    if not source.data.startswith(ZIP) or source.suffix == ".xlsx":
        return None
    arrays = read_npz(source)
    if {"format", "shape", "data"} <= arrays.keys():
        return _sparse(source, arrays)
    if len(arrays) > 1:
        raise source.error(f"it holds several arrays, {', '.join(arrays)}; save one")
    return _matrix(source, arrays.popitem()[1])


def _matrix(source: Source, array: Any) -> Any:
    if not array.dtype.names and (array.ndim != 2 or array.dtype.kind not in "biuf"):
        raise source.error(
            f"it should hold a real matrix, not {array.dtype} of shape {array.shape}"
        )
    return array


def _sparse(source: Source, arrays: dict[str, Any]) -> Any:
    """The sparse matrix that `scipy.sparse.save_npz` wrote as these arrays."""
    from scipy import sparse

    with source.reading("sparse matrix"):
        require_used(source, arrays["shape"].tolist(), arrays["data"].size)
        matrix = sparse.load_npz(io.BytesIO(source.data))
        if matrix.format not in ("csr", "csc", "coo") or matrix.dtype.kind not in "biuf":
            raise source.error("it is no real matrix in CSR, CSC or COO format")
        if matrix.format != "coo":
            matrix.check_format()
        return sparse.csr_array(matrix)
