"""SciPy's interface to the assignment problem, for one matrix, or a stack or list of them."""

import contextlib
import math
from typing import Any

import numpy as np

from .._core.arrays import on_device, to_host
from .._core.layout import Array
from .._core.statement import LEAST_SUM, WHOLE
from .._core.threads.run import Run
from .._cpu.backend import CpuBackend
from .._inputs.graphs import require_entries
from .._inputs.objects import as_array, tensors_in, without_tensor
from .._inputs.options import Options, checked_options
from .._inputs.statements import of_costs
from .._problems.solvers import work_of
from .._problems.sums.matrices import solve_in_any_range
from .._sums.small_matrices import assign_stack, fits
from .items import Items


def assign_as_scipy(given: Any, maximize: bool, workers: Any) -> tuple[Any, Any]:
    if workers is not None and not (type(workers) is int and workers > 0):
        checked_options(workers=workers)
    if _is_ragged(given):
        matrices = _Matrices(given, maximize, [[None] * len(given) for _ in range(2)])
        work = sum(math.prod(getattr(x, "shape", ())) for x in given) // 2
    elif (costs := _as_costs(given)).ndim == 2:
        pairs = _assign_small(costs, maximize)
        return pairs or _assign_large(costs, maximize, checked_options(workers=workers))
    else:
        pairs = np.empty((2, len(costs), min(costs.shape[1:])), np.int64)
        matrices, work = _Matrices(costs, maximize, pairs), costs.size // 2
    matrices.solve_all(checked_options(workers=workers), work)
    return tuple(matrices.pairs)


def _is_ragged(given: Any) -> bool:
    """Whether it is a list of matrices that do not make one array."""
    if not isinstance(given, list | tuple) or not given or len(_shape(given[0])) != 2:
        return False
    return len(set(map(_shape, given))) > 1 or any(hasattr(x, "tocsr") for x in given)


def _shape(matrix: Any) -> tuple[int, ...]:
    return tuple(matrix.shape) if hasattr(matrix, "shape") else np.shape(matrix)


def _as_costs(given: Any, axes: tuple[int, ...] = (2, 3)) -> Any:
    """A sparse matrix, or an array on the host. Floats stay as they are, since they may be many."""
    costs = given if type(given) is np.ndarray else without_tensor(given)
    if type(costs) is not np.ndarray and not hasattr(costs, "tocsr"):
        held = on_device(costs) or tensors_in(costs)
        costs = to_host(as_array("cost", costs)) if held else np.asarray(costs)
        # SciPy lets NumPy convert a list, but an array only where that is safe.
        if not isinstance(given, np.ndarray) and costs.dtype.kind not in "cf":
            costs = costs.astype(float)
    if costs.ndim not in axes:
        raise ValueError(
            f"expected a matrix (2-D array), or a stack of them, got a {costs.ndim} array"
        )
    return costs if costs.dtype.char in "fd" else costs.astype(float, casting="safe")


def _assign_small(costs: Any, maximize: bool) -> Any:
    if type(costs) is not np.ndarray or not fits(*costs.shape):
        return None if math.prod(costs.shape) else tuple(np.empty((2, 0), np.int64))
    pairs, _, left = assign_stack(costs[None], -1.0 if maximize else 1.0)
    return None if left else (pairs[0, 0], pairs[1, 0])


class _Matrices(Items):
    """A stack or a list. `pairs` has a place for the rows of each, and one for its columns."""

    def __init__(self, matrices: Any, maximize: bool, pairs: Any) -> None:
        super().__init__(len(matrices), 0.0)
        self._matrices, self._maximize, self.pairs = matrices, maximize, pairs

    def name(self, k: int) -> str:
        return f"matrix {k} of the {'list' if isinstance(self.pairs, list) else 'stack'}"

    def renamed(self, error: Exception, k: int) -> Exception:
        """The message must still begin with SciPy's words."""
        kind = ValueError if isinstance(error, ValueError) else None
        return kind(f"{error} (in {self.name(k)})") if kind else super().renamed(error, k)

    def in_one_call(self, share: range, halt: Array) -> Any:
        if isinstance(self.pairs, list) or not fits(*self._matrices.shape[1:]):
            return share
        part, sign = slice(share.start, share.stop), -1.0 if self._maximize else 1.0
        self.pairs[:, part] = assign_stack(self._matrices[part], sign, halt)[0]
        return share.start + np.flatnonzero(self.pairs[0, part, 0] < 0)

    def solve(self, k: int, options: Options, halt: Array | None) -> float:
        costs = _as_costs(self._matrices[k], (2,))
        pairs = _assign_small(costs, self._maximize)
        pairs = pairs or _assign_large(costs, self._maximize, options, halt)
        self.pairs[0][k], self.pairs[1][k] = pairs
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
