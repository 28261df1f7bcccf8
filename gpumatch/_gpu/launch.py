"""Loads the kernels and launches them on the current device and stream."""

import functools
import math
import struct
from collections.abc import Callable
from typing import Any, NamedTuple

import cupy
import numpy as np

from .._core.layout import Array
from .._core.stalls import StallWatch
from .._core.threads.run import Run
from .sources import OPTIONS, source

THREADS = 512  # This must agree with TEAM_KERNEL.
# A team may make this many tests of 16 slots along one axis in a launch. Even at a microsecond
# each, that is far from the 2 s after which a display driver ends a launch.
BUDGET = 1 << 17
# A block of a product may have this many pairs times axes for each unit of the budget.
_PAIR_AXES = 1 << 15
_TEAM, _PAUSED_BYTES = 16, 104  # These are WIDTH and the size of Paused, in team.cuh.


@functools.cache
def _kernel(name: str) -> Any:
    file, function = name.split(".")
    return _module(file).get_function(function)


@functools.cache
def _module(file: str) -> Any:
    return cupy.RawModule(code=source(f"{file}.cu"), options=OPTIONS)


@functools.cache
def _resident_blocks(name: str, device: int) -> int:
    """How many blocks of a kernel the device runs at once. More would wait for a second wave."""
    occupancy = cupy.cuda.driver.occupancyMaxActiveBlocksPerMultiprocessor
    # This depends on how many registers the kernel uses.
    each = occupancy(_kernel(name).kernel.ptr, THREADS, 0)
    return max(each * cupy.cuda.runtime.getDeviceProperties(device)["multiProcessorCount"], 1)


def blocks_for(name: str, threads: int) -> int:
    resident = _resident_blocks(name, cupy.cuda.runtime.getDevice())
    return min(max(-(-threads // THREADS), 1), resident)


def block_shape(rows: int, columns: int, dimension: int) -> tuple[int, int]:
    """The most rows and columns in one block of a matrix product.

    The kernel that reads a block may have to measure each of its pairs, so the budget bounds the
    pairs times the axes. At the usual budget, a block of doubles takes at most 256 MiB.
    """
    pairs = max(BUDGET * _PAIR_AXES // max(dimension, 128), 1)
    width = min(columns, max(math.isqrt(pairs), pairs // rows))
    return pairs // width, width


def packed(name: str, blocks: int, *arguments: Any) -> Callable[[], None]:
    """A function that launches "folder/file.kernel" on these arguments each time it is called."""
    words = tuple(np.frombuffer(data, f"V{len(data)}") for data in map(_pack, arguments))
    kernel = _kernel(name)
    return lambda alive=arguments: kernel((blocks,), (THREADS,), words)  # type: ignore[misc]


def launch(name: str, items: int, *arguments: Any) -> None:
    """Run a kernel that does a little for each item."""
    packed(name, blocks_for(name, items), *arguments)()


def total(values: Array) -> int:
    """The sum of some flags or counts. Each of CuPy's own reductions would compile CUB."""
    values, result = cupy.ascontiguousarray(values), cupy.zeros(1, np.int64)
    launch("pairs.total", values.size, values, values.itemsize, result)
    return int(result.get()[0])


def filled(size: int, dtype: type, byte: int) -> Array:
    """A new array with every byte set to this one, by a memset, which needs no compiling."""
    array = cupy.empty(size, dtype)
    array.data.memset_async(byte, array.nbytes)
    return array


class Turn(NamedTuple):
    """The state by which teams draw their items, over several launches. See team.cuh."""

    counts: Array
    paused: Array
    budget: int

    @classmethod
    def new(cls, name: str, items: int, counts: int = 2) -> "Turn":
        teams = blocks_for(name, items * _TEAM) * THREADS // _TEAM
        return cls(
            cupy.zeros(counts, np.int32), cupy.zeros((teams, _PAUSED_BYTES // 8), np.int64), BUDGET
        )

    @property
    def blocks(self) -> int:
        return len(self.paused) * _TEAM // THREADS

    def finish(self, go: Callable[[], None], items: int, most_work: int, run: Run) -> None:
        """Launch until all the items are done.

        Each team has an equal share, so the host need not look if one launch must be enough.
        """
        go()
        if (items // len(self.paused) + 1) * (most_work + 1) < self.budget:
            return
        watch = StallWatch("a kernel")
        while self.counts.get()[1]:
            run.report()
            watch.note(self.paused.get())
            self.counts.data.memset_async(1, 1)  # This sets the flag RESUMING.
            go()


def launch_teams(name: str, items: int, most_work: int, run: Run, *arguments: Any) -> None:
    """Run a kernel that gives each item to a team, and takes a `Turn` last."""
    turn = Turn.new(name, items)
    turn.finish(packed(name, turn.blocks, *arguments, turn), items, most_work, run)


def _pack(value: Any) -> bytes:
    """Every value becomes 8-byte words, so that no scalar's width is left to chance."""
    if isinstance(value, tuple):
        return b"".join(map(_pack, value))
    if value is None:  # None stands for an empty array.
        return bytes(16)
    if isinstance(value, cupy.ndarray):
        if not value.flags.c_contiguous:
            raise ValueError("a kernel would misread an array that is not contiguous")
        return struct.pack("Qq", value.data.ptr, value.size)
    return struct.pack("d" if isinstance(value, float) else "q", value)
