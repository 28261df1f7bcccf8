"""A column in which each cell is a list of numbers, as embeddings are kept."""

import numbers
import re
from typing import Any

import numpy as np

from .fields import Fields
from .table import is_float

_WRITTEN = re.compile(r"(?s)\s*(?:array|tensor)?[\[({]+\s*([-+.\d][^\[\]()]*?)[\])}]+\s*")


def holds_lists(table: Fields, column: int) -> bool:
    """Whether the first cell that is not empty is a list of two or more numbers."""
    if table.is_numeric(column):
        return False
    items = next((found for cell in table.sample(column) if (found := _items(cell))), [])
    return len(items) > 1 and all(x == "..." or _is_number(x) for x in items)


def is_written_list(cell: str) -> bool:
    return len(_items(cell)) > 1


def spread(table: Fields, column: int) -> Fields:
    """A table with a column for each index in the lists. An empty cell is a row of NaN."""
    name, cells = table.name(column), table.column(column)
    rows = [x if isinstance(x, np.ndarray) else _items(x) for x in cells]
    width = next(len(row) for row in rows if len(row))
    values = np.full((len(rows), width), np.nan)
    for k, row in enumerate(rows):
        try:
            if len(row) != width and not _is_empty(cells[k]):
                raise ValueError(f"it has {len(row)} numbers, but the first has {width}")
            values[k] = row if len(row) else np.nan
        except (TypeError, ValueError) as error:
            cause = 'it was cut short with "..." when it was written' if "..." in row else error
            raise table.origin.error(f"column {name} holds lists, but in row {k} {cause}") from None
    names = [f"{name}[{k}]" for k in range(width)]
    return table.derived(names, values, f"the lists of column {name}")


def _items(cell: Any) -> list[Any]:
    if isinstance(cell, str):
        found = _WRITTEN.fullmatch(cell)
        return re.findall(r"[^\s,;]+", found[1]) if found else []
    if isinstance(cell, np.ndarray):
        return list(cell.tolist()) if cell.ndim == 1 else []
    return list(cell) if isinstance(cell, list | tuple) else []


def _is_number(item: Any) -> bool:
    return is_float(item) if isinstance(item, str) else isinstance(item, numbers.Real)


def _is_empty(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else not hasattr(cell, "__len__")
