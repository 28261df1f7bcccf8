"""SciPy's interface to the assignment problem, for one matrix or a stack of them."""

import contextlib
from typing import Any

import numpy as np

from .._core.arrays import on_device, to_host
from .._core.layout import Array
from .._core.statement import COSTS, LEAST_SUM
from .._core.threads.run import NEVER_HALTED, Run
from .._cpu.backend import CpuBackend
from .._inputs.graphs import require_entries
from .._inputs.objects import as_array, tensors_in, without_tensor
from .._inputs.options import checked_options
from .._inputs.statements import of_costs
from .._problems import matrix_sum
from .._problems.solvers import work_of
from .._sums.dense import assign_stack, is_small


def assign_as_scipy(given: Any, maximize: bool, workers: Any) -> tuple[Array, Array]:
    given = without_tensor(given)
    if hasattr(given, "tocsr"):
        return _assign_large(given, maximize, checked_options(workers=workers).workers)
    costs = (
        to_host(as_array("cost", given))
        if on_device(given) or tensors_in(given)
        else np.asarray(given)
    )
    if costs.ndim not in (2, 3):
        raise ValueError(
            f"expected a matrix (2-D array), or a stack of them, got a {costs.ndim} array"
        )
    # SciPy lets NumPy convert a list, but an array only where that is safe.
    listed = not isinstance(given, np.ndarray) and costs.dtype.kind != "c"
    costs = costs.astype(float, casting="unsafe" if listed else "safe", copy=False)
    stack, size = costs if costs.ndim == 3 else costs[None], min(costs.shape[-2:])
    rows, columns = pairs = np.empty((2, len(stack), size), np.int64)
    small = is_small(*sorted(costs.shape[-2:]))
    at_once = size and costs.ndim == 2 and small and workers is None  # A `Run` would take longer.
    if at_once and assign_stack(stack, maximize, rows, columns, NEVER_HALTED)[0]:
        return rows[0], columns[0]
    count = checked_options(workers=workers).workers
    if costs.ndim == 2:
        return _assign_large(costs, maximize, count) if size else (rows[0], columns[0])

    def some(first: int, stop: int) -> None:
        part = slice(first, stop)
        done = np.zeros(stop - first, bool)
        if small:
            done = assign_stack(stack[part], maximize, rows[part], columns[part], run.halt)
        for k in first + np.flatnonzero(~done):
            run.check()
            try:
                pairs[:, k] = _assign_large(
                    stack[k], maximize, max(count // len(stack), 1), run.halt
                )
            except ValueError as error:
                raise ValueError(f"{error} (in matrix {k} of the stack)") from None

    if size:
        with contextlib.closing(Run(count)) as run:
            run.interruptibly(
                lambda: run.spread(some, len(stack), stack.size // 2), stack.size // 2
            )
    return rows, columns


def _assign_large(
    costs: Any, maximize: bool, workers: int, halt: Array | None = None
) -> tuple[Array, Array]:
    """By the general solver, which also says what is wrong with a matrix that has no assignment."""
    statement = of_costs(LEAST_SUM, COSTS, costs, maximize=maximize)
    try:
        with contextlib.closing(Run(workers)) as run:
            run.halt = run.halt if halt is None else halt
            work = work_of(statement) if halt is None else 0
            return run.interruptibly(
                lambda: matrix_sum.pairs_alone(CpuBackend(run), statement), work
            )
    except ValueError as error:  # Callers may look for SciPy's words.
        try:
            require_entries(statement.matrix, maximize)
        except ValueError as invalid:
            raise ValueError(f"matrix contains invalid numeric entries: {invalid}") from None
        raise ValueError(f"cost matrix is infeasible: {error}") from None
