"""Chooses the back end, moves the arrays to it, and brings the result back to the caller."""

import contextlib
import dataclasses
import math
from collections.abc import Callable
from typing import Any, Protocol, TypeVar, cast

from .._core.arrays import moved, on_device, to_host
from .._core.backend import Backend
from .._core.layout import Array
from .._core.packed import pack
from .._core.statement import LEAST_SUM, Statement
from .._core.threads.run import NEVER_HALTED, Run
from .._core.warn import warn
from .._cpu.backend import CpuBackend
from .._engines.lahn_raghvendra.compact import NetworkTooLargeError
from .._gpu import runtime
from .._inputs.options import Options, checked_options
from .._inputs.statements import in_solver_unit
from .._problems import solvers
from .._proof.theorems import check
from .._proof.watch import watched
from .._results.answers import reported
from .._results.classes import AnyResult, DiagramMatching, LeastSum, OfPoints
from . import held
from .progress import SearchBar

Value = TypeVar("Value")

# From this many points in all (or a graph's edges / 64), "auto" takes a GPU. It is a cautious
# figure, from counts of launches and rounds, and not from timings.
GPU_THRESHOLD = 2_000_000
_TINY = 1000  # Up to this many bars in all, a search in one call never gives up.


class Kept(Protocol):
    """Two sets that take part in other calls too, so that some of the work on them is kept."""

    def on_gpu(self) -> list[Array]: ...

    def prepared(self, backend: Backend, statement: Statement) -> list[object]: ...


def answer(statement: Statement, *how: Any) -> AnyResult:
    """The result of the caller's statement. `how` are the arguments of `checked_options`."""
    if columns := statement.amount_columns:  # They have been read, so only `verify` needs them.
        plain = cast(OfPoints, answer(statement.without("amount_columns"), *how))
        return dataclasses.replace(plain, amount_columns=columns)
    options, converted = solvers.options_for(statement, *how), in_solver_unit(statement)
    result = execute(converted, options)
    return result if converted is statement else reported(result, statement)


def distance(statement: Statement, *how: Any) -> float:
    """The `distance` of `answer`, for diagrams. On tiny ones, a result is much of the time."""
    options = solvers.options_for(statement, *how)
    quick = options.dense and not options.progress and not any(map(on_device, statement.sets))
    if quick and sum(statement.sizes) <= _TINY:
        a, b = pack(statement.sets[:1]), pack(statement.sets[1:])
        found = solvers.solver_of(statement).small_distances(statement, a, b, NEVER_HALTED)
        if found is not None and not math.isnan(found[0]):
            return float(found[0])
    return cast(DiagramMatching, execute(statement, options)).distance


def execute(statement: Statement, options: Options, kept: Kept | None = None) -> AnyResult:
    """Solve a statement in the solver's unit. The result is on a device if any set was."""
    result = _solved(statement, options, kept)
    if statement.objective == LEAST_SUM and (eps := cast(LeastSum, result).eps) > statement.eps:
        warn_of_gap("this sum", eps, statement.eps)
    return result


def warn_of_gap(what: str, proved: float, asked: float) -> None:
    warn(
        f"{what} is proved only to a relative gap of eps={proved:g}, and not {asked:g}. Rounding "
        "blurs a sum that is tiny beside the costs of other pairs, as when groups of points lie "
        "far apart, or when two sets of masses nearly agree"
    )


def _solved(statement: Statement, options: Options, kept: Kept | None) -> AnyResult:
    home = runtime.common_device(statement.sets)
    tried = options.dense and home is None and not options.progress and not kept
    if tried and (small := solvers.in_one_call(statement)):
        return small
    bar = _bar(statement) if options.progress else None
    try:
        with runtime.device_of(home):
            on_gpu = takes_gpu(options, solvers.size_of(statement))
            result = _on_gpu(statement, options, kept, bar) if on_gpu else None
            if result is None:
                result = _on_cpu(statement, options, kept, bar, tried)
            return result if home is None else _back_on_device(result, options)
    finally:
        if bar:
            bar.close()


