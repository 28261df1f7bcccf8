"""Chooses the back end, moves the arrays to it, and brings the result back to the caller."""

from typing import Any

from .._core.arrays import moved, to_host
from .._core.backend import Backend
from .._core.layout import Array
from .._core.run import Run
from .._core.warn import warn
from .._cpu.backend import CpuBackend
from .._gpu import runtime
from .._inputs.options import Options
from .._problems.task import Result, Task
from .progress import SearchBar

# From this many points in all (or a graph's edges / 64), "auto" takes a GPU. Below it the CPU
# needs about a second, which is also what it costs to start CUDA and load the kernels.
GPU_THRESHOLD = 500_000


def execute(task: Task[Result], arrays: list[Array]) -> Result:
    """Solve the task on the arrays. The result's arrays are on a device if any of these was."""
    options, home = task.options, runtime.common_device(arrays)
    if (
        options.dense
        and home is None
        and not options.progress
        and (small := task.solve_small(arrays))
    ):
        return small
    bar = SearchBar(min(map(len, arrays))) if options.progress else None
    try:
        with runtime.device_of(home):
            result = _on_gpu(task, arrays, bar) if _takes_gpu(options, task.size(arrays)) else None
            if result is None:
                run, arrays = Run(options.workers, bar), [to_host(array) for array in arrays]
                result = (options.dense and task.solve_small(arrays)) or run.interruptibly(
                    lambda: task.solve(CpuBackend(run), arrays), task.work(arrays)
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


def _on_gpu(task: Task[Result], arrays: list[Array], bar: SearchBar | None) -> Result | None:
    """The result, or None if the CPU should take over."""
    from .._gpu.backend import GpuBackend

    try:
        return _proved(task, GpuBackend(Run(1, bar)), [runtime.adopt(array) for array in arrays])
    except Exception as error:
        if not runtime.out_of_memory(error):
            raise
        message = f"the GPU ran out of memory ({error})"
    runtime.release_memory()  # here, where the traceback no longer holds the arrays
    if task.options.backend == "cupy":
        raise MemoryError(f'{message}; free some, or use backend="numpy" or "auto"')
    warn(f"{message}; finishing on the CPU", RuntimeWarning)
    return None


def _proved(task: Task[Any], backend: Backend, arrays: list[Array]) -> Any:
    """No answer leaves a GPU unchecked, so a fault there gives an error and not a wrong number."""
    result = task.solve(backend, arrays)
    with backend.run.stage("verify"):
        task.check(result, arrays)
    return result
