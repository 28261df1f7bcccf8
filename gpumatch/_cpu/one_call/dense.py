"""The search from below with no tree: a row is measured against a block of 16 columns at a time.

Each row in turn looks for an augmenting path. When none is left within the radius, the rows
that it has reached are a Hall set, and the radius rises to their cheapest way out. The blocks
tile the first two axes, and each row remembers which are near it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._core.geometry.metric import EUCLIDEAN, Ball, accumulate
from ..._core.layout import FREE, Array
from ..._jit import lanes
from ..._jit.compiler import inline
from ..._jit.lanes import WIDTH

GAVE_UP = -1.0  # in place of a key
_REACH = 1.2  # times the key of the radius: longer keys are not looked for until they are needed
_BACKLOAD = 45  # by measurement: with a share s of the rows to go, 1 / (1 + 45 s) may be spent
_GOLDEN = 0.618034  # of the rows: a stride that takes them evenly, however they are sorted

_POINT = np.dtype(
    [
        ("mate", int),
        ("escape", float),  # the cost of staying unmatched, or NaN if the point may not
        ("reach", float),  # of a row: the key up to which its near blocks are known
        ("parent", int),  # of a column: the row from which the search reached it
    ]
)
_BLOCK = np.dtype(
    [
        ("live", int),  # a mask of the columns that a search may enter
        ("vacant", int),  # those that have no mate
        ("unseen", int),  # those that the search from `root` has not reached
        ("root", int),
    ]
)
_STATE = np.dtype(
    [
        ("budget", int),  # in blocks measured
        ("spent", int),
        ("radii", int),  # how many have been tried
        ("witness_size", int),
        ("witness_side", int),
        ("words", int),  # in a row of `near`
        ("root", int),  # of the present search, to which the rest belong
        ("head", int),  # of its queue
        ("tail", int),
        ("searched", int),  # blocks
        ("cheapest", int),  # the row that escapes most cheaply
        ("reach", float),  # the key up to which it looks for ways out
    ]
)


class Workspace(NamedTuple):
    state: Array  # one record
    points: Array  # a row of records for each side
    blocks: Array
    lists: Array  # rows of integers, named by the constants below
    reals: Array  # named rows of doubles, then the columns' coordinates as (block, axis, lane)
    near: Array  # for each row, a bit for each block that is near it


# Rows of `lists`: the column at each place of the blocks; the rows of the last Hall set; the rows
# and the blocks that the present search has reached.
ORDER, WITNESS, _QUEUE, _SEARCHED = range(4)
# Rows of `reals`: at each place, the least key from a row that the search has reached; the low and
# the high end of each block along the first axis, then the second.
_SLACK, _BOXES, _COORDINATES = 0, 1, 5


def new_workspace(longest: int, dimension: int) -> tuple[Array, ...]:
    """A `Workspace` as a plain tuple, which a kernel takes several microseconds sooner."""
    width = (longest + WIDTH) // WIDTH * WIDTH
    return (
        np.empty(1, _STATE),
        np.empty((2, width), _POINT),
        np.empty(width // WIDTH, _BLOCK),
        np.empty((_SEARCHED + 1, width), np.int64),
        np.zeros((_COORDINATES + dimension, width)),
        np.empty((width, (width >> 10) + 1), np.int64),
    )


@inline
def clear(state: Any, points: Array, size: int, side: int) -> None:
    for k in range(2 * size):
        point = points[k & 1, k >> 1]
        point.mate, point.escape, point.reach = FREE, math.nan, -1.0
    state.witness_size, state.witness_side, state.radii, state.spent = 0, side, 1, 0


@inline
def match_rows(
    work: Workspace, ball: Ball, side: int, rows: Array, columns: Array, rising: bool
) -> float:
    """Match each row of a side that cannot escape, and keep matched every column that is.

    Returns the least key, from the ball's limit up, at which that can be done, or `GAVE_UP`. If the
    radius may not rise, the rows that free ones reach are the witness, and their columns die.
    """
    states, points, blocks, lists, reals, near = work
    state, own, other, radius = states[0], points[side], points[1 - side], ball.limit
    count, span = _tile(blocks, lists, reals, other, columns), 1
    state.words = count + 63 >> 6
    while span < len(rows):
        span *= 2
    for turn in range(span):
        root = turn * (int(span * _GOLDEN) | 1) & (span - 1)
        if root < len(rows) and own[root].mate == FREE:
            # The last few rows are most of the work, so a search that spends early will not end.
            allowed = state.budget / (1 + _BACKLOAD * (1 - turn / span))
            state.root, state.head, state.tail, state.searched = root, 0, 1, 0
            state.cheapest, state.reach, lists[_QUEUE, 0] = root, radius * _REACH, root
            end = FREE
            while end == FREE and not own[state.cheapest].escape <= radius:
                if state.spent > allowed:
                    return GAVE_UP
                if state.head < state.tail:
                    row, state.head = lists[_QUEUE, state.head], state.head + 1
                elif rising:
                    row, radius = _rise(state, ball, radius, side, own, blocks, lists, reals, rows)
                    if row == FREE:
                        continue
                else:
                    _give_up_rows(state, side, blocks, lists)
                    break
                if not state.reach <= own[row].reach <= 4 * state.reach:
                    own[row].reach, state.spent = state.reach * _REACH, state.spent + (count >> 4)
                    _find_near(ball, reals, count, rows, row, own[row].reach, near)
                end = _scan(state, ball, radius, own, other, blocks, lists, reals, near, rows, row)
            _augment(own, other, end, state.cheapest, radius)
    return radius


@inline
def _scan(
    state: Any,
    ball: Ball,
    radius: float,
    own: Array,
    other: Array,
    blocks: Array,
    lists: Array,
    reals: Array,
    near: Array,
    rows: Array,
    row: int,
) -> int:
    """Queue the mates of a row's unseen neighbours. Returns a vacant neighbour, or FREE."""
    for word in range(state.words):
        bits = near[row, word]
        while bits:
            k, bits = (word << 6) + lanes.first(bits), bits & (bits - 1)
            block = blocks[k]
            if block.root != state.root:
                block.root, block.unseen = state.root, block.live
                lists[_SEARCHED, state.searched], state.searched = k, state.searched + 1
                lanes.store(reals, k, lanes.repeat(math.inf))
            if not block.unseen:
                continue
            keys, state.spent = _keys(ball, reals, rows, row, k), state.spent + 1
            lanes.store(reals, k, lanes.minimum(keys, lanes.load(reals, k)))
            found = block.unseen & lanes.at_most(keys, radius)
            if found & block.vacant:
                lane = lanes.first(found & block.vacant)
                end, block.vacant = lists[ORDER, (k << 4) + lane], block.vacant ^ 1 << lane
                other[end].parent = row
                return end
            block.unseen, tail = block.unseen ^ found, state.tail
            while found:
                column = other[lists[ORDER, (k << 4) + lanes.first(found)]]
                mate, found, column.parent = column.mate, found & (found - 1), row
                lists[_QUEUE, tail], tail = mate, tail + 1
                if own[mate].escape < own[state.cheapest].escape:
                    state.cheapest = mate  # it goes next, since paths tend to end that way
                    lists[_QUEUE, tail - 1] = lists[_QUEUE, state.head]
                    lists[_QUEUE, state.head] = mate
            state.tail = tail
    return FREE


