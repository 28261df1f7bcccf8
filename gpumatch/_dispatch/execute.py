"""Chooses the back end, moves the arrays to it, and brings the result back to the caller."""

import contextlib
from collections.abc import Callable
from typing import Any

from .._core.arrays import moved, on_device, to_host
from .._core.backend import Backend
from .._core.layout import Array
from .._core.threads.run import Run
from .._core.warn import warn
from .._cpu.backend import CpuBackend
from .._engines.lahn_raghvendra.compact import NetworkTooLargeError
from .._gpu import runtime
from .._inputs.options import Options
from .._problems.task import DistanceTask, Result, Task
from . import held
from .progress import SearchBar

# From this many points in all (or a graph's edges / 64), "auto" takes a GPU. It is a cautious
# figure, from counts of launches and rounds, and not from timings.
GPU_THRESHOLD = 2_000_000


def execute(
    task: Task[Result],
    arrays: list[Array],
    reported: Callable[[float], Any] = float,
    copies: Callable[[], list[Array]] | None = None,
) -> Result:
    """Solve the task on the arrays. The result's arrays are on a device if any of these was.

    `reported` turns the solver's bounds into the caller's unit, for the progress bar. `copies`
    gives the arrays on the GPU, if they may be there already.
    """
    options, home = task.options, runtime.common_device(arrays)
    tried = options.dense and home is None and not options.progress
    if tried and (small := task.solve_small(arrays)):
        return small
    bar = SearchBar(min(map(len, arrays)), task.sought, reported) if options.progress else None
    try:
        with runtime.device_of(home):
            on_gpu = takes_gpu(options, task.size(arrays))
            result = _on_gpu(task, arrays, copies, bar) if on_gpu else None
            if result is None:
                result = _on_cpu(task, [to_host(array) for array in arrays], bar, tried)
            return result if home is None else _back_on_device(result, options)
    finally:
        if bar:
            bar.close()


def execute_for_distance(task: DistanceTask[Any], arrays: list[Array]) -> float:
    """The `distance` of `execute`. On a tiny input, making a result is much of the time."""
    quick = task.options.dense and not task.options.progress
    distance = task.tiny_distance(arrays) if quick and not any(map(on_device, arrays)) else None
    return execute(task, arrays).distance if distance is None else distance


def _on_cpu(task: Task[Result], arrays: list[Array], bar: SearchBar | None, tried: bool) -> Result:
    """Solve on the CPU. `tried` says that the one-call solver has given up already."""
    solve = task.solve if tried else task.solve_any
    with contextlib.closing(Run(task.options.workers, bar)) as run:
        return run.interruptibly(lambda: solve(CpuBackend(run), arrays), task.work(arrays))


def takes_gpu(options: Options, size: int) -> bool:
    if options.backend == "cupy":
        runtime.require()
        return True
    return options.backend == "auto" and size >= GPU_THRESHOLD and not runtime.obstacle()


def _on_gpu(
    task: Task[Result],
    arrays: list[Array],
    copies: Callable[[], list[Array]] | None,
    bar: SearchBar | None,
) -> Result | None:
    """The result, or None if the CPU should take over."""
    strict = task.options.backend == "cupy"
    try:
        from .._gpu.backend import GpuBackend

        on_device = copies() if copies else [runtime.adopt(array) for array in arrays]
        result = _proved(task, GpuBackend(Run(1, bar)), on_device)
        return result if runtime.common_device(arrays) is not None else moved(result, to_host)
    except Exception as error:
        on_device, short = [], runtime.out_of_memory(error)
        if isinstance(error, NetworkTooLargeError) or (strict and not short):
            raise
        fault = "ran out of memory" if short else "failed"
        message = f"the GPU {fault} ({type(error).__name__}: {error})"
    held.forget()
    runtime.release_memory()  # here, where the traceback no longer holds the arrays
    if strict:
        raise MemoryError(f'{message}; free some, or use backend="numpy" or "auto"')
    warn(f"{message}; finishing on the CPU", RuntimeWarning)
    return None


def _back_on_device(result: Result, options: Options) -> Result:
    try:
        return moved(result, runtime.adopt)
    except Exception as error:
        if options.backend == "cupy":
            raise
        warn(f"the GPU cannot take the result ({error}), so it is on the host", RuntimeWarning)
        return result


def _proved(task: Task[Any], backend: Backend, arrays: list[Array]) -> Any:
    """Solve and then verify, so that a fault on a GPU gives an error and not a wrong number."""
    result = task.solve(backend, arrays)
    with backend.run.stage("verify"):
        task.check(result, arrays)
    return result
