"""A matrix of distances among many point sets or diagrams."""

import contextlib
import itertools
import math
from collections.abc import Iterable
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.arrays import to_host
from .._core.layout import Array
from .._core.run import Run
from .blocks import Block, Item, prepare_item
from .inputs import diagram, point_sets
from .options import Options, checked_options, choice
from .processes import ProcessPool
from .progress import Bar

_TILES = 8  # along each side of the matrix at least: enough blocks to share out evenly
_BLOCK_POINTS = 2_000_000  # summed over a block's pairs: some seconds of work
_CALL_POINTS = 500  # the fixed cost of one pair, in points
_HOLDS_THE_GIL = 20_000  # points in a pair, below which threads would mostly wait for each other
_WORTH_PROCESSES = 1_000_000  # points summed over all pairs, from which starting some pays


def pairwise_distances(
    items: Iterable[Any],
    others: Iterable[Any] | None = None,
    *,
    kind: str = "points",
    executor: Executor | None = None,
    eps: float = 0.0,
    metric: str | None = None,
    method: str = "auto",
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
    memory_limit: float | None = None,
) -> Array:
    """The bottleneck distance from each item to each of the others, as a NumPy matrix.

    Parameters
    ----------
    items, others : sequences of point sets, or of diagrams
        With no others, the matrix is symmetric with a zero diagonal, as scikit-learn's
        metric="precomputed" expects.
    kind : {"points", "diagrams"}
    executor : concurrent.futures.Executor, optional
        Runs the blocks of pairs, and is left open: `client.get_executor()` for a Dask cluster.
        By default they run on `workers` cores of this machine.
    metric : str, optional
        By default "euclidean" for points; diagrams are always "chebyshev".

    The other options are those of `bottleneck_matching`.

    Examples
    --------
    >>> pairwise_distances([[0, 1], [0, 3], [2, 3]])
    array([[0., 2., 2.],
           [2., 0., 2.],
           [2., 2., 0.]])
    """
    if choice("kind", kind, ("points", "diagrams")) == "diagrams":
        choice("metric", metric, (None, "chebyshev"))
    options = checked_options(
        eps=eps,
        metric="euclidean" if metric is None else metric,
        method=method,
        backend=backend,
        workers=workers,
        progress=progress,
        memory_limit=memory_limit,
    )
    if hasattr(executor, "get_executor"):  # a Dask client's own futures are of another kind
        executor = executor.get_executor()  # type: ignore[union-attr]
    if not (executor is None or hasattr(executor, "submit")):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    named = {f"items[{k}]": item for k, item in enumerate(items)}
    count = len(named)
    if others is not None:
        named |= {f"others[{k}]": item for k, item in enumerate(others)}
    prepared = _prepare(kind, named, options)
    rows, columns = prepared[:count], prepared[count:] if others is not None else None
    matrix = np.zeros((count, count if columns is None else len(columns)))
    if matrix.size:
        _fill(matrix, kind, rows, columns, options, executor)
    return matrix


def _prepare(kind: str, named: dict[str, Any], options: Options) -> list[Item]:
    arrays = point_sets(**named) if kind == "points" else [diagram(*item) for item in named.items()]
    run, size = Run(options.workers), sum(map(len, arrays))
    pairs = [(name, to_host(array)) for name, array in zip(named, arrays, strict=True)]
    return run.interruptibly(
        lambda: run.map(lambda pair: prepare_item(kind, *pair), pairs, size), size
    )


def _fill(
    matrix: Array,
    kind: str,
    rows: list[Item],
    columns: list[Item] | None,
    options: Options,
    executor: Executor | None,
) -> None:
    symmetric, columns = columns is None, columns or rows
    total = math.comb(len(rows), 2) if symmetric else matrix.size
    pair_size = sum(sum(len(item.array) for item in side) / len(side) for side in (rows, columns))
    most = math.isqrt(int(_BLOCK_POINTS / (pair_size + _CALL_POINTS)))
    side = max(1, min(most, max(matrix.shape) // max(_TILES, options.workers)))
    each = replace(options, workers=max(1, options.workers // max(total, 1)), progress=False)
    blocks = {
        (i, j): Block(kind, rows[i : i + side], columns[j : j + side], symmetric and i == j, each)
        for i, j in itertools.product(range(0, len(rows), side), range(0, len(columns), side))
        if not symmetric or j >= i + (side == 1)
    }
    bar, done = Bar(), 0
    with contextlib.ExitStack() as cleanup:
        cleanup.callback(bar.close)
        if executor is None:
            executor = _local_executor(options, pair_size, total)
            cleanup.callback(executor.shutdown, wait=False, cancel_futures=True)
        futures = {
            executor.submit(Block.distances, block): corner for corner, block in blocks.items()
        }

        @cleanup.callback
        def stop_what_is_left() -> None:
            for future, corner in futures.items():
                if not future.done():
                    future.cancel()
                    blocks[corner].abandon()

        for future in as_completed(futures):
            i, j = futures[future]
            matrix[i : i + side, j : j + side] = blocks[i, j].outcome(future)
            done += len(blocks[i, j].pairs())
            if options.progress:
                bar.show(done / max(total, 1), f"{done:,} of {total:,} pairs")
    if symmetric:
        matrix += matrix.T.copy()


def _local_executor(options: Options, pair_size: float, pairs: int) -> Executor:
    if options.workers == 1 or options.backend == "cupy":
        return ThreadPoolExecutor(1)
    if pair_size >= _HOLDS_THE_GIL:
        return ThreadPoolExecutor(options.workers)
    if (pair_size + _CALL_POINTS) * pairs >= _WORTH_PROCESSES and ProcessPool.can_start():
        return ProcessPool(options.workers)
    return ThreadPoolExecutor(1)