@inline
def _rise(
    state: Any,
    ball: Ball,
    radius: float,
    side: int,
    own: Array,
    blocks: Array,
    lists: Array,
    reals: Array,
    rows: Array,
) -> tuple[int, float]:
    """After a search has failed: the row to scan again, or FREE, and the new radius."""
    least, place = _way_out(blocks, lists, reals, state.searched)
    escapes, state.spent = own[state.cheapest].escape <= least, state.spent + state.searched
    least = own[state.cheapest].escape if escapes else least
    if least > state.reach:  # a cheaper way out may have been passed over
        state.reach, state.head = least * _REACH, 0
        return FREE, radius
    if least > radius:  # otherwise it ties with the last way out
        state.radii, state.witness_size, radius = state.radii + 1, 0, least
        _add_to_witness(state, side, lists)
    for k in range(0 if escapes else state.tail):
        row, state.spent = lists[_QUEUE, state.tail - 1 - k], state.spent + (k & 3 == 0)
        if lanes.at_most(_keys(ball, reals, rows, row, place >> 4), radius) >> (place & 15) & 1:
            return row, radius
    return FREE, radius


@inline
def _give_up_rows(state: Any, side: int, blocks: Array, lists: Array) -> None:
    """No later search at this radius can pass through the columns that a failed one reached."""
    _add_to_witness(state, side, lists)
    for k in range(state.searched):
        block = blocks[lists[_SEARCHED, k]]
        block.live = block.unseen


@inline
def _augment(own: Array, other: Array, end: int, cheapest: int, radius: float) -> None:
    """Flip the path that ends at a vacant column, or else at the row that can escape."""
    if end == FREE and own[cheapest].escape <= radius:
        end, own[cheapest].mate = own[cheapest].mate, FREE
    while end != FREE:
        row = other[end].parent
        other[end].mate, own[row].mate, end = row, end, own[row].mate


