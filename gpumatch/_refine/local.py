"""Lowers the sum of squared lengths by exchanges within groups of pairs.

Each sweep lays the pairs out afresh in a k-d order, turned at random, and takes groups of 16 at
one stride. Wide strides undo large swirls and narrow ones tidy neighbours, much as in Shell
sort. After a pass through all the strides, the one that last gained most is repeated. Small
sets can afford to end with large groups, which find the longest cycles. Where a few pairs have
most of the sum, those are solved together.
"""

import numpy as np

from .._core.geometry.metric import Ball, closed_ball
from .._core.geometry.scaling import scaled
from .._core.layout import FREE, Array
from .._core.problem import Problem
from .._core.threads import blas
from .._core.threads.run import Run
from .._cpu.pairs import CpuPairs
from .._cpu.trees.order import spatial_orders
from .._cpu.trees.subsets import new_stack, subset
from .._jit.lanes import WIDTH
from .._sums.costs.points import Pricing
from .._sums.parts import least_sum
from .exchange import Sweep, exchange, new_exchange_scratch
from .moves import move_to_free_points, position_pairs

_STEP = 4  # between strides
_WORTHWHILE = 1e-4  # of the sum: a stride whose sweeps gain less is dropped
# Sweeps after the first pass. Their number follows the search's effort, so that tidying costs
# a few times the solve; small sets get more, up to the work of this many points.
_SWEEPS_PER_PROBE, _MOST_SWEEPS, _SMALL_WORK = 3, 20, 150_000
_LARGE_GROUP, _LARGE_SWEEPS, _LARGE_WORK = 300, 8, 20_000
_FEW, _MOST = 0.15, 0.6  # shares of the pairs and of the sum, for those that are solved together
_ROUGHLY = 0.02  # their eps
_MOST_ROUNDS, _WORTH_ANOTHER = 3, 0.1  # of that; and the share of their sum that a round must save


def refine_locally(problem: Problem, mate_b: Array, radius: float) -> Array:
    norm, a, b, run = problem.norm, problem.a, problem.b, problem.backend.run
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
    for _ in range(_MOST_ROUNDS if size > _LARGE_GROUP else 0):
        if pairs.solve(norm, radius, _dearest(problem, mate_a), _ROUGHLY) < _WORTH_ANOTHER:
            break
    mate_b, matched = np.empty_like(mate_b), np.flatnonzero(mate_a != FREE)
    mate_b[mate_a[matched]] = matched
    return mate_b


def _squares(lengths: Array, unit: float) -> float:
    with np.errstate(under="ignore"):
        return float(((lengths / unit) ** 2).sum())


def _dearest(problem: Problem, mate_a: Array) -> Array:
    """The longest pairs and the points of A near them, if those few have most of the sum.

    That is how a scan differs from its copy, and groups drawn at random seldom get at it.
    """
    backend, a, count = problem.backend, problem.a, int(_FEW * len(mate_a))
    lengths = backend.lengths(problem.norm, problem.b.points, a.points, mate_a)
    dear, longest = lengths > np.partition(lengths, -count)[-count], float(lengths.max())
    if not dear.any() or _squares(lengths[dear], longest) < _MOST * _squares(lengths, longest):
        return np.arange(0)
    worst = lengths > longest / 4
    middles = (a.points[worst] + problem.b.points[mate_a[worst]]) / 2
    (own, _), (every, rows) = backend.build_trees([middles, a.points])
    on_the_way = backend.nearest(
        problem.norm, own, np.ones(len(middles), bool), every, ~worst[rows], count
    )
    return np.union1d(np.flatnonzero(dear), rows[on_the_way])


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
            lambda first, stop: exchange(ball, sweep, first, stop, new_exchange_scratch(dimension)),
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
            self.solve(norm, radius, group, 0.0)

    def solve(self, norm: int, radius: float, group: Array, eps: float) -> float:
        """Give some points of A the least sum that their mates allow. Returns the share saved."""
        mates, measure = self._mate_a[group], CpuPairs(self._run).lengths
        if not (lengths := measure(norm, self._b, self._a[group], mates)).any():
            return 0.0
        mates, unit = mates[mates != FREE], float(lengths.max())
        sets, covers = [self._b[mates], self._a[group]], [np.arange(len(mates)), np.arange(0)]
        problem = scaled(sets, radius, lambda: unit)
        chosen = least_sum(Pricing(norm, 2), eps, problem, covers, self._run).mate_a
        found = measure(norm, sets[1], sets[0], chosen.astype(np.int32))
        if (saved := 1 - _squares(found, unit) / _squares(lengths, unit)) > 0:
            self._mate_a[group] = FREE
            self._mate_a[group[chosen]] = mates
        return saved

    def _order(self, stride: int) -> Array:
        self._run.report()
        (size, dimension), rng = self._a.shape, self._rng
        with blas.serial():
            turn, _ = np.linalg.qr(rng.normal(size=(dimension, min(dimension, 8))))
        stretch = 3 ** rng.random(turn.shape[1])  # long, thin groups find longer cycles
        turn = np.ascontiguousarray(turn / dimension / stretch)
        positions = np.empty((size, turn.shape[1]))
        position_pairs(self._a, self._b, self._mate_a, rng.random(), turn, positions)
        [order] = spatial_orders([positions], self._run, max(WIDTH, stride))
        return np.roll(order, rng.integers(WIDTH))
