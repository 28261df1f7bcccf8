"""Lowers the sum of squared lengths by exchanges within groups of pairs.

Each sweep lays the pairs out afresh in a k-d order, turned at random, and takes groups of 16 at
one stride. Wide strides undo large swirls and narrow ones tidy neighbours, much as in Shell
sort. After a pass through all the strides, the one that last gained most is repeated. Small
sets can afford to end with large groups, which find the longest cycles.
"""

import numpy as np

from .._core.geometry.metric import Ball, closed_ball
from .._core.geometry.scaling import scaled
from .._core.layout import FREE, Array, Tree
from .._core.threads import blas
from .._core.threads.run import Run
from .._cpu.pairs import CpuPairs
from .._cpu.trees.order import spatial_orders
from .._cpu.trees.subsets import new_stack, subset
from .._jit.lanes import WIDTH
from .._sums.parts import least_sum
from .exchange import Sweep, exchange, new_scratch
from .moves import move_to_free_points, place_pairs

_STEP = 4  # between strides
_WORTHWHILE = 1e-4  # of the sum: a stride whose sweeps gain less is dropped
# Sweeps after the first pass. Their number follows the search's effort, so that tidying costs
# a few times the solve; small sets get more, up to the work of this many points.
_SWEEPS_PER_PROBE, _MOST_SWEEPS, _SMALL_WORK = 3, 20, 150_000
_LARGE_GROUP, _LARGE_SWEEPS, _LARGE_WORK = 300, 8, 20_000


def refine_locally(norm: int, a: Tree, b: Tree, mate_b: Array, radius: float, run: Run) -> Array:
    ball, size = closed_ball(norm, radius), len(a.points)
    mate_a = np.full(size, FREE, np.int32)
    mate_a[mate_b] = np.arange(len(mate_b))
    pairs = _Pairs(a.points, b.points, mate_a, run)
    gains = {1: np.inf}
    while max(gains) * WIDTH < size:
        gains[min(max(gains) * _STEP, -(-size // WIDTH))] = np.inf
    repeats = max(min(_SWEEPS_PER_PROBE * run.counts["probes"], _MOST_SWEEPS), _SMALL_WORK // size)
    for _ in range(len(gains) + repeats if size > _LARGE_GROUP else 0):
        stride = max(gains, key=lambda stride: (gains[stride], stride))
        if gains[stride] < _WORTHWHILE:
            break
        if size > len(mate_b) and stride in (1, max(gains)):
            move_to_free_points(
                ball, a, b, mate_a, subset(a, mate_a == FREE), new_stack(), run.halt
            )
        gain = pairs.sweep(ball, stride)
        gains[stride] = gain if gains[stride] == np.inf else (gain + gains[stride]) / 2
    for turn in range(min(_LARGE_SWEEPS, _LARGE_WORK // size) if size > _LARGE_GROUP else 1):
        pairs.large_sweep(norm, radius, scattered=turn % 4 == 0)
    mate_b, matched = np.empty_like(mate_b), np.flatnonzero(mate_a != FREE)
    mate_b[mate_a[matched]] = matched
    return mate_b


class _Pairs:
    def __init__(self, a: Array, b: Array, mate_a: Array, run: Run) -> None:
        self._a, self._b, self._mate_a, self._run = a, b, mate_a, run
        self._rng = np.random.default_rng(0)  # the same pairs on every run

    def sweep(self, ball: Ball, stride: int) -> float:
        """Make the best exchanges at one stride. Returns the share of the sum that was saved."""
        (size, dimension), order, run = self._a.shape, self._order(stride), self._run
        offsets = self._rng.integers(stride, size=WIDTH)
        sweep = Sweep(self._a.take(order, axis=0), self._b, self._mate_a[order], stride, offsets)
        sums = run.spread(
            lambda first, stop: exchange(ball, sweep, first, stop, new_scratch(dimension)),
            -(-size // (WIDTH * stride)) * stride,
            size,
        )
        self._mate_a[order] = sweep.mate_a
        before, after = np.sum(sums, axis=0)
        return round(float(1 - after / before), 6) if before else 0.0  # threads sum in other orders

    def large_sweep(self, norm: int, radius: float, scattered: bool) -> None:
        order, count = self._order(1), -(-len(self._a) // _LARGE_GROUP)
        for group in (
            [order[k::count] for k in range(count)] if scattered else np.array_split(order, count)
        ):
            mates = self._mate_a[group]
            lengths = CpuPairs(self._run).lengths(norm, self._b, self._a[group], mates)
            if not lengths.any():
                continue
            mates = mates[mates != FREE]
            sets, covers = [self._b[mates], self._a[group]], [np.arange(len(mates)), np.arange(0)]
            problem = scaled(sets, radius, lengths.max)
            chosen = least_sum(norm, 2, 0.0, problem, covers, self._run).mate_a
            self._mate_a[group] = FREE
            self._mate_a[group[chosen]] = mates

    def _order(self, stride: int) -> Array:
        self._run.report()
        (size, dimension), rng = self._a.shape, self._rng
        with blas.serial():
            turn, _ = np.linalg.qr(rng.normal(size=(dimension, min(dimension, 8))))
        stretch = 3 ** rng.random(turn.shape[1])  # long, thin groups find longer cycles
        turn = np.ascontiguousarray(turn / dimension / stretch)
        places = np.empty((size, turn.shape[1]))
        place_pairs(self._a, self._b, self._mate_a, rng.random(), turn, places)
        [order] = spatial_orders([places], self._run, max(WIDTH, stride))
        return np.roll(order, rng.integers(WIDTH))