@inline
def _tile(blocks: Array, lists: Array, reals: Array, points: Array, columns: Array) -> int:
    """Sort the columns into slabs along the first axis, and each slab into blocks along the second.

    Returns the number of blocks.
    """
    (size, dimension), width = columns.shape, reals.shape[1]
    slab = WIDTH * int(math.sqrt(size >> 4) + 1)
    for place in range(size):
        lists[ORDER, place] = place
    for part in range(size // slab + 2):  # the whole, and then each slab
        axis = 1 if part and dimension > 1 else 0
        start, stop = (part - 1) * slab if part else 0, lanes.minimum(part * slab or size, size)
        step = stop - start
        while step > 1:  # Shell's sort, which compiles in no time
            step = step // 3 | 1
            for last in range(start + step, stop):
                place, column = last, lists[ORDER, last]
                x = columns[column, axis]
                while place >= start + step and columns[lists[ORDER, place - step], axis] > x:
                    lists[ORDER, place], place = lists[ORDER, place - step], place - step
                lists[ORDER, place] = column
    for place in range(size):
        k, lane, column = place >> 4, place & 15, lists[ORDER, place]
        block = blocks[k]
        if not lane:
            block.live, block.vacant, block.root = 0, 0, FREE
        block.live |= 1 << lane
        block.vacant |= (points[column].mate == FREE) << lane
        for axis in range(dimension):
            x, low = columns[column, axis], _BOXES + 2 * axis
            at = (k * dimension + axis << 4) + lane
            reals[_COORDINATES + at // width, at % width] = x
            if axis < 2:
                reals[low, k] = lanes.minimum(reals[low, k], x) if lane else x
                reals[low + 1, k] = lanes.maximum(reals[low + 1, k], x) if lane else x
    return (size + WIDTH - 1) >> 4


@inline
def _find_near(
    ball: Ball, reals: Array, count: int, rows: Array, row: int, reach: float, near: Array
) -> None:
    """Set a row's bit for each of the `count` blocks whose box is within the reach."""
    near[row, 0], vectors = 0, reals.shape[1] >> 4
    for group in range(count + 15 >> 4):
        keys = lanes.repeat(0.0)
        for axis in range(lanes.minimum(rows.shape[1], 2)):
            x, low = rows[row, axis], (_BOXES + 2 * axis) * vectors + group
            ahead = lanes.subtract(lanes.load(reals, low), x)
            gap = lanes.maximum(ahead, lanes.subtract(x, lanes.load(reals, low + vectors)))
            keys = accumulate(ball.norm, ball.scale, keys, lanes.maximum(gap, 0.0))
        bits = lanes.at_most(keys, reach) & (1 << lanes.minimum(count - (group << 4), 16)) - 1
        near[row, group >> 2] = bits << (group << 4 & 63) | (group & 3 and near[row, group >> 2])


@inline
def _keys(ball: Ball, reals: Array, rows: Array, row: int, block: int) -> Any:
    keys, dimension = lanes.repeat(0.0), rows.shape[1]
    first = _COORDINATES * (reals.shape[1] >> 4) + block * dimension
    if ball.norm == EUCLIDEAN and ball.scale == 1.0:  # the same to the bit, in half the steps
        for axis in range(dimension):
            gap = lanes.subtract(lanes.load(reals, first + axis), rows[row, axis])
            keys = lanes.add(keys, lanes.multiply(gap, gap))
        return keys
    for axis in range(dimension):
        x, y = lanes.load(reals, first + axis), rows[row, axis]
        gap = lanes.maximum(lanes.subtract(x, y), lanes.subtract(y, x))
        keys = accumulate(ball.norm, ball.scale, keys, lanes.maximum(gap, 0.0))  # inf - inf is 0
    return keys


@inline
def _add_to_witness(state: Any, side: int, lists: Array) -> None:
    for k in range(state.tail):
        lists[WITNESS, state.witness_size + k] = lists[_QUEUE, k]
    state.witness_size, state.witness_side = state.witness_size + state.tail, side


@inline
def _way_out(blocks: Array, lists: Array, reals: Array, searched: int) -> tuple[float, int]:
    """The least key from a row that is reached to a column that is not, and the column's place."""
    least, place = math.inf, FREE
    for turn in range(searched):
        k = lists[_SEARCHED, turn]
        unseen, slack = blocks[k].unseen, lanes.load(reals, _SLACK + k)
        if unseen and (place == FREE or unseen & lanes.below(slack, least)):
            least = lanes.least(lanes.where(unseen, slack, math.inf))
            place = (k << 4) + lanes.first(unseen & lanes.equal(slack, least))
    return least, place
