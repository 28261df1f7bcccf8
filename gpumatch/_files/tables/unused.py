"""Warns of what a table holds beyond the columns that are used, where that changes the answer."""

import itertools

from ..._core.layout import Array
from ..source import Purpose
from . import groups
from .fields import Fields
from .names import ASK

_POOLED = {
    Purpose.DIAGRAM: "their bars are pooled; select the rows of one",
    Purpose.POINTS: "points may pair across them; to keep them apart, use labels= (--labels)",
}


def doubts_of_unused(
    table: Fields, unused: list[int], values: Array, purpose: Purpose, labels: Array | None = None
) -> list[str]:
    """`values` has a row for each of the table's. `labels` are those that the user gave."""
    bars, doubts = purpose is Purpose.DIAGRAM, []
    constant = len(values) > 1 and not bars and (values[:1] == values[-1:]).all()
    if constant and any(map(table.is_numeric, unused)) and (values == values[:1]).all():
        position = ", ".join(f"{x:g}" for x in values[0, :3])
        doubts.append(f"every point is at {position}, so these may not be its coordinates; {ASK}")
    candidates = itertools.chain(table.repeating(unused), table.levels)
    if found := groups.grouping(candidates, None if bars else values, labels):
        doubts.append(
            f"column {found[0]} parts the rows into {found[1]:,} groups, but is not used, so "
            + _POOLED[purpose if bars else Purpose.POINTS]
        )
    return doubts
