"""What the values of columns suggest, where their names do not say that they are coordinates."""

import numpy as np

from ..._core.layout import Array
from ..source import Origin
from .names import ASK

_HEAD = 1000  # rows


def doubts_from_values(source: Origin, values: Array, names: list[str], headed: bool) -> list[str]:
    """Refuse columns that plainly are not coordinates; return warnings of doubtful ones."""
    size, width = values.shape
    head = values[:_HEAD]  # which settles most of these tests at no cost
    whole = (head == np.round(head)).all(axis=0)
    whole[whole] = [
        (column == np.round(column)).all()
        for column in (values[:, k] for k in np.flatnonzero(whole))
    ]
    counts = [
        bool(flag)
        and size > 2
        and width > 1
        and column[0] in (0, 1)
        and (np.diff(column) == 1).all()
        for flag, column in zip(whole, values.T, strict=True)
    ]
    for k in range(3, width - 2):
        triple = values[:, k : k + 3]
        colour = (
            whole[k : k + 3].all()
            and not whole[:3].all()
            and 0 <= triple.min() <= triple.max() <= 255
        )
        if size and (colour or (_are_unit(triple[:_HEAD]) and _are_unit(triple))):
            raise source.error(
                f"columns {', '.join(names[k : k + 3])} look like "
                f"{'colours' if colour else 'normals'}; {ASK}"
            )
    if any(counts) and width > 2 and not whole.all():
        raise source.error(
            f"column {names[counts.index(True)]} counts the rows, as an id would; {ASK}"
        )
    if size > 3 and not whole.all() and _ends_in_sums(values):
        return ["the last row is read as a point, but is the sum of the others"]
    varied = [
        bool(flag) and (column != column[:1]).any()
        for flag, column in zip(whole, values.T, strict=True)
    ]
    odd = np.flatnonzero(counts | (np.array(varied) & (not whole.all()) & (size > 2)))
    if len(odd):
        return [
            f"column {names[odd[0]]} is taken as a coordinate, but may be an id or a label; {ASK}"
        ]
    if width > 3 and not headed:
        return [f"all {width} columns are taken as coordinates; if some are not, {ASK}"]
    return []


def look_like_ids(first: Array, second: Array, width: int) -> bool:
    """Whether the first column of a table of costs, of this width, may only label its rows."""
    if len(first) < 2 or not _are_whole(first) or len(np.unique(first)) < len(first):
        return False
    steps, square = np.diff(first), len(first) == width - 1
    counts = len(first) > 2 and (steps == 1).all()
    return bool(
        counts or (square and len(first) > 2) or ((steps > 0).all() and not _are_whole(second))
    )


def look_like_pairs(ends: Array) -> bool:
    """Whether two columns may be the ends of pairs: repeated whole numbers, in distinct rows."""
    if len(ends) < 4 or not _are_whole(ends):
        return False
    repeats = all(len(np.unique(column)) < len(ends) for column in ends.T)
    return repeats and len(np.unique(ends, axis=0)) == len(ends)


def _are_whole(values: Array) -> bool:
    return bool((np.isfinite(values) & (values == np.round(values))).all())


def _are_unit(vectors: Array) -> bool:
    return np.allclose(np.hypot.reduce(vectors, axis=1), 1, atol=1e-3)


def _ends_in_sums(values: Array) -> bool:
    with np.errstate(over="ignore", invalid="ignore"):
        return all(np.isclose(column[:-1].sum(), column[-1], 1e-6, 0) for column in values.T)
