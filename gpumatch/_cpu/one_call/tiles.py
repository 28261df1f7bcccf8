"""Stands in for a tree: the columns in blocks of 16, each measured from a row as one vector."""

import math
from typing import Any

from ..._core.geometry.metric import EUCLIDEAN, Ball, accumulate
from ..._core.layout import FREE, Doubles, Integers, Records
from ..._jit import lanes
from ..._jit.compiler import inline
from ..._jit.lanes import WIDTH
from .workspace import Tiles


@inline
def tile(tiles: Tiles, columns: Doubles, points: Records) -> int:
    """Sort the columns into slabs along the first axis, and each slab into blocks along the second.

    `points` are the columns' records. Returns the number of blocks.
    """
    size, dimension = columns.shape
    slab = WIDTH * int(math.sqrt(size >> 4) + 1)
    for slot in range(size):
        tiles.order[slot] = slot
    # Part 0 is the whole, and the others are the slabs. A single call of the sort compiles sooner.
    for part in range(size // slab + 2):
        start = (part - 1) * slab if part else 0
        stop = lanes.minimum(part * slab, size) if part else size
        _sort(tiles.order, start, stop, columns, 1 if part and dimension > 1 else 0)
    for slot in range(size):
        column = tiles.order[slot]
        _put(tiles, slot, columns, column, points[column].mate == FREE)
    return (size + WIDTH - 1) >> 4


@inline
def _sort(order: Integers, start: int, stop: int, columns: Doubles, axis: int) -> None:
    """Shell's sort, which compiles far sooner than NumPy's."""
    step = stop - start
    while step > 1:
        step = step // 3 | 1
        for last in range(start + step, stop):
            slot, column = last, order[last]
            x = columns[column, axis]
            while slot >= start + step and columns[order[slot - step], axis] > x:
                order[slot], slot = order[slot - step], slot - step
            order[slot] = column


@inline
def _put(tiles: Tiles, slot: int, columns: Doubles, column: int, vacant: bool) -> None:
    """Add a column to its block. The slots must be filled in order."""
    k, lane = slot >> 4, slot & 15
    block = tiles.blocks[k]
    if not lane:
        block.live, block.vacant, block.root = 0, 0, FREE
    block.live |= 1 << lane
    block.vacant |= vacant << lane
    for axis in range(columns.shape[1]):
        tiles.coordinates[k, axis, lane] = x = columns[column, axis]
        if axis < 2:
            tiles.low[axis, k] = lanes.minimum(tiles.low[axis, k], x) if lane else x
            tiles.high[axis, k] = lanes.maximum(tiles.high[axis, k], x) if lane else x


@inline
def find_near(tiles: Tiles, count: int, ball: Ball, rows: Doubles, row: int, reach: float) -> None:
    """Set a row's bit for each of the `count` blocks whose box is within the reach."""
    tiles.near[row, 0] = 0
    for first in range(0, count, WIDTH):
        exist = (1 << lanes.minimum(count - first, WIDTH)) - 1
        within = exist & lanes.at_most(_box_keys(tiles, ball, rows, row, first), reach)
        _set_bits(tiles.near, row, first, within)


@inline
def _box_keys(tiles: Tiles, ball: Ball, rows: Doubles, row: int, first: int) -> Any:
    """The keys from a row to the boxes of 16 blocks. They ignore all but two axes."""
    keys = lanes.repeat(0.0)
    for axis in range(lanes.minimum(rows.shape[1], 2)):
        x, vector = rows[row, axis], (axis * tiles.low.shape[1] + first) >> 4
        ahead = lanes.load(tiles.low, vector) - x
        behind = x - lanes.load(tiles.high, vector)
        gap = lanes.maximum(lanes.maximum(ahead, behind), 0.0)
        keys = accumulate(ball.norm, ball.scale, keys, gap)
    return keys


@inline
def _set_bits(words: Integers, row: int, first: int, bits: int) -> None:
    """Write 16 bits from the bit `first` of a row on, and clear those above them in that word."""
    word, shift = first >> 6, first & 63
    words[row, word] = bits << shift | (words[row, word] if shift else 0)


@inline
def keys_to_block(tiles: Tiles, ball: Ball, rows: Doubles, row: int, block: int) -> Any:
    keys, dimension = lanes.repeat(0.0), rows.shape[1]
    first = block * dimension
    if ball.norm == EUCLIDEAN and ball.scale == 1.0:  # This gives the same bits in half the steps.
        for axis in range(dimension):
            gap = lanes.load(tiles.coordinates, first + axis) - rows[row, axis]
            keys = keys + gap * gap
        return keys
    for axis in range(dimension):
        x, y = lanes.load(tiles.coordinates, first + axis), rows[row, axis]
        gap = lanes.maximum(x - y, y - x)
        # The gap between equal infinities is NaN, which counts as 0.
        keys = accumulate(ball.norm, ball.scale, keys, lanes.maximum(gap, 0.0))
    return keys
