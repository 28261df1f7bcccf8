"""Chooses the back end, moves the arrays to it, and brings the answer back to the caller."""

import contextlib
import math
import time
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from .._core.answer import Answer
from .._core.arrays import moved, on_device, to_host
from .._core.backend import Backend
from .._core.layout import Array
from .._core.statement import LEAST_SUM, Statement
from .._core.threads.run import Run
from .._core.warn import warn
from .._cpu.backend import CpuBackend
from .._engines.lahn_raghvendra.compact import NetworkTooLargeError
from .._gpu import runtime
from .._inputs.amounts import with_shares
from .._inputs.options import Options, checked_options
from .._inputs.statements import in_callers_unit, in_solver_unit
from .._problems import solvers
from .._problems.wasserstein import distance_of
from .._proof.theorems import check
from .._proof.watch import watched
from .._results import CLASSES
from .._results.answers import result_of
from .._results.records import Stats
from . import held
from .progress import SearchBar

Value = TypeVar("Value")
Solved = tuple[Answer, Backend | None]  # The back end did the work, and is None after one call.

# From this many points in all (or a graph's edges / 64), "auto" takes a GPU. It is a cautious
# figure, from counts of launches and rounds, and not from timings.
GPU_THRESHOLD = 2_000_000


class Kept(Protocol):
    """Two sets that take part in other calls too, so that some of the work on them is kept."""

    def on_gpu(self) -> list[Array]: ...

    def prepared(self, backend: Backend, statement: Statement) -> list[object]: ...


def result(statement: Statement, *how: Any) -> Any:
    """The result of the caller's statement. `how` are the arguments of `checked_options`."""
    options, began = solvers.options_for(statement, *how), time.perf_counter()
    answer, backend = _answered(statement, options)
    if backend:
        counts = {name: int(count) for name, count in backend.run.counts.items()}
        methods, counts["probes"] = backend.run.methods, answer.probes or counts.get("probes", 0)
        usual = max(methods, key=methods.__getitem__, default="dense")
        method = answer.method or (usual if statement.objective == LEAST_SUM else options.method)
        stats = Stats(method, backend.name, seconds=backend.run.seconds, **counts)
    else:
        seconds = {answer.method: time.perf_counter() - began}
        stats = Stats(answer.method, "numpy", answer.probes, seconds=seconds)
    found = result_of(CLASSES[statement[:3]], statement, answer, stats)
    home = runtime.common_device(statement.sets) if backend else None
    return found if home is None else _back_on_device(found, home, options)


def distance(statement: Statement, *how: Any) -> float:
    """The distance of `result`, which is then never built."""
    return distance_of(statement, _answered(statement, solvers.options_for(statement, *how))[0])


def _answered(statement: Statement, options: Options) -> Solved:
    converts = statement.unit.converts
    answer, backend = execute(in_solver_unit(statement) if converts else statement, options)
    if answer.eps:
        warn_of_gap("this sum", answer.eps, statement.eps)
    return in_callers_unit(statement, answer) if converts else answer, backend


def warn_of_gap(what: str, proved: float, asked: float) -> None:
    warn(
        f"{what} is proved only to a relative gap of eps={proved:g}, and not {asked:g}. Rounding "
        "blurs a sum that is tiny beside the costs of other pairs, as when groups of points lie "
        "far apart, or when two sets of masses nearly agree"
    )


def execute(
    statement: Statement, options: Options, kept: Kept | None = None, halt: Array | None = None
) -> Solved:
    """Solve a statement in the solver's unit. Setting `halt` to 1 stops the work."""
    home = runtime.common_device(statement.sets)
    tried = options.dense and home is None and not options.progress and not kept
    if tried and (small := solvers.in_one_call(statement)):
        return small, None
    with contextlib.ExitStack() as cleanup:
        bar = (
            cleanup.enter_context(contextlib.closing(_bar(statement))) if options.progress else None
        )
        cleanup.enter_context(runtime.device_of(home))
        on_gpu = takes_gpu(options, solvers.size_of(statement))
        if on_gpu and (
            solved := _on_gpu(statement, options, kept, Run(options.workers, bar, halt))
        ):
            return moved(solved[0], to_host) if home is None else solved[0], solved[1]
        statement = statement._replace(sets=list(map(to_host, statement.sets)))
        run = cleanup.enter_context(contextlib.closing(Run(options.workers, bar, halt)))

        def solve() -> Solved:
            backend = CpuBackend(run)
            prepared = kept.prepared(backend, statement) if kept else None
            return solvers.solve(
                backend, statement, options, prepared, tried or bool(kept)
            ), backend

        return run.interruptibly(solve, solvers.work_of(statement))


