"""Lowers the sum of squared lengths by exchanges among 16 pairs at a time.

Each sweep lays the pairs out afresh in a k-d order, turned at random, and takes its groups at
one stride. Wide strides undo large swirls and narrow ones tidy neighbours, much as in Shell
sort. After a pass through all the strides, the one that last gained most is repeated.
"""

import os

import numpy as np

from .._core.jit import kernel
from .._core.lanes import WIDTH
from .._core.layout import FREE, Array, Tree
from .._core.metric import Ball, closed_ball, pair_length
from .._core.run import Run
from .._cpu.nearest import nearest_member
from .._cpu.subsets import insert, new_stack, remove, subset
from .._cpu.tree import spatial_orders
from .exchange import Sweep, exchange, new_scratch

_STEP = int(os.environ.get("STEP", 4))  # between strides
_WORTHWHILE = float(
    os.environ.get("WW", 5e-4)
)  # of the sum: a sweep that gains less is the last at its stride
_SWEEPS = int(
    os.environ.get("SW", 10)
)  # after the first pass; small sets get more, up to the work of this many points
_SMALL_WORK = 400_000


def refine_locally(norm: int, a: Tree, b: Tree, mate_b: Array, radius: float, run: Run) -> Array:
    ball, size = closed_ball(norm, radius), len(a.points)
    rng = np.random.default_rng(0)  # the same pairs on every run
    mate_a = np.full(size, FREE, np.int32)
    mate_a[mate_b] = np.arange(len(mate_b))
    gains = {1: np.inf}
    while max(gains) * WIDTH < size:
        gains[min(max(gains) * _STEP, -(-size // WIDTH))] = np.inf
    for _ in range(len(gains) + max(_SWEEPS, _SMALL_WORK // size)):
        run.report()
        stride = max(gains, key=lambda stride: (gains[stride], stride))
        if gains[stride] < _WORTHWHILE:
            break
        if size > len(mate_b) and stride in (1, max(gains)):
            _move_to_free_points(ball, a, b, mate_a, subset(a, mate_a == FREE), new_stack())
        gain = _sweep(ball, a.points, b.points, mate_a, stride, rng, run)
        gains[stride] = gain if gains[stride] == np.inf else (gain + gains[stride]) / 2
    mate_b, matched = np.empty_like(mate_b), np.flatnonzero(mate_a != FREE)
    mate_b[mate_a[matched]] = matched
    return mate_b


def _sweep(
    ball: Ball, a: Array, b: Array, mate_a: Array, stride: int, rng: np.random.Generator, run: Run
) -> float:
    """Returns the share of the sum that was saved."""
    size, dimension = a.shape
    turn, _ = np.linalg.qr(rng.normal(size=(dimension, min(dimension, 8))))
    places = np.empty((size, turn.shape[1]))
    _place_pairs(a, b, mate_a, rng.random(), np.ascontiguousarray(turn) / dimension, places)
    [order] = spatial_orders([places], run, WIDTH)
    order = np.roll(order, rng.integers(WIDTH) if size > WIDTH else 0)
    sweep = Sweep(a.take(order, axis=0), b, mate_a[order], stride, rng.integers(stride, size=WIDTH))
    groups = -(-size // (WIDTH * stride)) * stride
    sums = run.map(
        lambda share: exchange(ball, sweep, *share, new_scratch(dimension)),
        run.shares(groups, size),
        size,
    )
    mate_a[order] = sweep.mate_a
    before, after = np.sum(sums, axis=0)
    return round(float(1 - after / before), 6) if before else 0.0  # threads sum in other orders


@kernel
def _place_pairs(
    a: Array, b: Array, mate_a: Array, share: float, turn: Array, places: Array
) -> None:
    """Put each pair at a point part of the way along it."""
    for i in range(len(a)):
        for axis in range(turn.shape[1]):
            total = 0.0
            for k in range(a.shape[1]):
                other = b[mate_a[i], k] if mate_a[i] != FREE else a[i, k]
                total += turn[k, axis] * ((1 - share) * a[i, k] + share * other)
            places[i, axis] = total


@kernel
def _move_to_free_points(
    ball: Ball, a: Tree, b: Tree, mate_a: Array, free: Array, stack: Array
) -> None:
    for old in range(len(mate_a)):
        point = np.int64(mate_a[old])
        if point == FREE:
            continue
        _, new = nearest_member(ball, a, free, b, point, stack)
        if new >= 0 and pair_length(ball.norm, a.points, new, b.points, point) < pair_length(
            ball.norm, a.points, old, b.points, point
        ):
            mate_a[old], mate_a[new] = FREE, point
            remove(a, free, new >> 4, 1 << (new & 15))
            insert(a, free, old)