def on_host(work: Callable[[Backend], Value], size: int, like: Array) -> Value:
    """Do work that has no proof, and so needs the CPU. The result goes where `like` is."""
    options = checked_options(backend="numpy")
    with runtime.device_of(like), contextlib.closing(Run(options.workers)) as run:
        result = run.interruptibly(lambda: work(CpuBackend(run)), size)
        return _back_on_device(result, options) if on_device(like) else result


def _bar(statement: Statement) -> SearchBar:
    size, unit = min(statement.sizes), statement.unit
    if statement.objective == LEAST_SUM and statement.order == math.inf:
        return SearchBar(size, "total", lambda total: total / float(unit.ticks) ** statement.power)
    return SearchBar(size, "distance", unit.reported)


def _on_cpu(
    statement: Statement, options: Options, kept: Kept | None, bar: SearchBar | None, tried: bool
) -> AnyResult:
    statement = statement._replace(sets=list(map(to_host, statement.sets)))

    def solve() -> AnyResult:
        backend = CpuBackend(run)
        prepared = kept.prepared(backend, statement) if kept else None
        return solvers.solve(backend, statement, options, prepared, tried or bool(kept))

    with contextlib.closing(Run(options.workers, bar)) as run:
        return run.interruptibly(solve, solvers.work_of(statement))


def takes_gpu(options: Options, size: int) -> bool:
    if options.backend == "cupy":
        runtime.require()
        return True
    return options.backend == "auto" and size >= GPU_THRESHOLD and not runtime.obstacle()


def _on_gpu(
    statement: Statement, options: Options, kept: Kept | None, bar: SearchBar | None
) -> AnyResult | None:
    """The result, or None if the CPU should take over."""
    strict = options.backend == "cupy"
    try:
        result = _proved(statement, options, kept, bar)
        return moved(result, to_host) if runtime.common_device(statement.sets) is None else result
    except Exception as error:
        short = runtime.out_of_memory(error)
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


def _back_on_device(result: Value, options: Options) -> Value:
    try:  # labels may be text, which no device holds
        return moved(result, lambda x: runtime.adopt(x) if x.dtype.kind in "biuf" else x)
    except Exception as error:
        if options.backend == "cupy":
            raise
        warn(f"the GPU cannot take the result ({error}), so it is on the host", RuntimeWarning)
        return result


def _proved(
    statement: Statement, options: Options, kept: Kept | None, bar: SearchBar | None
) -> AnyResult:
    """Solve and then verify, so that a fault on a GPU gives an error and not a wrong number."""
    from .._gpu.backend import GpuBackend

    if statement.objective == LEAST_SUM:
        return _with_gpu_products(statement, options, bar)
    sets = kept.on_gpu() if kept else list(map(runtime.adopt, statement.sets))
    backend, statement = GpuBackend(Run(1, bar)), statement._replace(sets=sets)
    prepared = kept.prepared(backend, statement) if kept else None
    result = solvers.solve(backend, statement, options, prepared)
    with backend.run.stage("verify"):
        check(statement, result)
    return result


def _with_gpu_products(statement: Statement, options: Options, bar: SearchBar | None) -> AnyResult:
    from .._gpu.products.multiplier import GpuMultiplier, MultiplyingBackend

    if problem := runtime.cublas_obstacle():
        raise runtime.GpuUnavailableError(f"cannot make the products on the GPU: {problem}")
    statement = statement._replace(sets=list(map(to_host, statement.sets)))

    work = solvers.work_of(statement)
    with (
        contextlib.closing(Run(options.workers, bar)) as run,
        contextlib.closing(GpuMultiplier()) as multiplier,
    ):
        backend = MultiplyingBackend(run, multiplier)
        result = run.interruptibly(lambda: solvers.solve(backend, statement, options), work)
    watched(lambda: check(statement, result), work)
    return result
