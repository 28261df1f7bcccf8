"""The caller's own sparse matrix. It is never made dense, unless it is small."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._core.layout import Doubles, Integers
from ..._core.threads.run import Run
from ..._jit import lanes
from ..._jit.compiler import kernel
from . import source
from .source import CostSource, Market, Offers, Scratch


class SparseRows(NamedTuple):
    """A market's view."""

    starts: Integers
    objects: Integers
    costs: Doubles
    prices: Doubles


class SparseCosts(CostSource):
    def __init__(self, matrix: Any, whole: bool, forbids: bool) -> None:
        """`matrix` is SciPy's, in compressed rows, and is kept. A stored zero is a cost of 0."""
        matrix.sort_indices()
        self.shape, self._matrix, self.whole, self.forbids = matrix.shape, matrix, whole, forbids
        objects = np.require(matrix.indices, np.int32, ("C", "W"))
        self.lists = matrix.indptr.astype(np.int64), objects, matrix.data
        self._transposed: SparseCosts | None = None

    def of_pairs(self, bidders: Integers, objects: Integers) -> Doubles:
        costs, view = np.empty(len(bidders)), SparseRows(*self.lists, np.empty(0))
        _look_up(view, bidders.astype(np.int64), objects.astype(np.int64), costs)
        return costs

    def fill(self, matrix: Doubles, run: Run) -> None:
        starts, objects, costs = self.lists
        matrix[: self.shape[0], : self.shape[1]] = math.inf
        matrix[np.repeat(np.arange(self.shape[0]), np.diff(starts)), objects] = costs

    def part(self, bidders: Integers | slice, objects: Integers | slice) -> "SparseCosts":
        return SparseCosts(self._matrix[bidders][:, objects], self.whole, self.forbids)

    def transposed(self) -> "SparseCosts":
        self._transposed = self._transposed or SparseCosts(
            self._matrix.T.tocsr(), self.whole, self.forbids
        )
        return self._transposed

    def with_spares(self, offered: Integers, fees: Doubles, surcharges: Doubles) -> "SparseCosts":
        """The costs with more objects, of which each bidder may have those in its row for its fee.

        Each of the present objects costs its surcharge more.
        """
        from scipy.sparse import csr_array, hstack

        (n, width), (starts, objects, costs) = offered.shape, self.lists
        present = csr_array((costs + surcharges[objects], objects, starts), self.shape)
        spares = csr_array((np.ones(offered.size), offered.ravel(), np.arange(n + 1) * width))
        spares.sum_duplicates()
        spares.data = np.repeat(fees, np.diff(spares.indptr))
        return SparseCosts(hstack((present, spares), "csr"), self.whole, True)

    def max_cost(self) -> float:
        return float(np.max(self._matrix.data, initial=0.0, where=self._matrix.data < math.inf))

    def market(self, prices: Doubles, run: Run) -> Market:
        return Market(self, SparseRows(*self.lists, np.append(prices, math.inf)), run)


@source.search_in.register(SparseRows)
def _(view: SparseRows, offers: Offers, i: int, tolerance: float, scratch: Scratch) -> int:
    values = source.candidate_values(view.prices, offers, i, scratch)
    bar = lanes.greatest(values) - tolerance
    for k in range(view.starts[i], view.starts[i + 1]):
        j, cost = view.objects[k], view.costs[k]
        if cost + view.prices[j] < bar and not source.is_candidate(offers, i, j):
            values = source.take_offer(offers, i, values, j, cost, view.prices[j])
            bar = lanes.greatest(values) - tolerance
    offers.others[i] = bar
    return (view.starts[i + 1] - view.starts[i]) // 4 + 1


source.note_rise_in.register(SparseRows)(source.ignore_rise)
source.refit_in.register(SparseRows)(source.never_refit)


@kernel
def _look_up(view: SparseRows, bidders: Integers, objects: Integers, costs: Doubles) -> None:
    for k in range(len(costs)):
        low, stop = view.starts[bidders[k]], view.starts[bidders[k] + 1]
        high = stop
        while low < high:
            middle = (low + high) >> 1
            low, high = (middle + 1, high) if view.objects[middle] < objects[k] else (low, middle)
        costs[k] = view.costs[low] if low < stop and view.objects[low] == objects[k] else math.inf
