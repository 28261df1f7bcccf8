"""Cuts a distance matrix into blocks, and has an executor fill them."""

import contextlib
import itertools
import math
import queue
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import on_device, to_host
from .._core.layout import Array
from .._core.warn import silenced
from .._gpu import runtime
from .blocks import Item, Job, Masses, Switch, block_distances
from .execute import takes_gpu
from .items import renamed
from .progress import Bar

_TILES = 8  # along each side of the matrix at least: enough blocks to share out evenly
_BLOCK_POINTS = 2_000_000  # summed over a block's pairs: some seconds of work
_PAIR_POINTS = 20  # the fixed cost of one pair, in points
_WAITING = 3  # times the input: what the unfinished blocks may hold


class _Block(NamedTuple):
    rows: slice
    columns: slice  # among all the items
    pairs: int


class _Here(Executor):
    """An executor that works in the caller's thread, which owns the current device and stream."""

    def submit(self, function: Callable[..., Any], /, *given: Any, **named: Any) -> Future[Any]:
        future = Future[Any]()
        future.set_result(function(*given, **named))
        return future


def distance_matrix(
    job: Job,
    items: list[tuple[str, Array, Masses]],
    others: list[tuple[str, Array, Masses]] | None,
    executor: Executor | None,
) -> Array:
    """The distances from named arrays, with their masses, to others or among themselves."""
    named = items + (others or [])
    home = next((array for _, array, _ in named if on_device(array)), None)
    with runtime.device_of(home):
        largest = sum(sorted(len(array) for _, array, _ in named)[-2:])
        on_gpu = executor is None and takes_gpu(job.options, largest)
    every = [
        Item(name, _on_device_of(array, home if on_gpu else None), masses)
        for name, array, masses in named
    ]
    first = 0 if others is None else len(items)  # of the columns
    matrix = np.zeros((len(items), len(every) - first))
    total = math.comb(len(items), 2) if others is None else matrix.size
    if not total:
        return matrix
    options, done = job.options, 0
    each = options._replace(workers=max(1, options.workers // total), progress=False)
    blocks = _blocks(every, len(items), first, options.workers)
    with contextlib.ExitStack() as cleanup:
        bar = cleanup.enter_context(contextlib.closing(Bar())) if options.progress else None
        if on_gpu:
            cleanup.enter_context(runtime.device_of(home))
            executor, each = _Here(), options._replace(progress=False)
        elif executor is None:
            executor = ThreadPoolExecutor(options.workers)
            cleanup.callback(executor.shutdown, wait=False)
        outcomes = cleanup.enter_context(
            contextlib.closing(_outcomes(job._replace(options=each), every, blocks, executor))
        )
        for (rows, columns, pairs), distances in outcomes:
            matrix[rows, columns.start - first : columns.stop - first] = distances
            done += pairs
            if bar:
                bar.show(done / total, f"{done:,} of {total:,} pairs")
    if others is None:
        matrix += matrix.T.copy()
    return matrix


def _on_device_of(array: Array, home: Array | None) -> Array:
    """The array itself if it is on the same device as `home`, and otherwise on the host."""
    if home is not None and on_device(array) and array.device == home.device:
        return array
    with runtime.device_of(array):
        return to_host(array)


def _blocks(items: list[Item], rows: int, first: int, workers: int) -> Iterator[_Block]:
    sides = items[:rows], items[first:]
    pair_size = sum(sum(len(item.array) for item in side) / len(side) for side in sides)
    most = math.isqrt(int(_BLOCK_POINTS / (pair_size + _PAIR_POINTS)))
    side = max(1, min(most, max(map(len, sides)) // max(_TILES, workers)))
    for i in range(0, rows, side):
        for j in range(first or i, len(items), side):
            height, width = min(side, rows - i), min(side, len(items) - j)
            if pairs := math.comb(height, 2) if i == j else height * width:
                yield _Block(slice(i, i + height), slice(j, j + width), pairs)


def _outcomes(
    job: Job, items: list[Item], blocks: Iterator[_Block], executor: Executor
) -> Generator[tuple[_Block, Array], None, None]:
    """Each block with its distances, as they are finished. Only so many wait at a time."""
    handles, switch = _handles(items, executor), Switch()
    sizes = [0, *itertools.accumulate(item.array.nbytes + 1 for item in items)]
    busy = math.inf if handles is not items else 2 * _workers(executor, job.options.workers)
    pending: dict[Future[Array], tuple[_Block, int]] = {}
    finished, held = queue.SimpleQueue[Future[Array]](), 0

    def collect() -> tuple[_Block, Array]:
        nonlocal held
        while True:
            with contextlib.suppress(queue.Empty):
                future = finished.get(timeout=0.1)  # Windows delivers no Ctrl-C to an endless wait
                break
        block, size = pending.pop(future)
        held -= size
        return block, _result(future, items, block)

    try:
        for block in blocks:
            size = sum(sizes[part.stop] - sizes[part.start] for part in block[:2])
            while len(pending) >= busy and held + size > _WAITING * sizes[-1]:
                yield collect()
            columns = None if block.rows == block.columns else handles[block.columns]
            future = executor.submit(block_distances, job, handles[block.rows], columns, switch)
            pending[future], held = (block, size), held + size
            future.add_done_callback(finished.put)
            while not finished.empty():
                yield collect()
        while pending:
            yield collect()
    finally:
        switch.halt[0] = 1
        for future in pending:
            future.cancel()


def _handles(items: list[Item], executor: Executor) -> list[Any]:
    """What a block is to carry. Dask is sent each item once, and blocks then only name it.

    They go as tasks, since data that is scattered is gone with the worker that holds it.
    """
    client = getattr(executor, "_client", None)
    if not type(executor).__module__.startswith("distributed.") or client is None:
        return items
    terms = getattr(executor, "_kwargs", {}) | {"pure": False}  # such as which workers it may use
    with silenced():  # Dask would advise scattering a large item
        return [client.submit(_item, item, **terms) for item in items]


def _item(item: Item) -> Item:
    return item


def _workers(executor: Executor, otherwise: int) -> int:
    stated = (getattr(executor, name, None) for name in ("_max_workers", "num_workers"))
    return next((count for count in stated if isinstance(count, int)), otherwise)


def _result(future: Future[Array], items: list[Item], block: _Block) -> Array:
    """A block's distances. If the executor failed, and not a pair, the error names the block."""
    try:
        return future.result()
    except Exception as error:
        if hasattr(error, "where"):
            raise
        spans = (f"{items[part][0].name} to {items[part][-1].name}" for part in block[:2])
        raise renamed(error, " against ".join(spans)) from error
