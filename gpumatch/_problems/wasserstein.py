"""The Wasserstein distance of two persistence diagrams: a least sum with penalties.

A finite bar's penalty is its cost to the diagonal. Infinite bars of one kind are paired in order.
"""

import math
import sys
import time
from typing import Any, NamedTuple

import numpy as np

from .._core.backend import Backend
from .._core.geometry.metric import CHEBYSHEV, CITYBLOCK, EUCLIDEAN
from .._core.geometry.scaling import range_fault
from .._core.layout import FREE, Array
from .._core.threads.run import Run
from .._inputs.options import Options
from .._proof.diagrams import diagram_matching
from .._proof.sums import penalty_rounding
from .._results.classes import DiagramMatching, Stats, Witness, dense_stats, stats_of
from .._sums.bounds import exact_sum, lower_bound
from .._sums.penalties import least_with_penalties
from .._sums.small_diagrams import Matched, match_small
from .diagrams import comes_before, listed_pairs
from .least_sum import require_close
from .task import DistanceTask

LEAST_EPS = 1e-9
_NORMS = {1: CITYBLOCK, 2: EUCLIDEAN, math.inf: CHEBYSHEV}  # by internal_p


class _Bars(NamedTuple):
    escape: Array  # each bar's distance to the diagonal
    finite: Array  # the rows of the finite bars that are off the diagonal
    points: Array  # those bars
    penalties: Array  # and theirs
    infinite: dict[tuple[float, float], list[tuple[float, int]]]  # by kind: finite ends and rows


