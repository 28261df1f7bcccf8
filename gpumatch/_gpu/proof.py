"""The kernels that checking a proof on the device needs."""

from typing import Any

import cupy
import numpy as np

from .._core.layout import Array
from . import launch as launching
from .launch import THREADS, blocks_for, launch, packed

_FAN, _STACK = 4, 64  # see proof.cu


def index_faults(index: Array, size: int) -> list[int]:
    """Whether some index is out of range, and whether one is repeated."""
    faults, given = cupy.zeros(2, np.int32), (index, None) if index.itemsize == 8 else (None, index)
    launch("proof.check_indices", len(index), *given, cupy.zeros(size, np.int32), faults)
    return faults.tolist()


def longest_pair(power: int, a: Array, b: Array, a_index: Array, b_index: Array) -> float:
    longest = cupy.zeros(1)
    launch("proof.longest_pair", len(a_index), power, a.shape[1], a, b, a_index, b_index, longest)
    return float(longest.get()[0])


def count_on_device(reach: Any, members: Array, order: Array, others: Array) -> int:
    members, others = map(cupy.ascontiguousarray, (members, others))
    starts = [0, 0, len(members)]
    while (size := starts[-1] - starts[-2]) > 1:
        starts.append(starts[-1] + -(-size // _FAN))
    boxes = (*cupy.empty((2, starts[-1], members.shape[1])), *cupy.empty((2, starts[-1]), np.int32))
    for level in zip(starts, starts[1:], starts[2:], strict=False):
        launch("proof.fold_boxes", level[2] - level[1], members, order, boxes, *level)
    blocks, counts = blocks_for("proof.count_reached", len(others)), cupy.zeros(2, np.int32)
    stacks = cupy.zeros(min(blocks * THREADS, len(others)) * _STACK, np.int32)
    given = reach, boxes, others, len(others), stacks, launching.BUDGET, counts
    go, found = packed("proof.count_reached", blocks, *given), [0, 0]
    while found[1] < len(others):
        go()
        found = counts.tolist()
    return found[0]
