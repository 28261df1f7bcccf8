"""The fine grid, of which only the active cells are stored.

A cell is named by its centre, in floating point, so no extent or eps can overflow a key. Cells
are adjacent when their centres are within the middle of a probe's range [low, high]. A point
is within a quarter of that range of its centre, so adjacent cells hold every pair no longer
than `low` and none longer than `high`.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.arrays import to_host
from ..._core.backend import Backend
from ..._core.geometry.metric import CHEBYSHEV
from ..._core.layout import Array, Tree

_MARGIN = 0.99  # A cell has this share of the side that it could have. The rest absorbs rounding.
_FINEST = 1e-9  # Below this share of the radius the margin is too small, so cells are equal points.
_MOST_CELLS = 2.0**40  # Beyond this many cells from the origin, a centre is too rough.
_RUNS, _RUN = 4, 256  # A sample has so many runs, of so many points each.


class Grid(NamedTuple):
    side: float  # It is 0 where the cells are equal points.
    reach: float  # Cells are adjacent if their centres are within this distance.


class Buckets(NamedTuple):
    """One side's active cells, numbered in the order of a tree on their centres."""

    centres: Tree
    order: Array  # These are the points, sorted by cell.
    start: Array  # Each cell's points begin here in that order.
    of_point: Array  # This is the cell of each point, in that order too.


def fine_grid(norm: int, dimension: int, low: float, high: float) -> Grid:
    if not 1e-290 < high < 1e290 or high - low < _FINEST * high:
        return Grid(0.0, high)
    diagonal = 1.0 if norm == CHEBYSHEV else dimension ** (1 / norm)
    return Grid(_MARGIN * (high - low) / 2 / diagonal, (low + high) / 2)


def cells_within_reach(grid: Grid, norm: int, dimension: int) -> float:
    """About how many cells, active or not, are adjacent to any one cell."""
    if not grid.side:
        return math.inf
    # This is the logarithm of the volume of a cube.
    volume = dimension * math.log(2 * grid.reach / grid.side)
    if norm != CHEBYSHEV:
        volume += dimension * math.lgamma(1 + 1 / norm) - math.lgamma(1 + dimension / norm)
    return math.exp(min(volume, 100))


def points_per_cell(xp: Array, grid: Grid, points: Array) -> float:
    """An estimate of the points in an active cell, from runs of points in a tree's order."""
    starts = range(0, len(points), max(_RUN, len(points) // _RUNS // _RUN * _RUN))
    sample = to_host(xp.concatenate([points[start : start + _RUN] for start in starts]))
    return len(sample) / active_cells(np, grid, sample)


def active_cells(xp: Array, grid: Grid, points: Array) -> int:
    return len(distinct_rows(xp, _centres(xp, grid, points))[1])


def _centres(xp: Array, grid: Grid, points: Array) -> Array:
    if not grid.side:
        return points + 0.0  # Adding 0 also makes -0.0 sort with 0.0.
    with np.errstate(over="ignore"):
        index = xp.floor(points / grid.side)
        return xp.where(abs(index) < _MOST_CELLS, (index + 0.5) * grid.side, points)


def bucket(backend: Backend, grid: Grid, points: Array) -> Buckets:
    xp, centres = backend.xp, _centres(backend.xp, grid, points)
    label, first = distinct_rows(xp, centres)
    [(tree, tree_order)] = backend.build_trees([centres[first]])
    cell = backend.invert(tree_order, len(tree_order))[label]
    order = xp.argsort(cell, kind="stable").astype(xp.int32)
    start = xp.searchsorted(cell[order], xp.arange(len(first) + 1, dtype=xp.int32))
    return Buckets(tree, order, start.astype(xp.int32), cell[order])


def distinct_rows(xp: Array, rows: Array) -> tuple[Array, Array]:
    """A label from 0 for each row, the same for equal rows; and a row with each label."""
    order = xp.lexsort(xp.ascontiguousarray(rows.T))
    ordered, new = rows[order], xp.ones(len(rows), bool)
    new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    label = xp.empty(len(rows), xp.int32)
    label[order] = xp.cumsum(new) - 1
    return label, order[new]
