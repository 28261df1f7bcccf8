"""The scans on the device. cuBLAS makes each block of the product, and a kernel reads it there."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import cupy
import numpy as np

from ..._core.layout import Array, Tree
from ..._core.threads.run import Run
from ..._cpu.products.scans import SAMPLE, Products, Test
from ..launch import block_shape, launch
from ..pairs import take
from .rounding import single_error

_TILE = 32  # This must agree with blocks.cu.


class _Side(NamedTuple):
    """The points of one side of a scan. See blocks.cu."""

    points: Array
    index: Array
    squares: Array
    least: Array
    wanted: Array

    def part(self, some: slice) -> "_Side":
        return _Side(self.points, *(values[some] for values in self[1:]))


def largest_coordinate(a: Tree, b: Tree) -> float:
    largest = cupy.zeros(1)
    for tree in (a, b):
        launch("products/blocks.largest_coordinate", tree.points.size, tree.points, largest)
    return float(largest.get()[0])


class GpuProducts(Products):
    def __init__(self, a: Tree, b: Tree, usual: float, run: Run) -> None:
        sample = take(b.points, None, len(b.points) // SAMPLE or 1).get()
        self._single_error = single_error()
        super().__init__(a, b, usual, largest_coordinate(a, b), sample, run)

    def measure(self, side: str, points: Array, members: Array) -> Array:
        """The exact distance from each of some points of a side to the members of the other.

        One scan bounds the distances, and a second measures the pairs that those bounds leave.
        """
        other, lengths = "b" if side == "a" else "a", np.full(len(points), math.inf)
        if not len(points) or not members.any():
            return lengths
        most = self.intervals(side, points, members)[1] * self._scale
        limits = cupy.asarray(most**2 * (1 + self._slack) + self._floor)
        rows, centred_rows = self._side(side, points, 0)
        columns, centred_columns = self._side(other, np.flatnonzero(members), 0)
        for blocks in _rounds(centred_rows, centred_columns):
            for some, others in blocks:
                dots = self._product(centred_rows[some], centred_columns[others])
                block = _block(dots, rows.part(some), columns.part(others))
                launch("products/blocks.measure_block", dots.size, block, limits[some])
            lengths = rows.least.get()
        return lengths

    def _centre(self, points: Array, centre: Array, dtype: str) -> tuple[Array, Array]:
        centred, squares = cupy.empty(points.shape, dtype), cupy.empty(len(points))
        given = points, cupy.asarray(centre), self._scale, _reals(centred)
        launch("products/blocks.centre_points", points.size, *given)
        launch("products/blocks.square_norms", len(points), _reals(centred), len(centre), squares)
        return centred, squares.get()

    def _scan_pairs(
        self, chosen: dict[str, Array], test: Test, quota: int
    ) -> tuple[list[Array], dict[str, Array] | None]:
        """As on the CPU, the scan stops once a third of the edges that it seeks are found."""
        (a, centred_a), (b, centred_b) = (self._side(side, chosen[side], quota) for side in "ab")
        sought, found = quota * (len(a.index) + len(b.index)), 0
        ends, count = cupy.empty((sought, 2), np.int32), cupy.zeros(1, np.int32)
        for blocks in _rounds(centred_b, centred_a):
            if found > sought // 3:
                return [ends[:found].get()], None
            for rows, columns in blocks:
                dots = self._product(centred_b[rows], centred_a[columns])
                tiles = -(-len(dots) // _TILE) * dots.shape[1]
                block = _block(dots, b.part(rows), a.part(columns))
                launch("products/blocks.scan_block", tiles, block, test, ends, count)
            found = int(count.get()[0])  # Waiting here also lets Ctrl-C through.
        return [ends[:found].get()], {"a": a.least.get(), "b": b.least.get()}

    def _side(self, side: str, chosen: Array, quota: int) -> tuple[_Side, Array]:
        """Some points of a side, ready for a scan; and their centred coordinates."""
        squares = self._squares[side][chosen] * (1 - self._slack)
        least, wanted = np.full(len(chosen), math.inf), np.full(len(chosen), quota, np.int32)
        index, *values = map(cupy.asarray, (chosen.astype(np.int32), squares, least, wanted))
        return _Side(self._points[side], index, *values), take(self._centred[side], index)

    def _product(self, rows: Array, columns: Array) -> Array:
        self._run.report()
        return cupy.ascontiguousarray(rows @ columns.T)


def _reals(values: Array) -> tuple[Array, int]:
    return values, values.itemsize


def _block(dots: Array, rows: _Side, columns: _Side) -> tuple[Any, ...]:
    return _reals(dots), rows, columns, rows.points.shape[1]


def _rounds(rows: Array, columns: Array) -> Iterator[list[tuple[slice, slice]]]:
    """All the blocks of a product, in rounds that each take in every row and every column.

    So a scan that stops after any round has given each point a chance to find edges.
    """
    height, width = block_shape(len(rows), len(columns), rows.shape[1])
    strips, across = -(-len(rows) // height), -(-len(columns) // width)
    for turn in range(min(strips, across)):
        if strips >= across:
            corners = [(k, (k + turn) % across) for k in range(strips)]
        else:
            corners = [((k + turn) % strips, k) for k in range(across)]
        yield [
            (slice(i * height, (i + 1) * height), slice(j * width, (j + 1) * width))
            for i, j in corners
        ]
