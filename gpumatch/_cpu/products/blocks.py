"""The scans on the CPU, a block of the product at a time."""

import math
from typing import NamedTuple

import numpy as np

from ..._core.geometry.metric import EUCLIDEAN, pair_key
from ..._core.layout import Array, Tree
from ..._core.threads import blas
from ..._core.threads.run import Run
from ..._jit import lanes
from ..._jit.compiler import inline, kernel
from ..._jit.lanes import ALL, WIDTH
from .scans import QUOTA, Products, Test

_MOST_TAKEN = 2 * QUOTA  # A row takes at most so many edges in a block, some for the columns.
_BLOCK = 512  # One product has this many rows and columns.
_DEALS = 2  # Each block and strip gets this many turns before nearness alone decides.
_MOST_STEPS = 8  # A strip takes at most this many blocks in one round.


class Side(NamedTuple):
    """The points of one side of a scan, padded to whole vectors with some that are far off."""

    points: Array  # These are all the points of the side, as they were given.
    index: Array
    centred: Array
    squares: Array  # These are the chosen points' squared norms, less the slack.
    least: Array  # No key of a point's pairs in the blocks so far is below this.
    wanted: Array  # Each point still seeks so many edges.


def largest_coordinate(a: Tree, b: Tree) -> float:
    return float(max(max(tree.points.max(), -tree.points.min()) for tree in (a, b)))


