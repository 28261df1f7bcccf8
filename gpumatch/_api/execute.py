"""Chooses the back end, moves the arrays to it, and brings the result back to the caller."""

import sys
import warnings
from collections.abc import Callable
from typing import TypeVar

from .._core.arrays import moved, to_host
from .._core.backend import Backend
from .._core.layout import Array
from .._core.run import Run
from .._cpu.backend import CpuBackend
from .._gpu import runtime
from .options import Options
from .progress import SearchBar

Result = TypeVar("Result")

# From this many points in all (or a graph's edges / 64), "auto" takes a GPU. Below it the CPU
# needs about a second, which is also what it costs to start CUDA and load the kernels.
GPU_THRESHOLD = 500_000


def execute(
    options: Options,
    arrays: list[Array],
    size: int,
    work: Callable[[Backend, list[Array]], Result],
    slow: bool = False,
) -> Result:
    """Run `work` on the arrays. The result's arrays are on a device if any of these was.

    `slow` says that the work may take long even though its size is small.
    """
    home = runtime.common_device(arrays)
    slow = slow or any(array.ndim == 2 and array.size > 30_000 for array in arrays)  # many axes
    bar = SearchBar(min(map(len, arrays))) if options.progress else None
    try:
        with runtime.device_of(home):
            result = _on_gpu(options, arrays, work, bar) if _takes_gpu(options, size) else None
            if result is None:
                run, arrays = Run(options.workers, bar), [to_host(array) for array in arrays]
                result = run.interruptibly(
                    lambda: work(CpuBackend(run), arrays), sys.maxsize if slow else size
                )
            return moved(result, to_host if home is None else runtime.adopt)
    finally:
        if bar:
            bar.close()


def _takes_gpu(options: Options, size: int) -> bool:
    if options.backend == "cupy":
        runtime.require()
        return True
    return options.backend == "auto" and size >= GPU_THRESHOLD and not runtime.obstacle()


def _on_gpu(
    options: Options,
    arrays: list[Array],
    work: Callable[[Backend, list[Array]], Result],
    bar: SearchBar | None,
) -> Result | None:
    """The result, or None if the CPU should take over."""
    from .._gpu.backend import GpuBackend

    try:
        return work(GpuBackend(Run(1, bar)), [runtime.adopt(array) for array in arrays])
    except Exception as error:
        if not runtime.out_of_memory(error):
            raise
        message = f"the GPU ran out of memory ({error})"
    runtime.release_memory()  # here, where the traceback no longer holds the arrays
    if options.backend == "cupy":
        raise MemoryError(f'{message}; free some, or use backend="numpy" or "auto"')
    warnings.warn(f"{message}; finishing on the CPU", RuntimeWarning, stacklevel=4)
    return None
