"""The one kernel that checking a proof on the device needs."""

from typing import Any

import cupy

from .._core.layout import Array
from .launch import launch


def count_on_device(reach: Any, boxes: Any, others: Array) -> int:
    reached = cupy.empty(len(others), bool)
    boxes = tuple(map(cupy.ascontiguousarray, boxes))
    launch("proof.mark_reached", len(others), reach, boxes, cupy.ascontiguousarray(others), reached)
    return int(cupy.count_nonzero(reached))
