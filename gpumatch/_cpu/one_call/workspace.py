"""The arrays of a one-call search.

*Rows* are the points of the side that looks for mates, and *columns* those of the other. The
columns are sorted into blocks of 16, and a column's *slot* is 16 times its block plus its lane.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.layout import FREE, Doubles, Integers, Records
from ..._jit.compiler import inline
from ..._jit.lanes import WIDTH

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
        ("blocks", int),  # that the columns fill
        ("root", int),  # the free row of the present search, to which the rest belong
        ("head", int),  # of its queue
        ("tail", int),
        ("searched", int),  # how many blocks it has entered
        ("cheapest", int),  # of the rows that it has reached, the one that escapes most cheaply
        ("reach", float),  # the key up to which it looks for ways out
    ]
)


class Tiles(NamedTuple):
    """The columns, in blocks that tile the first two axes."""

    blocks: Records
    order: Integers  # the column at each slot
    coordinates: Doubles  # by block, axis and lane
    low: Doubles  # the ends of the blocks' boxes, by axis and block
    high: Doubles
    near: Integers  # for each row, a bit for each block that is within its reach


class Workspace(NamedTuple):
    state: Records  # one
    points: Records  # by side and point
    tiles: Tiles
    queue: Integers  # the rows that the present search has reached
    searched: Integers  # and the blocks
    slack: Doubles  # at each slot of those, the least key from one of those rows
    witness: Integers  # the rows of the last Hall set


def allocate(longest: int, dimension: int) -> tuple[Doubles | Integers | Records, ...]:
    """The arguments of `opened`. They are few and plain, since each adds to a tiny call's time."""
    blocks = longest // WIDTH + 1
    slots = blocks * WIDTH
    return (
        np.empty(1, _STATE),
        np.empty((2, slots), _POINT),
        np.empty(blocks, _BLOCK),
        np.zeros((blocks, dimension, WIDTH)),
        np.empty((slots, blocks // 64 + 1), np.int64),
        np.empty((4, slots), np.int64),
        np.zeros((5, slots)),
    )


@inline
def opened(
    state: Records,
    points: Records,
    blocks: Records,
    coordinates: Doubles,
    near: Integers,
    integers: Integers,
    doubles: Doubles,
) -> Workspace:
    order, queue, searched, witness = integers[0], integers[1], integers[2], integers[3]
    low, high, slack = doubles[:2], doubles[2:4], doubles[4]
    tiles = Tiles(blocks, order, coordinates, low, high, near)
    return Workspace(state, points, tiles, queue, searched, slack, witness)


@inline
def clear(work: Workspace, size: int, side: int) -> None:
    """Start from no pairs, with up to `size` points a side, and an empty witness on this one."""
    for own in range(2):
        for k in range(size):
            point = work.points[own, k]
            point.mate, point.escape, point.reach = FREE, math.nan, -1.0
    state = work.state[0]
    state.witness_size, state.witness_side, state.radii, state.spent = 0, side, 1, 0
