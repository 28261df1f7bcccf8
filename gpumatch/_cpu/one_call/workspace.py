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
        ("escape", float),  # This is the cost of staying unmatched, or NaN if that is forbidden.
        ("reach", float),  # A row knows the blocks that are within this key.
        ("parent", int),  # The search reached a column from this row.
    ]
)
_BLOCK = np.dtype(
    [
        ("live", int),  # This is a mask of the columns that a search may enter.
        ("vacant", int),  # These columns have no mate.
        ("unseen", int),  # The search from `root` has not reached these.
        ("root", int),
    ]
)
_STATE = np.dtype(
    [
        ("budget", int),  # This counts the blocks that may be measured.
        ("spent", int),
        ("radii", int),  # So many radii have been tried.
        ("witness_size", int),
        ("witness_side", int),
        ("blocks", int),  # The columns fill so many blocks.
        ("root", int),  # The search starts from this free row. The later fields belong to it.
        ("head", int),  # This and `tail` are the ends of its queue.
        ("tail", int),
        ("searched", int),  # It has entered so many blocks.
        ("cheapest", int),  # Of the rows that it has reached, this escapes most cheaply.
        ("reach", float),  # It looks for ways out up to this key.
    ]
)


class Tiles(NamedTuple):
    """The columns, in blocks that tile the first two axes."""

    blocks: Records
    order: Integers  # This is the column at each slot.
    coordinates: Doubles  # They are indexed by block, axis and lane.
    low: Doubles  # This and `high` are the ends of the blocks' boxes, by axis and block.
    high: Doubles
    near: Integers  # Each row has a bit for each block that is within its reach.


class Workspace(NamedTuple):
    state: Records  # This has a single record.
    points: Records  # They are indexed by side and point.
    tiles: Tiles
    queue: Integers  # The present search has reached these rows.
    searched: Integers  # It has entered these blocks.
    slack: Doubles  # Each slot of those blocks has its least key from one of those rows.
    witness: Integers  # These rows are the last Hall set.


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
