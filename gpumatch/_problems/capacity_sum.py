"""The least sum when a point of b takes several points of a, each through a copy of it.

There are only O(n + m) copies at a time. A point that has a copy to spare would gain nothing by
more. So the answer stands once that holds of every point with fewer copies than its capacity.
"""

import math

import numpy as np

from .._core.backend import Backend
from .._core.geometry.metric import closed_ball
from .._core.geometry.scaling import scaled
from .._core.layout import FREE, Array
from .._engines.copies import copy_counts
from .._inputs.options import Options
from .._results.classes import LeastSumMatching, stats_of
from .._sums.bounds import least_duals
from .._sums.costs import ROUNDING, CostRule
from .._sums.parts import Solved
from .._sums.starts import nearest_objects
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
        (a, b), [usable] = arrays, self._capacity.nonzero()
        found, covers = self._shared(backend, a, b[usable], self._capacity[usable])
        dual_b = np.full(len(b), -max(float(found.dual_a.max(initial=0.0)), 0.0))
        dual_b[usable] = found.dual_b  # a point with no capacity needs only a dual that holds
        found = found._replace(mate_a=np.append(usable, FREE)[found.mate_a], dual_b=dual_b)
        covers[1] = np.union1d(usable[covers[1]], np.flatnonzero(self._capacity == 0))
        stats = stats_of(backend, "auction")
        return self._result(arrays, found, covers, stats, capacity=self._given)

    def _shared(
        self, backend: Backend, a: Array, b: Array, capacity: Array
    ) -> tuple[Solved, list[Array]]:
        """The least sum and its vertex cover, for capacities of which none is 0."""
        counts, best = capacity, (0, -math.inf)
        if capacity.sum() > 2 * len(a):  # with so much to spare, many will have their nearest
            problem = scaled([a, b], self._radius, lambda: 1.0)  # if it is scaled, only a guess
            a_scaled, b_scaled = problem.sets
            rule = CostRule(closed_ball(self.options.norm, problem.radius), self._power)
            mate, paid, least, prices = nearest_objects(rule, a_scaled, b_scaled, backend.run)
            loads, total = np.bincount(mate, minlength=len(b)), math.fsum(paid.tolist())
            if not problem.exponent and total < math.inf and (loads <= capacity).all():
                covers = [np.arange(len(a)), np.arange(0)]
                return Solved(mate, total, least * (1 - ROUNDING / 2), prices), covers
            counts = copy_counts(capacity, loads, len(a))
        while True:
            owners = np.repeat(np.arange(len(b)), counts)
            found, covers = self._least(backend, [a, b[owners]])
            mate = np.append(owners, FREE)[found.mate_a]
            loads = np.bincount(mate[mate != FREE], minlength=len(b))
            if not (full := (loads == counts) & (counts < capacity)).any():
                break
            wanted = copy_counts(capacity, np.where(full, 4, 2) * loads, len(a))
            # Copies are taken back only after a gain, so that the rounds cannot go in a circle.
            gained = (score := (int(loads.sum()), -found.total)) > best
            counts, best = (wanted, score) if gained else (np.maximum(wanted, counts), best)
        dual_b = np.full(len(b), -math.inf)
        np.maximum.at(dual_b, owners, found.dual_b)  # each copy's holds for every point of a
        return Solved(mate, found.total, found.dual_a, dual_b), [covers[0], owners[covers[1]]]

    def _counted(self, duals: list[Array], pairs: int) -> list[Array]:
        return [least_duals(duals[0], pairs), least_duals(duals[1], pairs, self._capacity)]
