"""Finds, by its values alone, a column that parts the rows into frames, images or samples."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..._core.layout import Array

_FEW = 32  # groups
_ENOUGH = 24  # rows, from which their positions show whether groups overlap
_SAMPLE = 1000  # rows whose neighbours are looked at


class _Parting(NamedTuple):
    codes: Array  # the group of each row, from 0
    sizes: Array
    numbers: Array | None  # each group's value, in order; None for text

    @property
    def in_blocks(self) -> bool:
        return np.count_nonzero(np.diff(self.codes)) == len(self.sizes) - 1

    @property
    def consecutive(self) -> bool:
        return self.numbers is not None and bool((np.diff(self.numbers) == 1).all())

    @property
    def counted(self) -> bool:
        return self.numbers is not None and self.consecutive and self.numbers[0] in (0, 1)


def repeats(head: Sequence[object]) -> bool:
    """Whether a column's first cells leave room for it to be a column of groups."""
    plain = [cell for cell in head if isinstance(cell, str | bytes) or not hasattr(cell, "__len__")]
    return len(plain) == len(head) and 10 * len(set(plain)) <= 9 * len(head)


def grouping(
    columns: Iterable[tuple[str, Array]], points: Array | None, labels: Array | None = None
) -> tuple[str, int] | None:
    """The name of the column that most plainly parts the rows, and its number of groups.

    Groups that the labels already keep apart do not count. Nor do those whose `points` lie apart,
    as regions do, since pooling them does no harm.
    """
    partings = {name: found for name, cells in columns if (found := _parting(cells))}
    if not partings:
        return None
    within = labels is not None and _parting(labels, complete=False)
    scaled = None
    if points is not None and len(points) >= _ENOUGH and np.isfinite(points).all():
        scaled = points / (abs(points).max() or 1.0)

    def rank(name: str) -> float:  # a frame overlaps the others more than a particle's track does
        own = partings[name]
        return not own.in_blocks if scaled is None else _explained(own, scaled)

    for name in sorted(partings, key=rank):
        own = partings[name]
        if within and not len(within.sizes) < _combined(own, within) <= len(own.codes) / 2:
            continue
        crossed = any(_are_crossed(own, other) for other in partings.values())
        if (crossed or _are_groups(own)) and (scaled is None or not _lie_apart(own, scaled)):
            return name, len(own.sizes)
    return None


def joined(columns: list[Array]) -> Array | None:
    """One column that parts the rows as all of these do together, or None if there are none."""
    if len(columns) < 2:
        return columns[0] if columns else None
    seen = dict[object, int]()
    rows = zip(*(map(str, column.tolist()) for column in columns), strict=True)
    return np.array([seen.setdefault(row, len(seen)) for row in rows], np.int64)


def _parting(cells: Array, complete: bool = True) -> _Parting | None:
    """A column's groups, or None if it holds true and false.

    If it must be `complete`, also None if it is constant, has no repeats, or lacks many values.
    """
    if cells.dtype.kind == "b":
        return None
    if cells.dtype.kind in "iuf":
        numbers, codes, sizes = np.unique(cells, return_inverse=True, return_counts=True)
        missing = sizes[np.isnan(numbers)].sum()
    else:
        seen = dict[object, int]()
        texts = (x if isinstance(x, str) else str(x) for x in cells.tolist())
        codes = np.fromiter((seen.setdefault(x, len(seen)) for x in texts), np.int64, len(cells))
        numbers, sizes = None, np.bincount(codes)
        missing = sum(sizes[seen[x]] for x in ("", "nan", "None", "<NA>") if x in seen)
        if {str(x).lower() for x in seen} <= {"true", "false"}:
            return None
    if complete and (not 1 < len(sizes) < len(cells) or 10 * missing > len(cells)):
        return None
    return _Parting(codes, sizes, numbers)


def _combined(first: _Parting, second: _Parting) -> int:
    return len(np.unique(first.codes * len(second.sizes) + second.codes))


def _are_crossed(first: _Parting, second: _Parting) -> bool:
    """Whether two columns are as frames and ids are: most pairs of values occur, and none twice."""
    rows, pairs = len(first.codes), len(first.sizes) * len(second.sizes)
    return first is not second and rows <= pairs < 1.5 * rows and _combined(first, second) == rows


def _are_groups(parting: _Parting) -> bool:
    """Whether the repeats are those of groups, and not those of a rounded measurement or a flag."""
    sizes, rows = parting.sizes, len(parting.codes)
    if parting.numbers is None:
        return rows >= 2 * len(sizes) or (parting.in_blocks and len(sizes) <= 3)
    balanced = sizes.min() >= max(2, np.median(sizes) / 3)
    if parting.in_blocks:
        return balanced or (parting.counted and rows > 2 * len(sizes))
    if not balanced or rows < 4 * len(sizes):
        return False
    even = sizes.var() < sizes.mean() / 4  # by chance, the variance is about the mean
    if parting.numbers.tolist() == [0, 1]:
        return bool(sizes[0] == sizes[1])
    if len(sizes) > _FEW:
        return bool(even)
    return parting.counted or not parting.consecutive or not sizes.var()


def _explained(parting: _Parting, points: Array) -> float:
    """The greatest share of a leading axis's variance that lies between the groups."""
    axes = (points[:, :3] - points[:, :3].mean(axis=0)).T
    between = [(np.bincount(parting.codes, x) ** 2 / parting.sizes).sum() for x in axes]
    return max(part / ((x**2).sum() or 1.0) for part, x in zip(between, axes, strict=True))


def _lie_apart(parting: _Parting, points: Array) -> bool:
    from scipy.spatial import KDTree

    codes, sizes = parting.codes, parting.sizes
    if _explained(parting, points) > 0.999:  # it is a coordinate itself
        return True
    if parting.counted and parting.in_blocks:
        return False
    some = np.random.default_rng(0).choice(len(points), min(len(points), _SAMPLE), replace=False)
    nearest = KDTree(points[some]).query(points[some], 2)[1]
    alike = (codes[some][nearest[:, 0]] == codes[some][nearest[:, 1]]).mean()
    return bool(alike > (1 + ((sizes / len(codes)) ** 2).sum()) / 2)  # halfway from chance to all
