"""Reads a matrix of costs: a table, a NumPy array, or a sparse matrix with its values."""

from typing import Any, NamedTuple

import numpy as np

from .._core.layout import Array
from .._core.warn import warn
from .formats.arrays import NPY, ZIP, read_npy, read_npz
from .formats.detect import open_columns
from .formats.graphs import SPARE_VERTICES, read_graph
from .source import Purpose, Source
from .tables.fields import Fields, array_fields
from .tables.names import Columns, requested
from .tables.roles import Roles, assign_roles


class CostTable(NamedTuple):
    matrix: Any
    notes: list[str]  # on what was left out of it
    ids: list[tuple[str, Array]]  # from a row for each pair: the name and the ids of each side


def cost_table(source: Source, columns: Columns = None, pairs: Columns = None) -> CostTable:
    """A file's matrix of costs, with notes and ids.

    `pairs` names the columns from, to and cost of a table of pairs, and `columns` those of a
    matrix.
    """
    matrix = _stored_matrix(source)
    if matrix is not None and columns is None and pairs is None and not matrix.dtype.names:
        return CostTable(matrix, [], [])
    if matrix is not None and not isinstance(matrix, np.ndarray):
        raise source.error("it is a sparse matrix, which has no columns to pick")
    table = open_columns(source) if matrix is None else array_fields(source, matrix)
    if pairs is None:
        roles = assign_roles(table, Purpose.COSTS, columns)
    elif len(chosen := requested(source, pairs, table.names, table.width)) == 3:
        roles = Roles(table, chosen[2:], ends=tuple(chosen[:2]))
    else:
        raise source.error(f"--pairs takes three columns, FROM,TO,COST, not {pairs}")
    costs = table.values(roles.values) if roles.values else np.empty(0)
    if not costs.size:
        raise source.error("it holds no costs")
    for doubt in dict.fromkeys(table.doubts):
        warn(f"{source.name}: {doubt}")
    unused = [table.name(k) for k in range(table.width) if k not in (*roles.values, *roles.ends)]
    notes = [f"not used: {', '.join(unused)}"] * bool(unused) + table.notes
    if not roles.ends:
        return CostTable(costs, notes, [])
    listed = ", ".join(map(table.name, (*roles.ends, *roles.values)))
    matrix, ids = _by_pairs(table, roles.ends, costs[:, 0])
    return CostTable(matrix, [f"a row for each pair: {listed}", *notes], ids)


def _by_pairs(table: Fields, ends: tuple[int, ...], costs: Array) -> tuple[Any, list[Any]]:
    """A sparse matrix whose rows and columns are the ids in order of first appearance."""
    from scipy.sparse import coo_array

    index, ids = [], []
    for k in ends:
        cells, numbers = table.column(k).tolist(), dict[Any, int]()
        if blank := [row for row, cell in enumerate(cells) if cell in ("", None) or cell != cell]:
            raise table.origin.error(f"row {blank[0]} has no {table.name(k)}")
        index.append(np.array([numbers.setdefault(cell, len(numbers)) for cell in cells]))
        ids.append((table.name(k), np.array(list(numbers), object)))
    _, first, counts = np.unique(index[0] << 32 | index[1], return_index=True, return_counts=True)
    if counts.max() > 1:
        twice = (ids[side][1][index[side][first[counts.argmax()]]] for side in (0, 1))
        raise table.origin.error(f"the pair {', '.join(map(str, twice))} has several rows")
    return coo_array((costs, tuple(index))).tocsr(), ids


def _stored_matrix(source: Source) -> Any:
    """The matrix of a Matrix Market or NumPy file, or None for other formats."""
    if source.start.startswith(b"%%matrixmarket"):
        return read_graph(source, costs=True)
    if source.data.startswith(NPY):
        return _matrix(source, read_npy(source, source.data))
    if not source.data.startswith(ZIP) or source.suffix == ".xlsx":
        return None
    arrays = read_npz(source)
    if "format" in arrays and "shape" in arrays:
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
