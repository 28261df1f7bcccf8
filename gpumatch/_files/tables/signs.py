"""Signs, in a table's values, that it has a column or a row which is not what it was taken for."""

from collections.abc import Sequence

import numpy as np

from ..._core.layout import Array
from .fields import HEAD, Fields

_WIDEST_SCAN = 12  # A table with more columns than this holds features, and no colours or normals.
_TOTALS = {
    "total",
    "totals",
    "grand total",
    "subtotal",
    "sum",
    "summe",
    "gesamt",
    "mean",
    "average",
}
_SUMMARIES = _TOTALS | {"avg", "median", "sd", "std", "stdev", "sem", "min", "max", "count"}


def are_whole(values: Array) -> bool:
    return all((np.isfinite(x) & (x == np.round(x))).all() for x in (values[:HEAD], values))


def counts(column: Array) -> bool:
    """Whether a column numbers its rows, from 0 or from 1."""
    return len(column) > 0 and column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def rises(column: Array) -> bool:
    return bool((column[1:] > column[:-1]).all())


def summary_rows(rows: Sequence[Sequence[str]]) -> int:
    """How many of the last rows are labelled as totals or statistics.

    Max or SD alone may be a name, and a word that also occurs higher up is a category.
    """
    found, count = set[str](), 0
    for place, row in enumerate(reversed(rows)):
        words = _SUMMARIES.intersection(cell.strip(" :.").lower() for cell in row)
        if words & found or not (words or count):
            return 0
        if words and place == count:
            found, count = found | words, count + 1
    return count if count > 1 or found & _TOTALS else 0


def ends_in_sums(columns: Sequence[Array]) -> bool:
    """Whether the last row is the sum of the others. A few whole numbers can be so by chance."""
    size, sums = len(columns[0]), sum(bool(column[-1]) for column in columns)
    if size < 4 or not sums:
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        if not all(np.isclose(x[:-1].sum(), x[-1], 1e-6, 0) for x in columns):
            return False
    return sums > (1 if size > 4 else 2) or not all(map(are_whole, columns))


def refuse_attributes(table: Fields, names: list[str], columns: Sequence[Array]) -> None:
    """Raise if a column that was taken only for holding numbers may be an id, or the like."""
    size, width = len(columns[0]), len(columns)
    whole = list(map(are_whole, columns))
    for k in range(3, width - 2) if width <= _WIDEST_SCAN else ():
        triple = np.stack([x[:HEAD] for x in columns[k : k + 3]], axis=1)
        bytes_ = all(whole[k : k + 3]) and 0 <= triple.min() <= triple.max() <= 255
        colours = bytes_ and not all(whole[:3])
        if colours or np.allclose(np.hypot.reduce(triple, axis=1), 1, atol=1e-3):
            kind = "colours" if colours else "normals"
            raise table.origin.unclear(f"columns {', '.join(names[k : k + 3])} look like {kind}")
    if width < 2 or size < (3 if width > 2 else 4):
        return
    mixed, lone = not all(whole), sum(whole) == 1
    # The points of a line or a lattice count too, but their other columns then have even steps.
    uneven = width > 2 and size > 3 and any(np.diff(x[:HEAD], 2).any() for x in columns[1:3])
    for k in np.flatnonzero(whole).tolist():
        if counts(columns[k]) and (mixed or (uneven and k == 0)):
            raise table.origin.unclear(f"column {names[k]} counts the rows, as an id would")
        at_an_end = lone and k in (0, width - 1) and width > 2
        if at_an_end and _may_label(
            columns[k], unnamed=table.lines is not None and not table.names
        ):
            raise table.origin.unclear(f"column {names[k]} may be an id or a label")


def _may_label(column: Array, unnamed: bool) -> bool:
    """Whether whole numbers beside fractions may be ids or the codes of a few classes."""
    distinct = np.unique(column)
    coded = counts(distinct) and len(distinct) <= min(10, len(column) / 4)
    return len(distinct) > 1 and (unnamed or coded or (len(column) > 5 and rises(column)))
