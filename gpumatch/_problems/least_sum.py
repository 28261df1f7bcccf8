"""The most pairs within a radius and, of those, the least sum of powers of their lengths."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.backend import Backend
from .._core.geometry.scaling import Scaled, range_fault, scaled, times_power_of_2
from .._core.layout import Array
from .._inputs.options import Options
from .._proof.sums import is_close, least_sum_matching, price_rounding
from .._results.classes import LeastSumMatching, Stats, dense_stats, stats_of
from .._sums.bounds import least_duals, lower_bound
from .._sums.parts import Solved, least_sum, small_least_sum, whole_cover
from .bottleneck import Bottleneck
from .radius import WithinRadius
from .task import Task


def scaled_problem(
    backend: Backend, options: Options, sets: list[Array], radius: float, pairs: int
) -> tuple[Scaled, float]:
    """The problem in its safe unit, and the length that set the unit, or 0 if none had to.

    That length is the bottleneck of so many pairs, so the least sum is from 1 to `pairs` times
    its cost.
    """
    longest = 0.0

    def bottleneck() -> float:
        nonlocal longest
        task = Bottleneck(options._replace(eps=0.0), min(map(len, sets)) - pairs)
        with backend.run.aside():
            longest = task.solve_any(backend, sets).distance
        return longest

    return scaled(sets, radius, bottleneck), longest


def require_close(total: float, lower: float, eps: float, rounding: Callable[[], float]) -> None:
    """Raise unless the total is as close to its lower bound as `verify` will ask."""
    if not is_close(total, lower, eps, rounding):
        raise ValueError(
            f"doubles cannot prove this sum to within eps: it is from {lower!r} to {total!r}"
        )


class LeastSum(Task[LeastSumMatching]):
    sought = "total"

    def __init__(self, options: Options, power: int, radius: float) -> None:
        super().__init__(options)
        self._power, self._radius = power, radius

    def work(self, arrays: list[Array]) -> int:
        return 20 * super().work(arrays)

    def solve_small(self, arrays: list[Array]) -> LeastSumMatching | None:
        began, side = time.perf_counter(), int(len(arrays[1]) < len(arrays[0]))
        if self._radius < math.inf:
            return None
        if not (found := small_least_sum(self.options.norm, self._power, arrays, side)):
            return None
        covers = [np.arange(len(arrays[k]) * (k == side)) for k in (0, 1)]
        return self._result(arrays, found, covers, dense_stats(0, began))

    def solve(self, backend: Backend, arrays: list[Array]) -> LeastSumMatching:
        found, covers = self._least(backend, arrays)
        return self._result(arrays, found, covers, stats_of(backend, "auction"))

    def _least(self, backend: Backend, arrays: list[Array]) -> tuple[Solved, list[Array]]:
        """The least sum, and a vertex cover that proves its number of pairs."""
        options, power, radius = self.options, self._power, self._radius
        covers = whole_cover(arrays)
        if radius < math.inf:
            most = WithinRadius(options, radius).solve_any(backend, arrays)
            if len(most.a_index) < min(map(len, arrays)):
                covers = [most.cover_a, most.cover_b]
        pairs = sum(map(len, covers))
        problem, longest = scaled_problem(backend, options, arrays, radius, pairs)
        cost = times_power_of_2(math.frexp(longest)[0] ** power, problem.exponent * power)
        if fault := range_fault(cost, 0.0, pairs) or range_fault(min(cost, 1.0), longest, 1):
            raise ValueError(fault)
        with backend.run.in_unit(problem.exponent * power):
            found = least_sum(options.norm, power, options.eps, problem, covers, backend.run)
        if fault := range_fault(found.total, longest, pairs):
            raise ValueError(fault)
        return found, covers

    def _result(
        self, sets: list[Array], found: Solved, covers: list[Array], stats: Stats, **more: Any
    ) -> LeastSumMatching:
        mate_a, total, *duals = found
        [a_index] = (mate_a >= 0).nonzero()
        result = LeastSumMatching(
            a_index,
            mate_a[a_index].astype(np.int64),
            total,
            lower_bound(total, self._counted(duals, len(a_index))),
            duals[0],
            duals[1],
            covers[0],
            covers[1],
            self._power,
            self._radius,
            stats,
            self.options.eps,
            self.options.metric,
            **more,
        )
        require_close(total, result.lower_bound, result.eps, lambda: self._rounding(result, sets))
        return result

    def _counted(self, duals: list[Array], pairs: int) -> list[Array]:
        return [least_duals(side, pairs) for side in duals]

    def _rounding(self, result: LeastSumMatching, sets: list[Array]) -> float:
        return price_rounding(result, result.total, sets)

    def check(self, result: LeastSumMatching, arrays: list[Array]) -> None:
        least_sum_matching(result, *arrays)
