"""The best exchange within each group of 16 points of A: a tiny assignment problem in vectors.

The Hungarian method of `_sums/dense.py` would do, but takes 1.3 to 1.9 times as long on such
groups: here a whole search stays in registers.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.geometry.metric import EUCLIDEAN, Ball, accumulate
from .._core.layout import FREE, Array
from .._jit import lanes
from .._jit.compiler import inline, kernel
from .._jit.lanes import WIDTH


class Sweep(NamedTuple):
    """Points of A in a spatial order. A group takes one from each of 16 runs of `stride`."""

    a: Array
    b: Array
    mate_a: Array
    stride: int
    offsets: Array  # which point of each run is in the first group


class ExchangeScratch(NamedTuple):
    columns: Array  # the group's points of A
    rows: Array  # and their mates
    owner: Array  # the row that has each column
    column_of: Array
    via: Array  # the row from which the search came to each column
    prices: Array
    coordinates: Array
    costs: Array


def new_exchange_scratch(dimension: int) -> ExchangeScratch:
    columns, rows, owner, column_of, via = np.empty((5, WIDTH), np.int32)
    return ExchangeScratch(
        columns,
        rows,
        owner,
        column_of,
        via,
        np.empty(WIDTH),
        np.zeros((dimension, WIDTH)),
        np.empty((WIDTH, WIDTH)),
    )


@kernel
def exchange(
    ball: Ball, sweep: Sweep, first: int, stop: int, work: ExchangeScratch
) -> tuple[float, float]:
    """Improve these groups. Returns their cost before and after, in units of radius squared."""
    total_before = total_after = 0.0
    for group in range(first, stop):
        columns, rows = _gather(sweep, group, work)
        before = after = 0.0
        for row in range(rows):
            _fill_costs(ball, sweep.b, work, row)
            before += work.costs[row, work.column_of[row]]
        if _assign(work, rows, (1 << columns) - 1):
            for row in range(rows):
                after += work.costs[row, work.column_of[row]]
            if after < before:
                for column in range(columns):
                    owner = work.owner[column]
                    sweep.mate_a[work.columns[column]] = work.rows[owner] if owner >= 0 else FREE
            total_before, total_after = total_before + before, total_after + min(before, after)
    return total_before, total_after


@inline
def _gather(sweep: Sweep, group: int, work: ExchangeScratch) -> tuple[int, int]:
    window, turn = group // sweep.stride * sweep.stride * WIDTH, group % sweep.stride
    columns = rows = 0
    for run in range(WIDTH):
        offset = turn + sweep.offsets[run]
        a = (
            window
            + run * sweep.stride
            + (offset if offset < sweep.stride else offset - sweep.stride)
        )
        if a < len(sweep.a):
            work.columns[columns] = a
            for axis in range(sweep.a.shape[1]):
                work.coordinates[axis, columns] = sweep.a[a, axis]
            if sweep.mate_a[a] != FREE:
                work.rows[rows], work.column_of[rows] = sweep.mate_a[a], columns
                rows += 1
            columns += 1
    return columns, rows


@inline
def _fill_costs(ball: Ball, b: Array, work: ExchangeScratch, row: int) -> None:
    keys = lanes.repeat(0.0)
    for axis in range(b.shape[1]):
        x, xs = b[work.rows[row], axis], lanes.load(work.coordinates, axis)
        gap = lanes.maximum(lanes.subtract(xs, x), lanes.subtract(x, xs))
        keys = accumulate(ball.norm, ball.scale, keys, gap)
    costs = lanes.multiply(keys, min(1 / ball.limit, 1e300))
    if ball.norm != EUCLIDEAN:
        costs = lanes.multiply(costs, costs)
    lanes.store(work.costs, row, lanes.where(lanes.at_most(keys, ball.limit), costs, math.inf))


@inline
def _assign(work: ExchangeScratch, rows: int, columns: int) -> bool:
    """The Hungarian method, by a shortest augmenting path from each row in turn."""
    lanes.store(work.owner, 0, lanes.repeat(np.int32(-1)))
    lanes.store(work.prices, 0, lanes.repeat(0.0))
    for start in range(rows):
        prices, distance = lanes.load(work.prices, 0), lanes.repeat(math.inf)
        via, waiting, row, base = lanes.repeat(np.int32(0)), columns, start, 0.0
        while True:
            offer = lanes.add(lanes.subtract(lanes.load(work.costs, row), prices), base)
            better = waiting & lanes.below(offer, distance)
            distance, via = lanes.where(better, offer, distance), lanes.where(better, row, via)
            nearest = lanes.least(lanes.where(waiting, distance, math.inf))
            if not nearest < math.inf:
                return False
            column = lanes.first(waiting & lanes.equal(distance, nearest))
            waiting, row = waiting ^ 1 << column, work.owner[column]
            if row < 0:
                break
            base = nearest - (work.costs[row, column] - work.prices[column])
        lowered = lanes.add(prices, lanes.subtract(distance, nearest))
        lanes.store(work.prices, 0, lanes.where(columns ^ waiting, lowered, prices))
        lanes.store(work.via, 0, via)
        while row != start:
            row = work.via[column]
            work.owner[column], work.column_of[row], column = row, column, work.column_of[row]
    return True
