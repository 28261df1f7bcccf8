"""Reads a Matrix Market file, once its header has been held to what the file really has."""

import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..source import Origin, Source
from ..tables.table import require_no_more

SPARE_VERTICES = 20_000_000  # rows and columns, beyond the two that each entry can use
_REAL = r"-?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?|nan)"
_VALUES = {"pattern": [], "integer": [r"-?\d+"], "complex": [_REAL, _REAL]}


def require_used(origin: Origin, shape: Sequence[int], entries: int) -> None:
    """Refuse a sparse matrix whose empty rows alone would take much memory."""
    if min(shape) < 0 or sum(shape) > 2 * entries + SPARE_VERTICES:
        raise origin.error(
            f"{tuple(shape)} is past the limit of {SPARE_VERTICES:,} unused rows and columns"
        )


def read_graph(source: Source, zeros: bool = True, costs: bool = False) -> Any:
    """Every stored entry, mirrored if the file is symmetric; of a dense array, the nonzeros.

    Without `zeros`, stored entries that are zero are left out too. With `costs`, every entry
    is kept with its value, which may be infinite.
    """
    from scipy import io as scipy_io
    from scipy.sparse import coo_array

    lines = [line.strip().lower() for line in source.lines()]
    banner = next(filter(None, lines), "").split()
    if len(banner) < 5 or banner[:2] != ["%%matrixmarket", "matrix"]:
        raise source.error("it lacks Matrix Market's first line, %%MatrixMarket matrix", 1)
    numbers = [k for k, line in enumerate(lines, 1) if line[:1] not in ("", "%")]
    rows = [re.sub(r"(?<!\S)\+", "", x) if "+" in x else x for x in (lines[k - 1] for k in numbers)]
    with source.reading("Matrix Market"):
        data = "\n".join([" ".join(["%%MatrixMarket", *banner[1:5]]), *rows, ""]).encode()
        *shape, entries, layout, field, symmetry = scipy_io.mminfo(io.BytesIO(data))
        if symmetry != "general" and shape[0] != shape[1]:
            raise source.error(f"it is {symmetry}, but not square", numbers[0])
        if layout == "array":
            diagonal = shape[0] * (-1 if symmetry == "skew-symmetric" else 1)
            entries = shape[0] * shape[1]
            entries = entries if symmetry == "general" else (entries + diagonal) // 2
        require_no_more(source, entries, numbers[1:], "entries")
        require_used(source, shape, entries)
        if costs and field in ("pattern", "complex"):
            raise source.error(f"costs must be real numbers, but its entries are {field}", 1)
        # SciPy would read 1,5 as 1, and pass over whatever else follows a number.
        form = re.compile(
            r"\s+".join([r"\d+"] * 2 * (layout != "array") + _VALUES.get(field, [_REAL]))
        )
        for number, row in zip(numbers[1:], rows[1:], strict=True):
            if not form.fullmatch(row):
                raise source.error(f"{row!r:.40} is not an entry of a {field} matrix", number)
        empty = layout == "array" and not entries  # SciPy cannot read an array with no entries.
        matrix = np.zeros(shape) if empty else scipy_io.mmread(io.BytesIO(data))
    if costs:
        return matrix if layout == "array" else coo_array(matrix, dtype=float).tocsr()
    matrix = coo_array(matrix)
    kept = slice(None) if zeros else matrix.data != 0
    ends = matrix.row[kept], matrix.col[kept]
    return coo_array((np.ones(len(ends[0]), bool), ends), matrix.shape).tocsr()
