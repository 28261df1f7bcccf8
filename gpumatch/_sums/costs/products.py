"""Euclidean costs in many dimensions, bounded by a matrix product.

With the points centred, |a - b|^2 = |a|^2 + |b|^2 - 2 a.b. Computed so, a squared length is off by
less than `slack` times |a|^2 + |b|^2, in whatever order the product adds. The matrix holds the cost
of the squared length less that error. Where the error is a small enough share of it, that bound
stands for the cost. Otherwise the pair is measured.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from ..._core.backend import Multiplier
from ..._core.layout import Array, Doubles, Integers
from ..._core.threads import blas
from ..._core.threads.run import Run
from ..._jit import lanes
from ..._jit.compiler import inline, kernel
from . import rows
from .between_points import PointRows
from .rule import CostRule, cost_of, pair_cost

# Single precision is used if its error is at most this share of a usual difference between costs.
_ROUGHEST = 0.01
# For up to this many rows, BLAS is several times as quick if the product is transposed.
_FEW_ROWS = 16
_SAMPLE = 48  # The centre and the precision are chosen from this many points of each set.
_FEWEST_SINGLE = 512  # Single precision is considered only for sets of at least this many points.


class OnTheCpu:
    single_error = 0.0

    def by(self, columns: Array) -> Callable[[Array, Array], None]:
        def multiply(some: Array, out: Array) -> None:
            if len(some) <= _FEW_ROWS:
                out[:] = blas.product(columns, some.T).T
            else:
                blas.product(some, columns.T, out)

        return multiply


class Lengths(NamedTuple):
    rule: CostRule
    a: Doubles
    b: Doubles
    # A pair's bound is below its squared length by at most its `error_a` plus its `error_b`.
    error_a: Doubles
    error_b: Doubles
    trust: float  # the share by which a cost may be understated


class ProductCosts(PointRows):
    understates = True

    def __init__(
        self,
        rule: CostRule,
        sets: list[Doubles],
        memory_limit: float,
        trust: float,
        multiplier: Multiplier,
    ) -> None:
        super().__init__(rule, sets, memory_limit)
        self._trust, self._multiplier, dimension = trust, multiplier, sets[0].shape[1]
        self._errors = [np.empty(size) for size in self.shape]
        few = [points[:: -(-len(points) // _SAMPLE) or 1] for points in sets]
        both = np.concatenate(few)
        norms = np.einsum("ij,ij->i", both, both)
        usual = np.median(norms) if len(both) else 0.0
        inliers = both[norms <= 4 * usual]  # A stray point must not move the centre.
        centre = inliers.sum(axis=0) / max(len(inliers), 1)
        self._centre: Doubles | None = centre
        self._slack = (dimension + 16) * 2.0**-23 + multiplier.single_error
        # With few points, measuring their candidates would take longer than a product in double.
        many = min(self.shape) >= max(2 * dimension, _FEWEST_SINGLE)
        if many and self._single_will_do(few, centre):
            self.dtype = np.float32
            return
        self._slack = (dimension + 16) * 2.0**-50
        if 4 * np.einsum("i,i", centre, centre) <= 3 * usual:
            self._centre = None  # The origin is near enough, which saves a copy of each set.

    def _single_will_do(self, few: list[Doubles], centre: Doubles) -> bool:
        a, b = (points - centre for points in few)
        own, other = (np.einsum("ij,ij->i", x, x) for x in (a, b))
        dots = blas.product(a, b.T)
        nearest = np.median((own[:, None] + other - 2 * dots).min(axis=1))
        # A term that a whole row or column shares does not affect the best pairs.
        dots -= np.median(dots, axis=0)
        spread = 3 * np.median(abs(dots - np.median(dots, axis=1, keepdims=True)))
        widest = max(max(x.max(), -x.min()) for x in self.points) ** 2 * a.shape[1]
        error = self._slack * (np.median(own) + np.median(other)) + 1e-29 * widest
        return bool(error <= _ROUGHEST * min(nearest, spread))

    def between(self, sets: list[Doubles]) -> Self:
        return type(self)(self.rule, sets, self.memory_limit, self._trust, self._multiplier)

    @property
    def measure(self) -> Lengths:
        (a, b), (error_a, error_b) = self.points, self._errors
        return Lengths(self.rule, a, b, error_a, error_b, self._trust)

    def computer(self, run: Run) -> Callable[[Integers | slice, Array], None]:
        single, scale = self.dtype == np.float32, 1.0
        if single:  # The coordinates are scaled to below 1, so that no float overflows.
            extent = max(max(x.max(), -x.min()) for x in self.points)
            scale = 2.0 ** -math.frexp(2 * extent)[1]
        sides = run.map(lambda x: self._centred(x, scale), self.points, self.points[0].size)
        self.factor, floor, squares = scale**-self.rule.power, 1e-30 if single else 1e-290, []
        for (_, norms), errors in zip(sides, self._errors, strict=True):
            squares.append(norms * (1 - self._slack) - floor)
            errors[:] = 2 * (norms * self._slack + floor) / scale**2
        multiply, limit = self._multiplier.by(sides[1][0]), self.rule.ball.limit * scale**2
        centred, root = sides[0][0], self.rule.power == 1

        def compute(bidders: Integers | slice, strip: Array) -> None:
            multiply(centred[bidders], strip)
            _bound_costs(strip, squares[0][bidders], squares[1], limit, root)

        return compute

    def _centred(self, points: Doubles, scale: float) -> tuple[Array, Doubles]:
        """The points as they are multiplied, and their squared norms."""
        if self._centre is None:
            return points, np.einsum("ij,ij->i", points, points)
        _centre(points, self._centre, scale, centred := np.empty(points.shape, self.dtype))
        return centred, np.einsum("ij,ij->i", centred, centred, dtype=float)


@kernel
def _centre(points: Doubles, centre: Doubles, scale: float, centred: Array) -> None:
    for i in range(len(points)):
        for axis in range(len(centre)):
            centred[i, axis] = (points[i, axis] - centre[axis]) * scale


@kernel
def _bound_costs(strip: Array, own: Doubles, other: Doubles, limit: float, root: bool) -> None:
    """Turn products into lower bounds on costs. The slack also covers the rounding done here."""
    for i in range(len(strip)):
        row = strip[i]
        for j in range(len(row)):
            key = lanes.maximum(own[i] + other[j] - 2.0 * row[j], 0.0)
            row[j] = key if key <= limit else math.inf
        for j in range(len(row) if root else 0):
            row[j] = math.sqrt(row[j])


@rows.measured_in.register(Lengths)
def _(measure: Lengths, i: int, j: int, entry: float, bound: float) -> float:
    rule, error = measure.rule, measure.error_a[i] + measure.error_b[j]
    key = bound if rule.power == 2 else bound * bound
    if error <= measure.trust * key and key + 2 * error <= rule.ball.limit:
        return bound
    # This sum is quick because it adds in another order than the metric does. So it is lowered by
    # more than the two can differ, and near the radius the metric decides.
    key, doubt = _square(measure.a[i], measure.b[j]), (measure.a.shape[1] + 8) * 2.0**-52
    if key * (1 + doubt) >= rule.ball.limit:
        return pair_cost(rule, measure.a, i, measure.b, j)
    return cost_of(rule, key * (1 - doubt))


@inline
def _square(x: Doubles, y: Doubles) -> float:
    """The squared distance between two points."""
    sums = lanes.repeat(0.0)
    for v in range(len(x) >> 4):
        gaps = lanes.load(x, v) - lanes.load(y, v)
        sums += gaps * gaps
    total = lanes.total(sums)
    for axis in range(len(x) & ~15, len(x)):
        total += (x[axis] - y[axis]) * (x[axis] - y[axis])
    return total
