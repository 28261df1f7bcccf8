"""The search from below with no tree. workspace.py defines rows, columns, blocks and slots.

Each free row in turn looks for an augmenting path, breadth first. When none is left within the
radius, the rows that it has reached are a Hall set, and the radius rises to their cheapest *way
out*: a pair with a column that is not reached, or a bar's escape. The search then goes on.
Radii are keys throughout.
"""

import math
from typing import Any, NamedTuple

from ..._core.geometry.metric import Ball
from ..._core.layout import FREE, Doubles, Integers, Records
from ..._jit import lanes
from ..._jit.compiler import inline
from .tiles import find_near, keys_to_block, tile
from .workspace import Workspace

GAVE_UP = -1.0  # This is returned in the place of a key.
_REACH = 1.2  # Keys beyond this factor times the radius are not looked for until they are needed.
# With a share s of the rows to go, 1 / (1 + s times this) of the budget may have been spent. The
# factor was measured.
_BACKLOAD = 45
_GOLDEN = 0.618034  # A stride of this share of the rows takes them evenly, however they are sorted.


class _Rows(NamedTuple):
    """The side that looks for mates."""

    side: int
    coordinates: Doubles
    own: Records
    other: Records  # These are the records of the columns.
    ball: Ball  # This says how keys are computed. Its limit is only the first radius.


@inline
def match_rows(
    work: Workspace, ball: Ball, side: int, points: Doubles, columns: Doubles, rising: bool
) -> float:
    """Match each point of a side that cannot escape, and keep matched every column that is.

    Returns the least radius, from the ball's limit up, at which that can be done, or `GAVE_UP`. If
    it may not rise, the rows that free ones reach are the witness, and their columns die.
    """
    state, radius = work.state[0], ball.limit
    rows = _Rows(side, points, work.points[side], work.points[1 - side], ball)
    state.blocks, turns = tile(work.tiles, columns, rows.other), 1
    while turns < len(points):
        turns *= 2
    stride = int(turns * _GOLDEN) | 1  # An odd stride visits every number below a power of 2.
    for turn in range(turns):
        root = turn * stride & (turns - 1)
        if root < len(points) and rows.own[root].mate == FREE:
            # The last few rows are most of the work, so a search that spends early will not end.
            allowed = state.budget / (1 + _BACKLOAD * (1 - turn / turns))
            radius = _search(work, rows, root, radius, rising, allowed)
            if radius == GAVE_UP:
                break
    return radius


@inline
def _search(
    work: Workspace, rows: _Rows, root: int, radius: float, rising: bool, allowed: float
) -> float:
    """Find a path from a free row and flip it. Returns the radius, or `GAVE_UP`."""
    state, end = work.state[0], FREE
    state.root, state.head, state.tail, state.searched = root, 0, 1, 0
    state.cheapest, state.reach, work.queue[0] = root, radius * _REACH, root
    while end == FREE and not rows.own[state.cheapest].escape <= radius:
        if state.spent > allowed:
            return GAVE_UP
        if state.head < state.tail:
            row, state.head = work.queue[state.head], state.head + 1
        elif rising:
            row, radius = _rise(work, rows, radius)
        else:
            _give_up_rows(work, rows.side)
            break
        if row != FREE:
            end = _scan(work, rows, row, radius)
    _augment(rows, end, state.cheapest, radius)
    return radius


@inline
def _scan(work: Workspace, rows: _Rows, row: int, radius: float) -> int:
    """Queue the mates of a row's unseen neighbours. Returns a vacant neighbour, or FREE."""
    state, tiles, point = work.state[0], work.tiles, rows.own[row]
    # The row knows too few near blocks, or far more than it needs.
    if not state.reach <= point.reach <= 4 * state.reach:
        point.reach, state.spent = state.reach * _REACH, state.spent + (state.blocks >> 4)
        find_near(tiles, state.blocks, rows.ball, rows.coordinates, row, point.reach)
    for word in range(state.blocks + 63 >> 6):
        bits = tiles.near[row, word]
        while bits:
            k, bits = (word << 6) + lanes.first(bits), bits & (bits - 1)
            block = tiles.blocks[k]
            if block.root != state.root:  # This search has not entered the block before.
                block.root, block.unseen = state.root, block.live
                work.searched[state.searched], state.searched = k, state.searched + 1
                lanes.store(work.slack, k, lanes.repeat(math.inf))
            if not block.unseen:
                continue
            keys = keys_to_block(tiles, rows.ball, rows.coordinates, row, k)
            lanes.store(work.slack, k, lanes.minimum(keys, lanes.load(work.slack, k)))
            found, state.spent = block.unseen & lanes.at_most(keys, radius), state.spent + 1
            if found & block.vacant:
                lane = lanes.first(found & block.vacant)
                end, block.vacant = tiles.order[(k << 4) + lane], block.vacant ^ 1 << lane
                rows.other[end].parent = row
                return end
            block.unseen ^= found
            _queue_mates(state, work.queue, rows, row, tiles.order, k, found)
    return FREE


