"""The kernels that checking a proof on the device needs."""

import math
from typing import Any

import cupy
import numpy as np

from .._core.layout import Array
from .._core.stalls import StallWatch
from . import launch as launching
from .launch import THREADS, block_shape, blocks_for, launch, packed
from .pairs import take

_FAN, _STACK = 4, 64  # These must agree with proof.cu.


def index_faults(index: Array, size: int) -> list[int]:
    """Whether some index is out of range, and whether one is repeated."""
    faults, given = cupy.zeros(2, np.int32), (index, None) if index.itemsize == 8 else (None, index)
    launch("proof.check_indices", len(index), *given, cupy.zeros(size, np.int32), faults)
    return faults.tolist()


def longest_pair(norm: int, a: Array, b: Array, a_index: Array, b_index: Array) -> float:
    longest = cupy.zeros(1)
    launch("proof.longest_pair", len(a_index), norm, a.shape[1], a, b, a_index, b_index, longest)
    return float(longest.get()[0])


def count_by_boxes(
    reach: Any, members: Array, order: Array, others: Array, steps: float = math.inf
) -> int | None:
    """How many of the others are within reach, or None if about so many steps do not suffice."""
    members, others = map(cupy.ascontiguousarray, (members, others))
    starts = [0, 0, len(members)]
    while (size := starts[-1] - starts[-2]) > 1:
        starts.append(starts[-1] + -(-size // _FAN))
    boxes = (*cupy.empty((2, starts[-1], members.shape[1])), *cupy.empty((2, starts[-1]), np.int32))
    for level in zip(starts, starts[1:], starts[2:], strict=False):
        launch("proof.fold_boxes", level[2] - level[1], members, order, boxes, *level)
    blocks, counts = blocks_for("proof.count_reached", len(others)), cupy.zeros(2, np.int32)
    threads, step = min(blocks * THREADS, len(others)), _FAN * members.shape[1]
    budget = int(min(launching.BUDGET, steps * step / threads + 1))
    stacks, watch = cupy.zeros(threads * _STACK, np.int32), StallWatch("the check of the proof")
    given = reach, boxes, others, len(others), stacks, budget, counts
    go, reached, settled = packed("proof.count_reached", blocks, *given), 0, 0
    while settled < len(others):
        if steps <= 0:
            return None
        steps -= min(threads, len(others) - settled) * math.ceil(budget / step)
        go()
        before, (reached, settled) = settled, counts.tolist()
        if settled <= before:  # The walks must then have got further.
            watch.note(stacks.get())
    return reached


def count_by_products(
    reach: Any, limit: float, slack: float, members: Array, others: Array
) -> int | None:
    """How many of the others are within reach, or None if their products might overflow.

    The products are in double precision, which TF32 does not touch.
    """
    members, others = map(cupy.ascontiguousarray, (members, others))
    sample = take(members, None, len(members) // 16 or 1).get()
    centre, huge = cupy.asarray(np.sort(sample, axis=0)[len(sample) // 2]), cupy.zeros(1, np.int32)

    def centred(points: Array) -> tuple[Array, Array]:
        moved, squares = cupy.empty_like(points), cupy.empty(len(points))
        launch("proof.centre_rows", len(points), points, centre, moved, squares, huge)
        return moved, squares

    (rows, ours), (columns, theirs) = centred(others), centred(members)
    if huge.get()[0]:
        return None
    marks, count, reached = cupy.zeros(len(others), np.int32), cupy.zeros(1, np.int32), 0
    height, width = block_shape(len(others), *members.shape)
    for top in range(0, len(others), height):
        some = slice(top, top + height)
        for left in range(0, len(members), width):
            part = slice(left, left + width)
            dots = cupy.ascontiguousarray(rows[some] @ columns[part].T)
            sides = (others[some], ours[some]), (members[part], theirs[part])
            given = reach, limit, slack, dots, *sides, marks[some], count
            launch("proof.mark_close", dots.size, *given)
        reached = int(count.get()[0])  # Waiting here also lets Ctrl-C through.
    return reached