class Wasserstein(DistanceTask[DiagramMatching]):
    def __init__(
        self, options: Options, order: int, internal_p: float, dimension: int | None = None
    ) -> None:
        super().__init__(options._replace(eps=max(options.eps, LEAST_EPS)))
        self._order, self._internal_p, self._dimension = order, internal_p, dimension

    def work(self, arrays: list[Array]) -> int:
        return 20 * super().work(arrays)

    def solve_small(self, arrays: list[Array]) -> DiagramMatching | None:
        began = time.perf_counter()
        if not (found := self._small(*arrays)):
            return None
        bars = list(map(self._split, arrays))
        duals = [dual[: len(x)] for dual, x in zip(found.duals, arrays, strict=True)]
        pairs = self._pairs(arrays, bars, found.mate_a)
        return self._result(pairs, (found.total, found.lower), duals, dense_stats(0, began))

    def tiny_distance(self, arrays: list[Array]) -> float | None:
        found = self._small(*arrays)
        return found.total ** (1 / self._order) if found else None

    def small_distances(
        self, rows: list[Array], columns: list[Array], upper: bool, halt: Array
    ) -> Array:
        matrix = super().small_distances(rows, columns, upper, halt)
        for i, j in np.ndindex(matrix.shape):
            if (j > i or not upper) and not halt[0]:
                matrix[i, j] = self.tiny_distance([rows[i], columns[j]])  # None becomes NaN
        return matrix

    def prepare(self, backend: Backend, array: Array) -> _Bars:
        return self._split(array)

    def solve(
        self, backend: Backend, arrays: list[Array], prepared: list[Any] | None = None
    ) -> DiagramMatching:
        (a, b), order = (bars := prepared or list(map(self._split, arrays))), self._order
        mate_a, duals = self._finite_mates(bars, comes_before(*arrays[::-1]), backend.run)
        endless = []  # the infinite bars of a that have mates
        for kind in a.infinite.keys() & b.infinite:
            for (_, i), (_, j) in zip(
                sorted(a.infinite[kind]), sorted(b.infinite[kind]), strict=False
            ):
                mate_a[i] = j
                endless.append(i)
        *_, spans = pairs = self._pairs(arrays, bars, mate_a)
        total = lower = math.inf
        if sum(len(x) for side in bars for x in side.infinite.values()) == 2 * len(endless):
            with np.errstate(over="ignore", under="ignore"):
                costs = spans**order
            total = exact_sum(costs)
            if fault := range_fault(total, spans.max(initial=0), 1):
                raise ValueError(fault)
            lower = lower_bound(total, [*duals, costs[endless]])
            rounding = penalty_rounding(total, [a.penalties, b.penalties])
            require_close(total, lower, self.options.eps, lambda: rounding)
        return self._result(pairs, (total, lower), duals, stats_of(backend, "auction"))

    def check(self, result: DiagramMatching, arrays: list[Array]) -> None:
        diagram_matching(result, *arrays)

    def _small(self, a: Array, b: Array) -> Matched | None:
        return match_small(_NORMS[self._internal_p], self._order, self.options.eps, a, b)

    def _split(self, bars: Array) -> _Bars:
        birth, death = bars[:, 0], bars[:, 1]
        with np.errstate(all="ignore"):
            half = abs(death - birth) / 2
            [odd] = (~(half < math.inf)).nonzero()
            infinite: dict[tuple[float, float], list[tuple[float, int]]] = {}
            for row, (x, y) in zip(odd.tolist(), bars[odd].tolist(), strict=True):
                half[row] = 0.0 if x == y else abs(y / 2 - x / 2)
                if half[row] == math.inf:
                    kind = (x if math.isinf(x) else 0.0), (y if math.isinf(y) else 0.0)
                    infinite.setdefault(kind, []).append(
                        (0.0 if all(kind) else y if kind[0] else x, row)
                    )
            [finite] = ((birth != death) & (half < math.inf)).nonzero()
            escape = half * 2 ** (1 / self._internal_p)
            penalties = np.minimum(escape[finite] ** self._order, sys.float_info.max)
        return _Bars(escape, finite, bars[finite], penalties, infinite)

    def _pairs(
        self, arrays: list[Array], bars: list[_Bars], mate_a: Array
    ) -> tuple[Array, Array, Array]:
        """The ends and the lengths of all the pairs, those with the diagonal included."""
        lengths, [rows] = bars[0].escape.copy(), (mate_a != FREE).nonzero()
        first, second = arrays[0][rows], arrays[1][mate_a[rows]]
        with np.errstate(all="ignore"):
            gaps = np.where(first == second, 0.0, abs(first - second)).T
            lengths[rows] = {1: np.add, 2: np.hypot, math.inf: np.maximum}[self._internal_p](*gaps)
        return listed_pairs(mate_a, lengths, bars[1].escape)

    def _result(
        self,
        pairs: tuple[Array, ...],
        bounds: tuple[float, float],
        duals: list[Array],
        stats: Stats,
    ) -> DiagramMatching:
        (a_index, b_index, spans), (total, lower) = pairs, bounds
        place = int(spans.argmax()) if len(spans) else None
        return DiagramMatching(
            a_index,
            b_index,
            total ** (1 / self._order),
            None if place is None else (a_index.item(place), b_index.item(place)),
            lower ** (1 / self._order),
            Witness("a", np.arange(0)),
            stats,
            self.options.eps,
            self._dimension,
            self._order,
            self._internal_p,
            *duals,
        )

    def _finite_mates(self, bars: list[_Bars], swap: bool, run: Run) -> tuple[Array, list[Array]]:
        """The mate of each bar of the first diagram, and both diagrams' duals.

        With `swap` the two change places for the solver, so that the distance is symmetric.
        """
        own, other = bars[::-1] if swap else bars
        sets, penalties = [own.points, other.points], [own.penalties, other.penalties]
        norm, eps = _NORMS[self._internal_p], self.options.eps
        found = least_with_penalties(norm, self._order, eps, math.inf, sets, penalties, run)
        [paired] = (found.mate_a != FREE).nonzero()
        ends = own.finite[paired], other.finite[found.mate_a[paired]]
        mate_a, duals = np.full(len(bars[0].escape), FREE), [np.zeros(len(x.escape)) for x in bars]
        mate_a[ends[swap]] = ends[not swap]
        duals[swap][own.finite], duals[not swap][other.finite] = found.dual_a, found.dual_b
        return mate_a, duals
