"""SciPy's interface to the assignment problem, for one matrix or a stack of them."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._core.arrays import on_device, to_host
from .._core.layout import Array
from .._core.statement import LEAST_SUM, WHOLE
from .._core.threads.run import NEVER_HALTED, Run
from .._cpu.backend import CpuBackend
from .._inputs.graphs import require_entries
from .._inputs.objects import as_array, tensors_in, without_tensor
from .._inputs.options import Options, checked_options
from .._inputs.statements import of_costs
from .._problems.solvers import work_of
from .._problems.sums.matrices import solve_in_any_range
from .._sums.dense import assign_stack, is_small
from .items import Items


def assign_as_scipy(given: Any, maximize: bool, workers: Any) -> tuple[Array, Array]:
    given = without_tensor(given)
    if hasattr(given, "tocsr"):
        return _assign_large(given, maximize, checked_options(workers=workers))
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
    stack = _Stack(costs if costs.ndim == 3 else costs[None], maximize)
    options = checked_options(workers=workers)
    if costs.ndim == 3:
        stack.solve_all(options, costs.size // 2)
    elif len(stack.in_one_call(range(1), NEVER_HALTED)):
        return _assign_large(costs, maximize, options)
    return tuple(stack.pairs if costs.ndim == 3 else stack.pairs[:, 0])


class _Stack(Items):
    def __init__(self, stack: Array, maximize: bool) -> None:
        super().__init__(len(stack), 0.0)
        self._stack, self._maximize = stack, maximize
        self.pairs = np.empty((2, len(stack), min(stack.shape[1:])), np.int64)

    def name(self, k: int) -> str:
        return f"matrix {k} of the stack"

    @contextlib.contextmanager
    def naming(self, k: int) -> Iterator[None]:
        try:
            yield
        except ValueError as error:  # The message must still begin with SciPy's words.
            raise ValueError(f"{error} (in {self.name(k)})") from None

    def in_one_call(self, share: range, halt: Array) -> Any:
        part = slice(share.start, share.stop)
        if not self.pairs.size or not is_small(*sorted(self._stack.shape[1:])):
            return share if self.pairs.size else ()
        rows, columns = self.pairs[:, part]
        done = assign_stack(self._stack[part], self._maximize, rows, columns, halt)
        return share.start + np.flatnonzero(~done)

    def solve(self, k: int, options: Options, halt: Array | None) -> float:
        self.pairs[:, k] = _assign_large(self._stack[k], self._maximize, options, halt)
        return 0.0


def _assign_large(
    costs: Any, maximize: bool, options: Options, halt: Array | None = None
) -> tuple[Array, Array]:
    """By the general solver, which also says what is wrong with a matrix that has no assignment."""
    statement = of_costs(LEAST_SUM, WHOLE, costs, maximize=maximize)
    try:
        with contextlib.closing(Run(options.workers, None, halt)) as run:
            work = work_of(statement)
            return run.interruptibly(
                lambda: solve_in_any_range(CpuBackend(run), statement, options), work
            )[:2]
    except ValueError as error:  # Callers may look for SciPy's words.
        try:
            require_entries(statement.matrix, maximize)
        except ValueError as invalid:
            raise ValueError(f"matrix contains invalid numeric entries: {invalid}") from None
        raise ValueError(f"cost matrix is infeasible: {error}") from None
