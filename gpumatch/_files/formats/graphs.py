"""Reads a Matrix Market file. SciPy's reader allocates whatever a header claims."""

from typing import Any

import numpy as np

from ..source import Source
from ..tables.table import count, number_rows, require_rows, word_rows

SPARE_VERTICES = 20_000_000  # rows and columns, beyond the two that each entry can use


def read_graph(source: Source, zeros: bool = True, costs: bool = False) -> Any:
    """Every stored entry, mirrored if the file is symmetric; of a dense array, the nonzeros.

    Without `zeros`, stored entries that are zero are left out too. With `costs`, every entry
    is kept with its value, which may be infinite.
    """
    from scipy.sparse import coo_array

    lines = source.lines()
    banner = next((line for line in lines if line.strip()), "").lower().split()
    if (
        len(banner) < 5
        or banner[:2] != ["%%matrixmarket", "matrix"]
        or banner[2] not in ("coordinate", "array")
    ):
        raise source.error(
            "it does not begin as a Matrix Market file does, with %%MatrixMarket matrix", 1
        )
    sparse, mirrored = banner[2] == "coordinate", banner[4] != "general"
    numbers = [k for k, line in enumerate(lines, 1) if line.strip()[:1] not in ("", "%")]
    sizes = (
        [count(source, word, "size", numbers[0]) for word in lines[numbers[0] - 1].split()]
        if numbers
        else []
    )
    if len(sizes) != 2 + sparse or (mirrored and sizes[0] != sizes[1]):
        raise source.error("its line of sizes is missing or wrong", numbers[0] if numbers else None)
    skew, shape, numbers = banner[4] == "skew-symmetric", (sizes[0], sizes[1]), numbers[1:]
    entries = (
        sizes[2]
        if sparse
        else shape[0] * (shape[0] + 1 - 2 * skew) // 2
        if mirrored
        else shape[0] * shape[1]
    )
    require_rows(source, entries, len(numbers), "entries")
    if entries < len(numbers):
        raise source.error("there are more entries than the header claims", numbers[entries])
    if sum(shape) > 2 * entries + SPARE_VERTICES:
        raise source.error(
            f"its shape {shape} is past the limit of {SPARE_VERTICES:,} unused rows and columns"
        )
    parts = 0 if sparse and zeros and not costs else {"pattern": 0, "complex": 2}.get(banner[3], 1)
    texts, width = [lines[k - 1] for k in numbers], max(2 * sparse + parts, 1)
    if costs and parts != 1:
        raise source.error(f"costs must be real numbers, but its entries are {banner[3]}", 1)
    if costs:
        values = word_rows(source, texts, numbers, width)
    else:
        values = number_rows(source, texts, numbers, range(width))
    kept = values[:, -parts:].any(axis=1) if parts and not costs else slice(None)
    data = values[:, -1] if costs else np.ones(len(values), bool)[kept]
    if sparse:
        values = values[:, :2]
        bad = ((values < 1) | (values > shape) | (values != np.round(values))).any(axis=1)
        if bad.any():
            raise source.error(
                f"the entry is not in a matrix of shape {shape}", numbers[bad.argmax()]
            )
        rows, columns = values[kept].T.astype(np.int64) - 1
    else:
        ends = (
            np.triu_indices(shape[0], skew)
            if mirrored
            else np.divmod(np.arange(entries), max(shape[0], 1))
        )
        columns, rows = (index[kept] for index in ends)
    if mirrored:
        off = rows != columns
        rows, columns = np.r_[rows, columns[off]], np.r_[columns, rows[off]]
        data = np.r_[data, -data[off] if costs and skew else data[off]]
    return coo_array((data, (rows, columns)), shape=shape).tocsr()
