"""Rows of text that are neither names nor data: units, rules, comments, and numbers as labels."""

import itertools
import re

from ..tables.names import end_named, is_known, is_label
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


def may_be_a_row(
    comment: str, first: list[str], width: int, delimiter: str | None, among_rows: bool
) -> bool:
    """Whether a comment has a row's cells, with numbers where the first row has them.

    Its mark may begin a label, as in #ff0000; or `among_rows`, it may stand before a whole row.
    """
    numeric = [k for k, cell in enumerate(first) if numerals.is_number(cell)]
    labelled, bare = (split(x, delimiter) for x in (comment, comment.lstrip("#%/ ")))
    if len(labelled) == width > 1 and (delimiter or 0 not in numeric):
        wanted = [k for k in numeric if 0 < k < width] if first else [width - 1]
        if wanted and all(numerals.is_number(labelled[k]) for k in wanted):
            return True
    fits = among_rows and len(bare) == len(first) and bool(numeric)
    return fits and all(numerals.is_number(bare[k]) for k in numeric)


def labels_of_costs(
    rows: list[list[str]], width: int, size: int, doubts: list[str]
) -> tuple[int, int] | None:
    """The row of a matrix's column labels, if they are numbers, and the first row of its costs.

    `rows` are the first of `size`. Where two readings fit, that is added to the doubts.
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
    costs = width - (not is_value(corner))
    counted, square = len(steps) > 1 and set(steps) == {1}, size - top - 1 == costs
    if counted and square and costs < width:
        doubts.append(
            "its first row is taken as labels, since it counts; if it is costs, add a header"
        )
        return top, top + 1
    fractions = any("." in cell for cell in rows[top + 1][1:])
    if whole and steps and (counted or (rising and (square or fractions))):
        doubts.append(
            "its first row is taken as costs, but may be labels; if it is, remove it, and if not, "
            "add a header"
        )
    return None
