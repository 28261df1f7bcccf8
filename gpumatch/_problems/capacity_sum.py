"""The least sum when a point of b takes several points of a, each through a copy of it.

There are only O(n + m) copies at a time. A point that has a copy to spare would gain nothing by
more. So the answer stands once that holds of every point with fewer copies than its capacity.
"""

import math

import numpy as np

from .._core.backend import Backend
from .._core.layout import FREE, Array
from .._engines.copies import copy_counts
from .._inputs.options import Options
from .._proof import sums
from .._results.classes import LeastSumMatching, stats_of
from .._sums.parts import Solved
from .least_sum import LeastSum


class LeastSumWithCapacity(LeastSum):
    def __init__(
        self, options: Options, power: int, radius: float, capacity: int | Array, sizes: list[int]
    ) -> None:
        super().__init__(options, power, radius)
        self._given = capacity
        self._capacity = np.minimum(np.broadcast_to(capacity, sizes[1]), sizes[0])

    def solve_small(self, arrays: list[Array]) -> None:
        return None

    def solve(self, backend: Backend, arrays: list[Array]) -> LeastSumMatching:
        (a, b), capacity = arrays, self._capacity
        counts, best = copy_counts(capacity, np.zeros_like(capacity), len(a)), (0, -math.inf)
        while True:
            owners = np.repeat(np.arange(len(b)), counts)
            found, covers = self._least(backend, [a, b[owners]])
            mate_a = np.append(owners, FREE)[found.mate_a]
            loads = np.bincount(mate_a[mate_a != FREE], minlength=len(b))
            if not (full := (loads == counts) & (counts < capacity)).any():
                break
            wanted = copy_counts(capacity, np.where(full, 4, 2) * loads, len(a))
            # Copies are taken back only after a gain, so that the rounds cannot go in a circle.
            gained = (score := (int(loads.sum()), -found.total)) > best
            counts, best = (wanted, score) if gained else (np.maximum(wanted, counts), best)
        # Each copy's dual holds for every point of a. That of a point with no copy must hold too.
        dual_b = np.full(len(b), -max(float(found.dual_a.max(initial=0.0)), 0.0))
        dual_b[owners] = -math.inf
        np.maximum.at(dual_b, owners, found.dual_b)
        covers[1] = np.union1d(owners[covers[1]], np.flatnonzero(capacity == 0))
        found, stats = (
            Solved(mate_a, found.total, found.dual_a, dual_b),
            stats_of(backend, "auction"),
        )
        return self._result(arrays, found, covers, stats, capacity=self._given)

    def _bound(self, duals: list[Array], pairs: int) -> float:
        return sums.dual_bound(duals, pairs, self._capacity)
