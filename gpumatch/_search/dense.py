"""The search from below with no tree: a row is measured against 16 columns at a time.

Each row in turn looks for an augmenting path. When none is left within the radius, the rows
that it has reached are a Hall set, and the radius rises to their cheapest way out. The
columns are sorted along the first axis, so most blocks can be passed over.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._core.layout import FREE, Array
from .._core.metric import Ball, accumulate
from .._jit import lanes
from .._jit.compiler import inline
from .._jit.lanes import WIDTH

# The rows of `Room.marks`. The first two are the mates of each side.
WITNESS, ORDER, LIVE, _UNSEEN, _VACANT, _PARENT, _QUEUE, TALLY = range(2, 10)
SIZE, SIDE, RADII = range(3)  # in the tally: of the witness, and how many radii were tried
# Two rows each of `Room.reals`: each side's costs of escape, or NaN; the ends of each block.
ESCAPE, _ENDS = 1, 3
_REACH = 1.3


class Room(NamedTuple):
    columns: Array  # (block, axis, lane)
    marks: Array
    reals: Array  # first, for each column, its least cost from the rows reached


def new_room(longest: int, dimension: int) -> tuple[Array, Array, Array]:
    """As a plain tuple, which a kernel takes several microseconds sooner."""
    width = (longest + WIDTH) // WIDTH * WIDTH
    return (
        np.zeros(width * dimension),
        np.empty((TALLY + 1, width), np.int64),
        np.empty((_ENDS + 2, width)),
    )


@inline
def clear(room: Room, size: int) -> None:
    for k in range(size):
        room.marks[0, k] = room.marks[1, k] = FREE
        room.reals[ESCAPE, k] = room.reals[ESCAPE + 1, k] = math.nan
    room.marks[TALLY, SIZE] = room.marks[TALLY, SIDE] = 0
    room.marks[TALLY, RADII] = 1


@inline
def cover(room: Room, ball: Ball, side: int, rows: Array, columns: Array, rising: bool) -> float:
    """Match each row of a side that cannot escape, and keep matched every column that is.

    Returns the least key, from the ball's limit up, at which that can be done. If it may not rise,
    the rows that free ones reach are the witness, and their columns are no longer live.
    """
    _, marks, reals = room
    blocks, other, radius = _arrange(room, 1 - side, columns), 1 - side, ball.limit
    root, reach = 0, radius  # keys beyond the reach are not looked for
    while root < len(rows):
        for block in range(blocks if marks[side, root] == FREE else 0):
            marks[_UNSEEN, block] = marks[LIVE, block]
            lanes.store(reals, block, lanes.repeat(math.inf))
        marks[_QUEUE, 0], head, tail = root, 0, 1
        cheapest, end = root, FREE  # the row that escapes most cheaply, and the path's last column
        while marks[side, root] == end == FREE and not reals[ESCAPE + side, cheapest] <= radius:
            if head < tail:
                row, head = marks[_QUEUE, head], head + 1
            elif not rising:
                _note_witness(marks, side, marks[TALLY, SIZE], tail)
                for block in range(blocks):
                    marks[LIVE, block] = marks[_UNSEEN, block]
                break
            else:
                least, place = _way_out(room, blocks)
                escapes = reals[ESCAPE + side, cheapest] <= least
                least = reals[ESCAPE + side, cheapest] if escapes else least
                if least > reach:  # a cheaper way may have been passed over
                    reach, head = least * _REACH, 0
                    continue
                if least > radius:  # otherwise it ties with the last way out
                    _note_witness(marks, side, 0, tail)
                    marks[TALLY, RADII], radius = marks[TALLY, RADII] + 1, least
                if escapes:
                    break
                for k in range(tail):
                    row = marks[_QUEUE, k]
                    keys = _keys(room, ball, rows, row, place >> 4)
                    if lanes.at_most(keys, radius) >> (place & 15) & 1:
                        break
            for block in range(blocks):
                x = rows[row, 0]
                gap = lanes.maximum(reals[_ENDS, block] - x, x - reals[_ENDS + 1, block])
                if gap > 0 and accumulate(ball.norm, ball.scale, 0.0, gap) > reach:
                    continue
                keys = _keys(room, ball, rows, row, block)
                lanes.store(reals, block, lanes.minimum(keys, lanes.load(reals, block)))
                found = marks[_UNSEEN, block] & lanes.at_most(keys, radius)
                if found & marks[_VACANT, block]:
                    lane = lanes.first(found & marks[_VACANT, block])
                    end = marks[ORDER, (block << 4) + lane]
                    marks[_PARENT, end] = row
                    marks[_VACANT, block] ^= 1 << lane
                    break
                marks[_UNSEEN, block] ^= found
                while found:
                    column = marks[ORDER, (block << 4) + lanes.first(found)]
                    mate, found = marks[other, column], found & (found - 1)
                    marks[_PARENT, column], marks[_QUEUE, tail], tail = row, mate, tail + 1
                    if reals[ESCAPE + side, mate] < reals[ESCAPE + side, cheapest]:
                        cheapest = mate  # it goes next, since paths tend to end that way
                        marks[_QUEUE, tail - 1], marks[_QUEUE, head] = marks[_QUEUE, head], mate
        if end == FREE and cheapest != root and reals[ESCAPE + side, cheapest] <= radius:
            end, marks[side, cheapest] = marks[side, cheapest], FREE
        while end != FREE:
            row = marks[_PARENT, end]
            marks[other, end], marks[side, row], end = row, end, marks[side, row]
        root, reach = root + 1, radius * _REACH if rising else radius
    return radius


@inline
def _arrange(room: Room, side: int, columns: Array) -> int:
    """Lay the columns out in order, and return the number of blocks."""
    marks, (size, dimension) = room.marks, columns.shape
    for place in range(size):
        marks[ORDER, place] = place
    step = size
    while step > 1:  # Shell's sort, which compiles in no time
        step = step // 3 | 1
        for last in range(step, size):
            place, column = last, marks[ORDER, last]
            while place >= step and columns[marks[ORDER, place - step], 0] > columns[column, 0]:
                marks[ORDER, place], place = marks[ORDER, place - step], place - step
            marks[ORDER, place] = column
    for place in range(size):
        block, lane, column = place >> 4, place & 15, marks[ORDER, place]
        if not lane:
            marks[LIVE, block] = marks[_VACANT, block] = 0
            room.reals[_ENDS, block] = columns[column, 0]
        room.reals[_ENDS + 1, block] = columns[column, 0]
        marks[LIVE, block] |= 1 << lane
        marks[_VACANT, block] |= (marks[side, column] == FREE) << lane
        for axis in range(dimension):
            room.columns[(block * dimension + axis << 4) + lane] = columns[column, axis]
    return (size + WIDTH - 1) >> 4


@inline
def _note_witness(marks: Array, side: int, kept: int, tail: int) -> None:
    for k in range(tail):
        marks[WITNESS, kept + k] = marks[_QUEUE, k]
    marks[TALLY, SIZE], marks[TALLY, SIDE] = kept + tail, side


@inline
def _keys(room: Room, ball: Ball, rows: Array, row: int, block: int) -> Any:
    keys, dimension = lanes.repeat(0.0), rows.shape[1]
    for axis in range(dimension):
        x, y = lanes.load(room.columns, block * dimension + axis), rows[row, axis]
        gap = lanes.maximum(lanes.subtract(x, y), lanes.subtract(y, x))
        keys = accumulate(ball.norm, ball.scale, keys, lanes.maximum(gap, 0.0))  # inf - inf is 0
    return keys


@inline
def _way_out(room: Room, blocks: int) -> tuple[float, int]:
    """The least key from a row that is reached to a column that is not, and its place."""
    least, column = math.inf, FREE
    for block in range(blocks):
        unseen, slack = room.marks[_UNSEEN, block], lanes.load(room.reals, block)
        if unseen and (column == FREE or unseen & lanes.below(slack, least)):
            least = lanes.least(lanes.where(unseen, slack, math.inf))
            column = (block << 4) + lanes.first(unseen & lanes.equal(slack, least))
    return least, column
