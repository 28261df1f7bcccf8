"""The coarse grid, whose cells are the pieces, shifted on each axis to cut the fewest points."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._core.backend import Backend
from ..._core.layout import Array, Tree
from .grid import Grid, distinct_rows

_MOST_TICKS = 1024  # One reach has at most this many shifts, since finer ones gain nothing.
# A piece is at least this many reaches wide, or most points would be on its boundary.
_NARROWEST = 6
# This is the constant factor in r. It was measured, and is above 1 because the first step is much
# cheaper than a phase.
_WIDENING = 4


class CoarseGrid(NamedTuple):
    tick: float  # One shift has this length, which is a fine cell, or a few if they are tiny.
    band: int  # A cell within so many ticks of a line is a boundary cell.
    period: int  # The lines are so many ticks apart, which is the paper's sqrt(r).


def coarse_grid(grid: Grid, dimension: int, cells: int, degree: float) -> CoarseGrid:
    """The coarse grid whose pieces have about r = n^(d / (2d - 1)) cells, as in the paper.

    Only active cells cost anything, so those are what is counted, through the mean degree.
    """
    tick = max(grid.reach / _MOST_TICKS, 1e-300) if grid.reach < math.inf else 1e300
    if grid.side:
        tick = grid.side * math.ceil(tick / grid.side)
    band = max(1, math.ceil(min(grid.reach / tick, _MOST_TICKS)))
    piece_cells = cells ** (dimension / (2 * dimension - 1))
    reaches = _WIDENING * (piece_cells / max(degree, 1.0)) ** (1 / dimension)
    return CoarseGrid(tick, band, band * round(min(max(reaches, _NARROWEST), 1024)))


def ticks(xp: Any, coarse: CoarseGrid, coordinates: Array) -> Array:
    """Coordinates in whole ticks. Any pieces give a right answer, so the remotest are clipped."""
    with np.errstate(over="ignore"):
        tick = xp.floor(coordinates / coarse.tick)
    return xp.clip(tick, -(2.0**61), 2.0**61).astype(xp.int64)


def boundary_counts(xp: Any, coarse: CoarseGrid, tick: Array, points: Array | None) -> Array:
    """For each shift of the lines on one axis, how many points are in its boundary cells.

    `tick` and `points` give each cell's tick on that axis and its number of points, if not 1.
    """
    _, band, period = coarse
    histogram = xp.bincount(tick % period, points, period).astype(xp.int64)
    total = xp.cumsum(xp.concatenate((histogram[-band - 1 :], histogram, histogram[:band])))
    return total[2 * band : 2 * band + period] - total[:period]


def pieces(
    backend: Backend, coarse: CoarseGrid, cells: list[Tree], points: list[Array | None]
) -> list[Array]:
    """The piece of each cell of each side, under the best shift of each axis."""
    xp, size = backend.xp, sum(len(tree.points) for tree in cells)

    def strips(axis: int) -> Array:
        cell_ticks = [ticks(xp, coarse, tree.points[:, axis]) for tree in cells]
        counts = sum(
            boundary_counts(xp, coarse, *side) for side in zip(cell_ticks, points, strict=True)
        )
        strip = (xp.concatenate(cell_ticks) - xp.argmin(counts)) // coarse.period
        return strip - strip.min()

    piece, count = xp.zeros(size, xp.int64), 1
    for strip in backend.run.map(strips, range(cells[0].points.shape[1]), size):
        width = int(strip.max()) + 1
        if count * width <= size:
            piece, count = piece * width + strip, count * width
        else:  # Only the pieces that have a cell are numbered.
            piece, rows = distinct_rows(xp, xp.stack((piece, strip), axis=1))
            count = len(rows)
    return xp.split(piece.astype(xp.int32), [len(cells[0].points)])