class CpuProducts(Products):
    def __init__(self, a: Tree, b: Tree, usual: float, run: Run) -> None:
        super().__init__(a, b, usual, largest_coordinate(a, b), b.points, run)

    def _centre(self, points: Array, centre: Array, dtype: str) -> tuple[Array, Array]:
        centred = np.zeros((-(-len(points) // WIDTH) * WIDTH, len(centre)), dtype)
        for first in range(0, len(points), _BLOCK):
            rows = slice(first, min(first + _BLOCK, len(points)))
            centred[rows] = (points[rows] - centre) * self._scale
        return centred, np.einsum("ij,ij->i", centred, centred, dtype=float)[: len(points)]

    def _scan_pairs(
        self, chosen: dict[str, Array], test: Test, quota: int
    ) -> tuple[list[Array], dict[str, Array] | None]:
        sides = {}
        for side, index in chosen.items():
            squares = self._squares[side] * (1 - self._slack)
            sides[side] = _new_side(self._points[side], index, self._centred[side], squares, quota)
        edges, whole = _scan(sides["a"], sides["b"], test, self._run)
        least = {side: sides[side].least[: len(index)] for side, index in chosen.items()}
        return edges, least if whole else None


def _new_side(points: Array, chosen: Array, centred: Array, squares: Array, quota: int) -> Side:
    """`centred` and `squares` are those of all the points, the first padded to whole vectors."""
    size = -(-len(chosen) // WIDTH) * WIDTH
    index, wanted = np.zeros((2, size), np.int32)
    own, least = np.full((2, size), math.inf, centred.dtype)
    index[: len(chosen)], own[: len(chosen)], wanted[: len(chosen)] = chosen, squares[chosen], quota
    index[len(chosen) :] = chosen[-1]
    whole = len(chosen) == len(points)
    return Side(points, index, centred if whole else centred[index], own, least, wanted)


def _scan(a: Side, b: Side, test: Test, run: Run) -> tuple[list[Array], bool]:
    """The edges that were found, as pairs of rows; and whether all blocks had their turn.

    Each *strip* of rows takes the blocks of columns from the nearest. The scan stops once a third
    of the edges that are sought are found. A strip sees the others' edges only from earlier
    rounds, so threads change nothing.
    """
    enough, found = (int(a.wanted.sum()) + int(b.wanted.sum())) // 3, list[Array]()
    turns, first, quota, count = _nearest_first(a, b), 0, a.wanted.copy(), 0
    # This compiles the kernel, which must not happen while a fork is kept waiting.
    _scan_block(test, np.empty((0, 0), a.least.dtype), a, 0, b, 0, _new_ends(0), _new_needy())
    while first < turns.shape[1]:
        if count > enough:
            return found, False
        steps = min(max(first, 1) if enough else _MOST_STEPS, _MOST_STEPS)
        blocks = turns[:, first : first + steps]
        size = blocks.size * min(len(a.index), _BLOCK) * min(len(b.index), _BLOCK) // 16
        for ends, columns in run.map(
            lambda strip: _scan_strip(a, b, test, *strip, run), enumerate(blocks), size
        ):
            for start, least, wanted in columns:
                some = slice(start, start + _BLOCK)
                np.minimum(a.least[some], least, out=a.least[some])
                quota[some] -= a.wanted[some] - wanted
            found.append(ends)
            count += len(ends)
        a.wanted[:], first = np.maximum(quota, 0), first + steps
    return found, True


def _nearest_first(a: Side, b: Side) -> Array:
    """For each strip, the blocks of columns in the order of their means' distance from its own."""
    columns, rows = (
        np.array(
            [x.centred[k : k + _BLOCK : 32].mean(axis=0) for k in range(0, len(x.index), _BLOCK)]
        )
        for x in (a, b)
    )
    centre = rows.mean(axis=0)
    rows, columns = rows - centre, columns - centre
    keys = np.einsum("ij,ij->i", columns, columns) - 2 * blas.product(rows, columns.T)
    # The first turns are dealt so that each block has its share, or some would find no edges.
    visits = np.zeros(len(columns))
    keys = (keys - keys.min()).astype(float) / (float(np.ptp(keys)) or 1.0)
    dealt = min(_DEALS * max(keys.shape), keys.size)
    costs = keys.copy()
    for turn in range(dealt):
        strip = turn % len(rows)
        block = (costs[strip] + 2 * visits).argmin()
        visits[block] += 1
        keys[strip, block], costs[strip, block] = turn - dealt, math.inf
    return np.argsort(keys, axis=1, kind="stable")


def _scan_strip(
    a: Side, b: Side, test: Test, strip: int, blocks: Array, run: Run
) -> tuple[Array, list[tuple[int, Array, Array]]]:
    """The edges in some blocks of a strip, and what becomes of each block's columns."""
    run.report()
    rows, ends = b.centred[strip * _BLOCK :][:_BLOCK], _new_ends(len(blocks))
    buffer, needy, columns, count = np.empty(_BLOCK**2, rows.dtype), _new_needy(), [], 0
    with blas.serial():
        for start in (blocks * _BLOCK).tolist():
            own = Side(a.points, *(part[start : start + _BLOCK] for part in a[1:]))
            own = own._replace(least=own.least.copy(), wanted=own.wanted.copy())
            dots = buffer[: len(rows) * len(own.index)].reshape(len(rows), -1)
            np.matmul(rows, own.centred.T, out=dots)
            count = _scan_block(test, dots, own, count, b, strip * _BLOCK, ends, needy)
            columns.append((start, own.least, own.wanted))
    return ends[:count].copy(), columns


def _new_ends(blocks: int) -> Array:
    return np.empty((_MOST_TAKEN * _BLOCK * blocks, 2), np.int32)


def _new_needy() -> Array:
    return np.empty(_BLOCK // WIDTH, np.int64)


@inline
def _keys(dots: Array, a: Side, row: int, square: float, vector: int) -> Array:
    twice = lanes.load(dots, row * (dots.shape[1] >> 4) + vector) * 2.0
    return lanes.load(a.squares, vector) + square - twice


@kernel
def _scan_block(
    test: Test, dots: Array, a: Side, count: int, b: Side, first: int, ends: Array, needy: Array
) -> int:
    """Take in the products of B's points from `first` with A's. Returns the new count of `ends`.

    An edge is kept if either end seeks one. `needy` is scratch space, for masks of the columns
    that do.
    """
    ball, beyond, within, slack = test
    vectors = dots.shape[1] >> 4
    for v in range(vectors):
        needy[v] = ALL ^ lanes.at_most(lanes.load(a.wanted, v), 0)
    for row in range(len(dots)):
        point, taken = first + row, 0
        square, least = b.squares[point], lanes.repeat(b.squares[point]) + math.inf
        for v in range(vectors):
            keys = _keys(dots, a, row, square, v)
            least = lanes.minimum(keys, least)
            lanes.store(a.least, v, lanes.minimum(keys, lanes.load(a.least, v)))
        b.least[point] = lanes.minimum(b.least[point], lanes.least(least))
        # Rows begin at different columns, so that they pick different ones.
        v = point * 7 % vectors
        for _ in range(vectors if lanes.at_most(least, beyond) else 0):
            v = v + 1 if v + 1 < vectors else 0
            if b.wanted[point] <= 0 and not needy[v]:
                continue
            close = lanes.at_most(_keys(dots, a, row, square, v), beyond)
            while taken < _MOST_TAKEN and (
                mask := close if b.wanted[point] > 0 else close & needy[v]
            ):
                turn = (point + taken) & 15
                lane = (lanes.first((mask | mask << WIDTH) >> turn) + turn) & 15
                column, close = (v << 4) + lane, close ^ 1 << lane
                i, j = a.index[column], b.index[point]
                most = (float(a.squares[column]) + square) * (1 + 3 * slack)
                if (
                    most - 2.0 * dots[row, column] <= within
                    or pair_key(EUCLIDEAN, ball.scale, a.points, i, b.points, j) <= ball.limit
                ):
                    ends[count, 0], ends[count, 1], count, taken = i, j, count + 1, taken + 1
                    a.wanted[column], b.wanted[point] = a.wanted[column] - 1, b.wanted[point] - 1
                    needy[v] &= ~((a.wanted[column] <= 0) << lane)
    return count
