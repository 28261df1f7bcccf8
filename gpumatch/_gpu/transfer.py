"""Brings many arrays to the host with one wait."""

from typing import Any

import cupy
import numpy as np

from .._core.arrays import moved
from .._core.layout import Array


def in_one_copy(value: Any) -> Any:
    """The value with its contiguous arrays on the host, by one copy. A repeated one goes once."""
    offsets: dict[int, tuple[Array, int]] = {}
    size = 0

    def note(array: Array) -> Array:
        nonlocal size
        if id(array) not in offsets:
            offsets[id(array)], size = (array, size), size + -(-array.nbytes // 64) * 64
        return array

    moved(value, note)
    together = cupy.empty(size, np.uint8)
    for array, start in offsets.values():
        (together.data + start).copy_from_device_async(array.data, array.nbytes)
    data = together.get()
    copies = {
        key: data[start : start + array.nbytes].view(array.dtype).reshape(array.shape)
        for key, (array, start) in offsets.items()
    }
    return moved(value, lambda array: copies[id(array)])
