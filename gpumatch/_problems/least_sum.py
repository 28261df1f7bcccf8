"""The most pairs within a radius and, of those, the least sum of powers of their lengths."""

import math

from .._core.backend import Backend
from .._core.layout import Array
from .._inputs.options import Options
from .._proof import sums
from .._results.classes import LeastSumMatching, stats_of
from .._sums.parts import least_sum, whole_cover
from .radius import WithinRadius
from .task import Task


class LeastSum(Task[LeastSumMatching]):
    sought = "total"

    def __init__(self, options: Options, power: int, radius: float) -> None:
        super().__init__(options)
        self._power, self._radius = power, radius

    def work(self, arrays: list[Array]) -> int:
        return 20 * super().work(arrays)

    def solve(self, backend: Backend, arrays: list[Array]) -> LeastSumMatching:
        options, power, radius = self.options, self._power, self._radius
        covers = whole_cover(arrays)
        if radius < math.inf:
            most = WithinRadius(options, radius).solve_any(backend, arrays)
            if len(most.a_index) < min(map(len, arrays)):
                covers = [most.cover_a, most.cover_b]
        mate_a, total, *duals = least_sum(
            options.norm, power, radius, options.eps, arrays, covers, backend.run
        )
        a_index, b_index = backend.sorted_pairs(mate_a)
        lower = sums.dual_bound(duals, len(a_index))
        if not math.isfinite(total + lower):
            raise ValueError("a and b are too far apart: the sum overflows a double")
        return LeastSumMatching(
            a_index,
            b_index,
            total,
            min(max(lower, 0.0), total),
            duals[0],
            duals[1],
            covers[0],
            covers[1],
            power,
            radius,
            stats_of(backend, "auction"),
            options.eps,
            options.metric,
        )

    def check(self, result: LeastSumMatching, arrays: list[Array]) -> None:
        sums.least_sum(result, *arrays)
