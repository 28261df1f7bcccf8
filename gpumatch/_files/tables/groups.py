"""Warns of a column that is not used, but puts the rows in blocks, as frames or samples would."""

import itertools

import numpy as np

from ..._core.layout import Array
from ..._core.warn import warn
from .fields import Fields
from .signs import counts


def warn_of_blocks(
    table: Fields, unused: list[int], axes: list[Array], labels: list[Array], effect: str
) -> None:
    """Blocks that the `labels` keep apart do no harm, and nor do those that lie apart on `axes`."""
    for name, cells in itertools.chain(table.repeating(unused), table.levels):
        if (sizes := _block_sizes(cells)) is None:
            continue
        blocks = np.repeat(np.arange(len(sizes)), sizes)
        if labels and not _groups(labels) < _groups([*labels, blocks]) <= len(blocks) / 2:
            continue
        if not any(_lie_apart(blocks, sizes, axis) for axis in axes[:3]):
            warn(
                f"{table.origin.name}: column {name} parts the rows into {len(sizes):,} groups, "
                f"but is not used, so {effect}"
            )
            return


def _block_sizes(cells: Array) -> Array | None:
    """The sizes of a column's runs of equal values, if they are groups with one run each."""
    cells = cells.astype(str) if cells.dtype == object else cells
    starts = np.flatnonzero(np.r_[True, cells[1:] != cells[:-1]])
    if cells.dtype.kind == "b" or not 2 <= len(starts) <= len(cells) / 2:
        return None
    values, sizes = np.unique(cells[starts]), np.diff(np.r_[starts, len(cells)])
    if len(values) < len(starts):
        return None
    # A rounded measurement by which the rows are sorted has rare values at its ends.
    balanced = sizes.min() >= max(2, np.median(sizes) / 3)
    if cells.dtype.kind not in "iuf" or balanced:
        return sizes
    return sizes if counts(values) and len(cells) > 2 * len(sizes) else None


def _groups(columns: list[Array]) -> int:
    return len(set(zip(*(map(str, column.tolist()) for column in columns), strict=True)))


def _lie_apart(blocks: Array, sizes: Array, axis: Array) -> bool:
    """Whether most of an axis's variance is between the blocks, as it is for regions."""
    with np.errstate(all="ignore"):
        centred = np.nan_to_num(axis - np.nanmean(axis))
        between = (np.bincount(blocks, centred) ** 2 / sizes).sum()
        return len(axis) >= 24 and bool(between > (centred**2).sum() / 2)
