"""Rows of text that are neither names nor data: units, rules, comments, and numbers as labels."""

import itertools
import re

import numpy as np

from ..tables.names import end_named, is_known, is_label
from ..tables.signs import counts
from ..tables.table import is_float
from ..tables.units import is_unit
from . import numerals
from .dialect import split


def is_value(cell: str) -> bool:
    """Whether a cell holds numbers, or is a mark that one is missing."""
    missing = cell.strip().lower() in numerals.MISSING or cell == numerals.UNCALCULATED
    return missing or numerals.holds_numbers(cell)


def is_units(row: list[str]) -> bool:
    """Whether a row gives units or is a rule. A lone dash in each cell is missing values."""
    words = [cell.strip() for cell in row if cell.strip(" -=:")]
    if not words:
        return any(re.search("--|==", cell) for cell in row)
    others = [cell for cell in words if not is_unit(cell)]
    return len(others) <= 2 * len(words) // 3 and not any(
        is_known(cell) or numerals.is_number(cell) for cell in others
    )


def may_be_a_row(comment: str, first: list[str], delimiter: str | None) -> bool:
    """Whether a comment fits as a row whose label begins with the mark, as #ff0000 does."""
    if len(row := split(comment, delimiter)) != len(first):
        return False
    numeric = [k for k, cell in enumerate(first) if numerals.is_number(cell)]
    fits = bool(numeric) and 0 not in numeric
    return fits and all(numerals.is_number(row[k]) for k in numeric)


def labels_of_costs(
    rows: list[list[str]], width: int, size: int, caveats: dict[str, int | None]
) -> tuple[int, int] | None:
    """The row of a matrix's column labels, if they are numbers, and the first row of its costs.

    `rows` are the first of `size`. Where two readings fit, that is added to the caveats.
    """
    full = [k for k, row in enumerate(rows) if len(row) == width > 1 and "".join(row[1:]).strip()]
    for above, top in itertools.pairwise(full[:4]):
        # pandas heads a pivot with its values' name, then the labels, then its index's name.
        repeated = len({cell for cell in rows[above][1:] if cell}) == 1 and not rows[above][0]
        if repeated and top + 2 < len(rows) and top + 1 not in full:
            return top, top + 2
    top = full[0] if full else len(rows)
    if top + 1 >= len(rows) or not all(map(is_float, rows[top][1:])):
        return None
    corner, labels = rows[top][0].strip(), list(map(float, rows[top][1:]))
    if len(set(labels)) < len(labels):
        return None
    below = [row[0].strip() for row in rows[top + 1 :]]
    steps = [after - before for before, after in itertools.pairwise(labels)]
    whole, rising = all(x.is_integer() for x in labels), all(step > 0 for step in steps)
    if not (whole or rising) or corner.lower() in numerals.MISSING:
        return None
    named = not is_value(corner) and (is_label(corner) or end_named(corner) == 0)
    if named or (not is_value(corner) and all(map(numerals.is_number, below))):
        return top, top + 1
    first = [float(corner), *labels] if is_float(corner) else labels
    counted = len(first) > 2 and counts(np.array(first))
    fractions = any("." in cell for cell in rows[top + 1][1:]) and "." not in "".join(rows[top])
    if steps and ((counted and size - top != len(first)) or (whole and rising and fractions)):
        cause = "its first row may be costs, or the labels of the columns; if labels, empty the "
        caveats[cause + "corner or remove the row, and if costs"] = None
    return None
