"""Loads the kernels and launches them on the current device and stream."""

import functools
import struct
from collections.abc import Callable
from typing import Any, NamedTuple

import cupy
import numpy as np

from .._core.layout import Array
from .sources import OPTIONS, source

_THREADS = 128
_MOST_BLOCKS = 4096  # kernels loop over what is left; many rounds have little work
_FIRST_BATCH, _LARGEST_BATCH = 8, 64  # rounds launched between two looks from the host


@functools.cache
def _kernel(name: str) -> Any:
    file, function = name.split(".")
    return _module(file).get_function(function)


@functools.cache
def _module(file: str) -> Any:
    return cupy.RawModule(code=source(f"{file}.cu"), options=OPTIONS)


def launch(name: str, items: int, *arguments: Any) -> None:
    """Run "room/file.kernel" with about a thread for each item."""
    blocks = min(max(-(-items // _THREADS), 1), _MOST_BLOCKS)
    packed = (np.frombuffer(data, f"V{len(data)}") for data in map(_pack, arguments))
    _kernel(name)((blocks,), (_THREADS,), tuple(packed))


def _pack(value: Any) -> bytes:
    """Every value becomes 8-byte words, so that no scalar's width is left to chance."""
    if isinstance(value, tuple):
        return b"".join(map(_pack, value))
    if isinstance(value, cupy.ndarray):
        if not value.flags.c_contiguous:
            raise ValueError("a kernel would misread an array that is not contiguous")
        return struct.pack("Qq", value.data.ptr, value.size)
    return struct.pack("d" if isinstance(value, float) else "q", value)


class Frontier(NamedTuple):
    """See `Frontier` in common.cuh. A kernel that seeds it runs as round -1."""

    items: Array
    counts: Array
    round: int

    @classmethod
    def new(cls, size: int, counts: int = 3) -> "Frontier":
        return cls(cupy.empty(2 * size, np.int32), cupy.zeros(counts, np.int32), -1)

    def next(self) -> "Frontier":
        return self._replace(round=self.round + 1)


def exhaust(
    frontier: Frontier, expand: Callable[[Frontier], None], check: Callable[[], None]
) -> Frontier:
    """Launch rounds until one adds nothing. Returns the last round."""
    batch = _FIRST_BATCH
    while True:
        check()
        for _ in range(batch):
            frontier = frontier.next()
            expand(frontier)
        if not frontier.counts.get()[(frontier.round + 1) % 3]:
            return frontier
        batch = min(2 * batch, _LARGEST_BATCH)
