"""Reads a matrix of costs: a table, a NumPy array, or a sparse matrix with its values."""

from typing import Any

import numpy as np

from .._core.warn import warn
from .arrays import NPY, ZIP, read_npy, read_npz
from .columns import key
from .formats import open_columns
from .graphs import SPARE_VERTICES, read_graph
from .source import Source
from .table import labels

_ROW_NAMES = ("", "id", "index", "row", "name", "unnamed 0")


def cost_table(source: Source) -> tuple[Any, list[str]]:
    """The matrix, and notes on what was left out of it."""
    if source.start.startswith(b"%%matrixmarket"):
        return read_graph(source, costs=True), []
    if source.data.startswith(NPY):
        return _matrix(source, read_npy(source, source.data)), []
    if source.data.startswith(ZIP) and source.suffix != ".xlsx":
        arrays = read_npz(source)
        if "format" in arrays and "shape" in arrays:
            return _sparse(source, arrays), []
        if len(arrays) > 1:
            raise source.error(f"it holds several arrays, {', '.join(arrays)}; save one")
        return _matrix(source, arrays.popitem()[1]), []
    table = open_columns(source)
    names = labels(table.names, range(table.width))
    named = bool(table.width > 1 and table.names and key(table.names[0]) in _ROW_NAMES)
    columns = [k for k in range(named, table.width) if table.is_numeric(k)]
    costs = table.values(columns) if columns else np.empty(0)
    if not costs.size:
        raise source.error("it holds no costs")
    doubts, counted = table.doubts, costs[:, 0] - np.arange(len(costs))
    if columns[0] == 0 and len(costs) > 2 and counted[0] in (0, 1) and not np.ptp(counted):
        doubts += [f"column {names[0]} is taken as costs, but counts the rows; if so, name it id"]
    for doubt in doubts:
        warn(f"{source.name}: {doubt}")
    unused = ", ".join(names[k] for k in sorted(set(range(table.width)) - set(columns)))
    return costs, [f"not used: {unused}"] * bool(unused) + table.notes


def _matrix(source: Source, array: Any) -> Any:
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise source.error(
            f"it should hold a real matrix, not {array.dtype} of shape {array.shape}"
        )
    return array


def _sparse(source: Source, arrays: dict[str, Any]) -> Any:
    """As `scipy.sparse.save_npz` writes it."""
    from scipy import sparse

    try:
        form, shape = arrays["format"].astype(str).item(), tuple(arrays["shape"].tolist())
        data = arrays["data"].copy()
        if data.dtype.kind not in "biuf" or sum(shape) > 2 * data.size + SPARE_VERTICES:
            raise ValueError("it is not real, or has too many unused rows and columns")
        if form == "coo":
            ends = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
            return sparse.coo_array((data, tuple(ends)), shape=shape).tocsr()
        kind = {"csr": sparse.csr_array, "csc": sparse.csc_array}[form]
        matrix = kind((data, arrays["indices"].copy(), arrays["indptr"].copy()), shape=shape)
        matrix.check_format()
        return matrix.tocsr()
    except (KeyError, TypeError, ValueError) as error:
        raise source.error(f"it is no CSR, CSC or COO matrix that can be read ({error})") from None