@inline
def _queue_mates(
    state: Any, queue: Integers, rows: _Rows, row: int, order: Integers, block: int, found: int
) -> None:
    """`found` is a mask of the columns of a block that the row has just reached."""
    tail = state.tail
    while found:
        column = rows.other[order[(block << 4) + lanes.first(found)]]
        mate, found, column.parent = column.mate, found & (found - 1), row
        queue[tail], tail = mate, tail + 1
        if rows.own[mate].escape < rows.own[state.cheapest].escape:
            # It goes to the head of the queue, since paths tend to end at such rows.
            state.cheapest = mate
            queue[tail - 1], queue[state.head] = queue[state.head], mate
    state.tail = tail


@inline
def _rise(work: Workspace, rows: _Rows, radius: float) -> tuple[int, float]:
    """Raise the radius once the queue is empty. Returns a row to scan again or FREE, and it."""
    state = work.state[0]
    least, slot = _way_out(work)
    escape, state.spent = rows.own[state.cheapest].escape, state.spent + state.searched
    escapes = escape <= least
    least = escape if escapes else least
    # A cheaper way out may have been passed over, so every row scans again.
    if least > state.reach:
        state.reach, state.head = least * _REACH, 0
        return FREE, radius
    if least > radius:  # Otherwise it ties with the last way out, and the witness stays.
        state.radii, state.witness_size, radius = state.radii + 1, 0, least
        _add_to_witness(work, rows.side)
    # The latest rows are the likeliest to have the way out.
    for k in range(0 if escapes else state.tail):
        row, state.spent = work.queue[state.tail - 1 - k], state.spent + (k & 3 == 0)
        keys = keys_to_block(work.tiles, rows.ball, rows.coordinates, row, slot >> 4)
        if lanes.at_most(keys, radius) >> (slot & 15) & 1:
            return row, radius
    return FREE, radius


@inline
def _way_out(work: Workspace) -> tuple[float, int]:
    """The least key from a row that is reached to a column that is not, and the column's slot."""
    least, slot = math.inf, FREE
    for turn in range(work.state[0].searched):
        k = work.searched[turn]
        unseen, slack = work.tiles.blocks[k].unseen, lanes.load(work.slack, k)
        if unseen and (slot == FREE or unseen & lanes.below(slack, least)):
            least = lanes.least(lanes.where(unseen, slack, math.inf))
            slot = (k << 4) + lanes.first(unseen & lanes.equal(slack, least))
    return least, slot


@inline
def _give_up_rows(work: Workspace, side: int) -> None:
    """No later search at this radius can pass through the columns that a failed one reached."""
    _add_to_witness(work, side)
    for k in range(work.state[0].searched):
        block = work.tiles.blocks[work.searched[k]]
        block.live = block.unseen


@inline
def _add_to_witness(work: Workspace, side: int) -> None:
    state = work.state[0]
    for k in range(state.tail):
        work.witness[state.witness_size + k] = work.queue[k]
    state.witness_size, state.witness_side = state.witness_size + state.tail, side


@inline
def _augment(rows: _Rows, end: int, cheapest: int, radius: float) -> None:
    """Flip the path that ends at a vacant column, or else at the row that can escape."""
    own, other = rows.own, rows.other
    if end == FREE and own[cheapest].escape <= radius:
        end, own[cheapest].mate = own[cheapest].mate, FREE
    while end != FREE:
        row = other[end].parent
        other[end].mate, own[row].mate, end = row, end, own[row].mate
