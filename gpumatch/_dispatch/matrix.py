"""Cuts a distance matrix into blocks, and has an executor fill them."""

import contextlib
import copy
import itertools
import math
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.arrays import to_host
from .._core.layout import Array
from .._core.run import Run
from .._inputs.options import Options
from .._problems.task import DistanceTask
from .blocks import Block, Item, prepare_item
from .processes import ProcessPool
from .progress import Bar

_TILES = 8  # along each side of the matrix at least: enough blocks to share out evenly
_BLOCK_POINTS = 2_000_000  # summed over a block's pairs: some seconds of work
_CALL_POINTS = 500  # the fixed cost of one pair, in points
_HOLDS_THE_GIL = 20_000  # points in a pair, below which threads would mostly wait for each other
_WORTH_PROCESSES = 1_000_000  # points summed over all pairs, from which starting some pays


def distance_matrix(
    task: DistanceTask[Any],
    items: list[tuple[str, Array]],
    others: list[tuple[str, Array]] | None,
    executor: Executor | None,
) -> Array:
    """Between named arrays; with no others, between the items."""
    named = [(name, to_host(array)) for name, array in items + (others or [])]
    run, size = Run(task.options.workers), sum(len(array) for _, array in named)
    prepared = run.interruptibly(
        lambda: run.map(lambda item: prepare_item(task, *item), named, size), size
    )
    rows, columns = prepared[: len(items)], None if others is None else prepared[len(items) :]
    matrix = np.zeros((len(items), len(items if others is None else others)))
    if matrix.size:
        _fill(matrix, task, rows, columns, executor)
    return matrix


def _fill(
    matrix: Array,
    task: DistanceTask[Any],
    rows: list[Item],
    columns: list[Item] | None,
    executor: Executor | None,
) -> None:
    options = task.options
    symmetric, columns = columns is None, columns or rows
    total = math.comb(len(rows), 2) if symmetric else matrix.size
    pair_size = sum(sum(len(item.array) for item in side) / len(side) for side in (rows, columns))
    most = math.isqrt(int(_BLOCK_POINTS / (pair_size + _CALL_POINTS)))
    side = max(1, min(most, max(matrix.shape) // max(_TILES, options.workers)))
    each = copy.copy(task)
    each.options = replace(
        options, workers=max(1, options.workers // max(total, 1)), progress=False
    )
    blocks = {
        (i, j): Block(each, rows[i : i + side], columns[j : j + side], symmetric and i == j)
        for i, j in itertools.product(range(0, len(rows), side), range(0, len(columns), side))
        if not symmetric or j >= i + (side == 1)
    }
    bar, done = Bar() if options.progress else None, 0
    with contextlib.ExitStack() as cleanup:
        if bar:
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
            if bar:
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
