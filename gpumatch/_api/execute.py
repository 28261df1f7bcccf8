"""Chooses the back end, moves the arrays to it, and brings the result back to the caller."""

import dataclasses
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from .._core.arrays import on_device, to_host
from .._core.backend import Backend
from .._core.layout import Array
from .._core.run import Run
from .._cpu.backend import CpuBackend
from .._gpu import runtime
from .options import Options
from .progress import SearchBar

Result = TypeVar("Result")

# From this many points in all (or a graph's edges / 16), "auto" takes a GPU. Below it the CPU
# needs about a second, which is also what it costs to start CUDA and load the kernels.
GPU_THRESHOLD = 500_000


def execute(
    options: Options, arrays: list[Array], size: int, work: Callable[[Backend, list[Array]], Result]
) -> Result:
    """Run `work` on the arrays. The result's arrays are on a device if any of these was."""
    home = runtime.common_device(arrays)
    bar = SearchBar(min(map(len, arrays))) if options.progress else None
    try:
        with runtime.device_of(home):
            result = _dispatch(options, arrays, size, work, bar)
            return moved(result, to_host if home is None else runtime.adopt)
    finally:
        if bar:
            bar.close()


def _dispatch(
    options: Options,
    arrays: list[Array],
    size: int,
    work: Callable[[Backend, list[Array]], Result],
    bar: SearchBar | None,
) -> Result:
    large = options.backend == "auto" and size >= GPU_THRESHOLD
    if options.backend == "cupy" or (large and not runtime.obstacle()):
        runtime.require()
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
    run, arrays = Run(options.workers, bar), [to_host(array) for array in arrays]
    return run.interruptibly(lambda: work(CpuBackend(run), arrays), size)


def moved(result: Any, move: Callable[[Array], Array]) -> Any:
    """The result with `move` applied to each array in it."""
    if isinstance(result, np.ndarray) or on_device(result):
        return move(result)
    if not dataclasses.is_dataclass(result) or isinstance(result, type):
        return result
    return type(result)(**{name: moved(value, move) for name, value in vars(result).items()})
