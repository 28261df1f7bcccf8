"""The least sum when any point may stay unmatched, for its penalty."""

import time

import numpy as np

from .._core.backend import Backend
from .._core.layout import Array
from .._core.threads.run import Run
from .._inputs.options import Options
from .._proof.sums import penalty_rounding
from .._results.classes import LeastSumMatching, dense_stats, stats_of
from .._sums.dense import is_one_call
from .._sums.parts import Solved
from .._sums.penalties import least_with_penalties
from .least_sum import LeastSum


class WithPenalties(LeastSum):
    def __init__(
        self,
        options: Options,
        power: int,
        radius: float,
        penalties: list[float | Array],
        sizes: list[int],
    ) -> None:
        super().__init__(options, power, radius)
        self._given = {"penalty_a": penalties[0], "penalty_b": penalties[1]}
        self._penalties = [np.full(size, x) for size, x in zip(sizes, penalties, strict=True)]

    def solve_small(self, arrays: list[Array]) -> LeastSumMatching | None:
        if not is_one_call(arrays):
            return None
        began, found = time.perf_counter(), self._found(arrays, Run())
        return self._result(arrays, found, _no_cover(), dense_stats(0, began), **self._given)

    def solve(self, backend: Backend, arrays: list[Array]) -> LeastSumMatching:
        found, stats = self._found(arrays, backend.run), stats_of(backend, "auction")
        return self._result(arrays, found, _no_cover(), stats, **self._given)

    def _found(self, sets: list[Array], run: Run) -> Solved:
        norm, eps = self.options.norm, self.options.eps
        return least_with_penalties(
            norm, self._power, eps, self._radius, sets, self._penalties, run
        )

    def _counted(self, duals: list[Array], pairs: int) -> list[Array]:
        return duals

    def _rounding(self, result: LeastSumMatching, sets: list[Array]) -> float:
        return penalty_rounding(result.total, self._penalties)


def _no_cover() -> list[Array]:
    return [np.arange(0), np.arange(0)]
