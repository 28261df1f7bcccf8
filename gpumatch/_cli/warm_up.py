"""`gpumatch compile`: fills the compile cache, by solving a small problem of every kind."""

import functools
import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import Any

import numpy as np

import gpumatch

from .._core.layout import Array
from .._jit.events import on_compiling
from .._sums.simplex.subtrees import subtree_ranges

_CPU: dict[str, Any] = {"backend": "numpy"}
_PASSES = 3  # at most; processes that save one kernel at once can undo each other's entry


def _sets(size: int, dimension: int = 2, shift: float = 0.0) -> list[Array]:
    a, b = np.random.default_rng(0).random((2, size, dimension))
    return [a, b + shift]


def _solve(solver: Callable[..., Any], *given: Any, **options: Any) -> None:
    solver(*given, **options).verify(*given[:2])


def _small() -> None:
    sets = _sets(20)
    _solve(gpumatch.bottleneck_matching, *sets, **_CPU)
    _solve(gpumatch.diagram_matching, *sets, **_CPU)
    for kind, order in (("points", np.inf), ("diagrams", np.inf), ("diagrams", 1)):
        gpumatch.pairwise_distances(sets, kind=kind, order=order)


def _points(method: str) -> None:
    for size, shift, eps in ((20_000, 0.0, 0.0), (5000, 3.0, 0.0), (5000, 0.1, 0.5)):
        rough = eps or (shift and method == "compact-network")
        options = {"method": method, "eps": float(rough), **_CPU}
        _solve(gpumatch.bottleneck_matching, *_sets(size, 2, shift), **options)
    _solve(
        gpumatch.bottleneck_matching,
        *_sets(3000),
        method=method,
        memory_limit=1e7 * (method == "compact-network"),
        **_CPU,
    )
    _solve(gpumatch.diagram_matching, *_sets(3000), method=method, **_CPU)


def _many_dimensions() -> None:
    for sets in (_sets(3000, 64), [x + 1e3 * (x[:, :1] > 0.9) for x in _sets(3000, 64)]):
        _solve(gpumatch.bottleneck_matching, *sets, **_CPU)
        _solve(gpumatch.bottleneck_transport, *sets)


def _amounts() -> None:
    for shift in (0.0, 1.0):
        a, b = _sets(5000, 2, shift)
        _solve(gpumatch.bottleneck_transport, a, b[:3001])
        _solve(gpumatch.bottleneck_matching, a, b[:50], capacity=100, **_CPU)


def _sums() -> None:
    a, b = _sets(3000)
    for size in (20, 3000):
        _solve(gpumatch.least_sum_matching, a[:size], b[:size])
        _solve(gpumatch.least_sum_matching, a[:size], b[:size], penalty=0.01)
        _solve(gpumatch.diagram_matching, a[:size], b[:size], order=2)
    _solve(gpumatch.least_sum_matching, a, b[:30], capacity=200, radius=0.1)
    _solve(gpumatch.least_sum_matching, a, np.r_[a[:9], b], power=1)
    _solve(gpumatch.least_sum_matching, a[:2000, 0], b[:, 0])
    _solve(gpumatch.least_sum_transport, a, b[:2000], mass_a=a[:, 0])
    _solve(gpumatch.least_sum_transport, a, b[:2000], outliers=0.2)
    gpumatch.wasserstein_distance([a[:20], a[:30]], b[:20])
    gpumatch.wasserstein_distance(a[:, 0], b[:, 0])
    subtree_ranges(np.arange(1), np.arange(1, 2), 2)  # Only PyTorch's second derivatives use this.
    for solver in (gpumatch.least_sum_transport, gpumatch.bottleneck_transport):
        _solve(solver, a[:, 0], b[:2000, 0])


def _sums_by_rows() -> None:
    for dimension in (16, 400):  # The products are in single precision, and then in double.
        a, b = _sets(600, dimension)
        for limit in (None, 1e5):
            _solve(gpumatch.least_sum_matching, a, b, memory_limit=limit)
            _solve(gpumatch.least_sum_transport, a, b[:550], memory_limit=limit)
    a, b = _sets(600, 16)
    for limit in (None, 1e5):
        _solve(gpumatch.least_sum_matching, a, b, metric="cityblock", memory_limit=limit)
    _solve(gpumatch.least_sum_transport, a, b[:550], metric="cityblock")


def _sums_of_matrices() -> None:
    from scipy.sparse import csr_array

    a, b = _sets(900, 1)
    for matrix in (costs := abs(a - b.T), costs.astype(np.float32), csr_array(costs)):
        _solve(gpumatch.least_sum_assignment, matrix)
        _solve(gpumatch.matrix_transport, matrix[:550])
        _solve(gpumatch.bottleneck_assignment, matrix, capacity=2)
    _solve(gpumatch.least_sum_assignment, costs[:20, :20])
    _solve(gpumatch.least_sum_assignment, np.where(costs < 0.1, costs, 1e18))


def _matrices() -> None:
    from scipy.sparse import csr_array

    costs = np.random.default_rng(0).random((400, 400))
    wide = csr_array(costs)
    wide.indices, wide.indptr = wide.indices.astype(np.int64), wide.indptr.astype(np.int64)
    for matrix in (costs, csr_array(costs), wide):
        _solve(gpumatch.bottleneck_assignment, matrix)
    for graph in (csr_array(costs < 0.005), csr_array(costs < 0.08)):
        for method in ("push-relabel", "lahn-raghvendra"):
            _solve(gpumatch.maximum_matching, graph, method=method, **_CPU)
        _solve(gpumatch.maximum_matching, graph, weights=graph, **_CPU)


# The first few share no kernels, so that they can be compiled side by side.
_JOBS: dict[str, Callable[[], None]] = {
    "push-relabel": functools.partial(_points, "push-relabel"),
    "small inputs": _small,
    "matrices and graphs": _matrices,
    "least sums": _sums,
    "lahn-raghvendra": functools.partial(_points, "lahn-raghvendra"),
    "masses and capacities": _amounts,
    "compact-network": functools.partial(_points, "compact-network"),
    "many dimensions": _many_dimensions,
    "least sums in many dimensions": _sums_by_rows,
    "least sums of matrices": _sums_of_matrices,
}


def _compiles(name: str) -> bool:
    """Run a job, and say whether it had anything to compile."""
    events: list[bool] = []
    with on_compiling(lambda: events.append(True)):
        _JOBS[name]()
    return bool(events)


def fill_cache(workers: int, show: Callable[[float, str], None]) -> bool:
    """Compile every job. Returns whether new processes then find everything in the cache."""
    for turn in range(_PASSES):
        with ProcessPoolExecutor(
            min(workers, len(_JOBS)), multiprocessing.get_context("spawn")
        ) as pool:
            jobs, compiled = {pool.submit(_compiles, name): name for name in _JOBS}, False
            for done, job in enumerate(as_completed(jobs), 1):
                compiled |= job.result()
                share = done / len(jobs)
                show(
                    0.9 + share / 10 if turn else 0.9 * share,
                    f"{'checked' if turn else 'compiled'} {jobs[job]}",
                )
        if not compiled:
            return True
    return False