def on_host(work: Callable[[Backend], Value], size: int, like: Array) -> Value:
    """Do work that has no proof, and so needs the CPU. The result goes where `like` is."""
    options = checked_options(backend="numpy")
    with runtime.device_of(like), contextlib.closing(Run(options.workers)) as run:
        found = run.interruptibly(lambda: work(CpuBackend(run)), size)
    return _back_on_device(found, like, options) if on_device(like) else found


def _bar(statement: Statement) -> SearchBar:
    size, unit = min(statement.sizes), statement.unit
    if statement.objective == LEAST_SUM and statement.order == math.inf:
        return SearchBar(size, "total", lambda total: total / float(unit.ticks) ** statement.power)
    return SearchBar(size, "distance", unit.reported)


def takes_gpu(options: Options, size: int) -> bool:
    if options.backend == "cupy":
        runtime.require()
        return True
    return options.backend == "auto" and size >= GPU_THRESHOLD and not runtime.obstacle()


def _on_gpu(statement: Statement, options: Options, kept: Kept | None, run: Run) -> Solved | None:
    """The answer, or None if the CPU should take over.

    It is verified, so that a fault on a GPU gives an error and not a wrong number.
    """
    strict, summed = options.backend == "cupy", statement.objective == LEAST_SUM
    try:
        with contextlib.closing(run):
            return (
                _with_products(statement, options, run)
                if summed
                else _searched(statement, options, kept, run)
            )
    except Exception as error:
        short = runtime.out_of_memory(error)
        if isinstance(error, NetworkTooLargeError) or (strict and not short):
            raise
        fault = "ran out of memory" if short else "failed"
        message = f"the GPU {fault} ({type(error).__name__}: {error})"
    held.forget()
    runtime.release_memory()  # Only here does the traceback no longer hold the arrays.
    if strict:
        raise MemoryError(f'{message}; free some, or use backend="numpy" or "auto"')
    warn(f"{message}; finishing on the CPU", RuntimeWarning)
    return None


def _back_on_device(value: Value, home: Array, options: Options) -> Value:
    try:
        with runtime.device_of(home):  # Labels may be text, which no device holds.
            return moved(value, lambda x: runtime.adopt(x) if x.dtype.kind in "biuf" else x)
    except Exception as error:
        if options.backend == "cupy":
            raise
        warn(f"the GPU cannot take the result ({error}), so it is on the host", RuntimeWarning)
        return value


def _searched(statement: Statement, options: Options, kept: Kept | None, run: Run) -> Solved:
    from .._gpu.backend import GpuBackend

    run.workers = 1  # Only the caller's thread has the current device and stream.
    sets = kept.on_gpu() if kept else list(map(runtime.adopt, statement.sets))
    backend, statement = GpuBackend(run), statement._replace(sets=sets)
    prepared = kept.prepared(backend, statement) if kept else None
    answer = solvers.solve(backend, statement, options, prepared)
    with run.stage("verify"):
        check(statement, answer)
    return answer, backend


def _with_products(statement: Statement, options: Options, run: Run) -> Solved:
    from .._gpu.products.multiplier import GpuMultiplier, MultiplyingBackend

    if problem := runtime.cublas_obstacle():
        raise runtime.GpuUnavailableError(f"cannot make the products on the GPU: {problem}")
    statement = statement._replace(sets=list(map(to_host, statement.sets)))
    with contextlib.closing(GpuMultiplier()) as multiplier:
        backend, work = MultiplyingBackend(run, multiplier), solvers.work_of(statement)
        answer = run.interruptibly(lambda: solvers.solve(backend, statement, options), work)
    stated = with_shares(statement)
    watched(lambda: check(stated._replace(eps=answer.eps or stated.eps), answer), work)
    return answer, backend
