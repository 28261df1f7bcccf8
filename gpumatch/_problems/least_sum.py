"""The most pairs within a radius and, of those, the least sum of powers of their lengths."""

import math
import time
from typing import Any

import numpy as np

from .._core.backend import Backend
from .._core.layout import Array
from .._inputs.options import Options
from .._proof import sums
from .._results.classes import LeastSumMatching, Stats, dense_stats, stats_of
from .._sums.parts import least_sum, small_least_sum, whole_cover
from .radius import WithinRadius
from .task import Task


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
        return self._result(found, covers, dense_stats(0, began))

    def solve(self, backend: Backend, arrays: list[Array]) -> LeastSumMatching:
        options, power, radius = self.options, self._power, self._radius
        covers = whole_cover(arrays)
        if radius < math.inf:
            most = WithinRadius(options, radius).solve_any(backend, arrays)
            if len(most.a_index) < min(map(len, arrays)):
                covers = [most.cover_a, most.cover_b]
        found = least_sum(options.norm, power, radius, options.eps, arrays, covers, backend.run)
        return self._result(found, covers, stats_of(backend, "auction"))

    def _result(self, found: Any, covers: list[Array], stats: Stats) -> LeastSumMatching:
        mate_a, total, *duals = found
        [a_index] = (mate_a >= 0).nonzero()
        lower = sums.dual_bound(duals, len(a_index))
        if not math.isfinite(total + lower):
            raise ValueError("a and b are too far apart: the sum overflows a double")
        return LeastSumMatching(
            a_index,
            mate_a[a_index],
            total,
            min(max(lower, 0.0), total),
            duals[0],
            duals[1],
            covers[0],
            covers[1],
            self._power,
            self._radius,
            stats,
            self.options.eps,
            self.options.metric,
        )

    def check(self, result: LeastSumMatching, arrays: list[Array]) -> None:
        sums.least_sum(result, *arrays)
