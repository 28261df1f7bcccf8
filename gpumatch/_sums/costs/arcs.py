"""Costs on the globe: powers of arcs in degrees, between unit vectors.

A radius still limits the chord, as it does in the other problems.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core.geometry.metric import EUCLIDEAN, pair_key
from ..._core.layout import Array, Doubles, Integers
from ..._core.threads.run import Run
from ..._jit import lanes
from ..._jit.compiler import inline, kernel
from . import rows
from .between_points import PointRows
from .rule import CostRule

_DEGREES = 180 / math.pi
# The first terms of the series of arcsin(x) / x in x^2, the last one first. None is negative.
_SERIES = tuple(math.comb(2 * k, k) / 4**k / (2 * k + 1) for k in range(9, -1, -1))


class ArcMeasure(NamedTuple):
    rule: CostRule
    a: Doubles
    b: Doubles


class ArcCosts(PointRows):
    dtype = np.float32

    @property
    def measure(self) -> ArcMeasure:
        return ArcMeasure(self.rule, *self.points)

    def of_pairs(self, bidders: Integers, objects: Integers) -> Doubles:
        costs = np.empty(len(bidders))
        _measure_listed(self.measure, bidders.astype(np.int64), objects.astype(np.int64), costs)
        return costs

    def max_cost(self) -> float:
        span = float(np.ptp(np.concatenate(self.points), axis=0).sum())
        chord = min(math.sqrt(self.rule.ball.limit), span, 2.0)
        return (90 * chord) ** self.rule.power  # No arc has more degrees than 90 times its chord.

    def computer(self, run: Run) -> Callable[[Integers | slice, Array], None]:
        a, by_axis, rule = self.points[0], np.ascontiguousarray(self.points[1].T), self.rule
        return lambda some, strip: _bound_costs(rule, a[some], by_axis, strip)


@inline
def _cost(arcs: ArcMeasure, i: int, j: int) -> float:
    """The cost of one pair, or infinity beyond the radius.

    The arc comes from the ratio of two chords, one to the other point and one to its antipode. That
    keeps its digits at every length.
    """
    key, opposite = pair_key(EUCLIDEAN, 1.0, arcs.a, i, arcs.b, j), 0.0
    if key > arcs.rule.ball.limit:
        return math.inf
    for axis in range(3):
        opposite += (arcs.a[i, axis] + arcs.b[j, axis]) ** 2
    arc = 2 * _DEGREES * math.atan2(math.sqrt(key), math.sqrt(opposite))
    return arc * arc if arcs.rule.power == 2 else arc


@rows.measured_in.register(ArcMeasure)
def _(measure: ArcMeasure, i: int, j: int, entry: float, bound: float) -> float:
    return _cost(measure, i, j)


@kernel
def _measure_listed(arcs: ArcMeasure, bidders: Integers, objects: Integers, costs: Doubles) -> None:
    for k in range(len(costs)):
        costs[k] = _cost(arcs, bidders[k], objects[k])


@kernel
def _bound_costs(rule: CostRule, a: Doubles, by_axis: Doubles, strip: Array) -> None:
    """Lower bounds that need no trigonometry, so that the loop runs on vectors.

    The series converges quickly for a quarter of the arc. The last factor allows for all rounding.
    """
    xs, ys, zs, limit = by_axis[0], by_axis[1], by_axis[2], rule.ball.limit
    for i in range(len(a)):
        x, y, z, row = a[i, 0], a[i, 1], a[i, 2], strip[i]
        for j in range(len(row)):
            key = (x - xs[j]) * (x - xs[j]) + (y - ys[j]) * (y - ys[j]) + (z - zs[j]) * (z - zs[j])
            # This is the squared sine of a quarter of the arc.
            square = key / (8 + 8 * math.sqrt(lanes.maximum(1 - key / 4, 0.0)))
            series = _arcsine_over(square)
            cost = square * (4 * _DEGREES * series) ** 2
            cost = cost if rule.power == 2 else math.sqrt(cost)
            row[j] = lanes.maximum(cost * (1 - 2.0**-21) - 1e-37, 0.0) if key <= limit else math.inf


@inline
def _arcsine_over(square: float) -> float:
    """A little less than arcsin(x) / x, given the square of x."""
    c, s = _SERIES, square
    high = (((c[0] * s + c[1]) * s + c[2]) * s + c[3]) * s + c[4]
    return ((((high * s + c[5]) * s + c[6]) * s + c[7]) * s + c[8]) * s + c[9]
