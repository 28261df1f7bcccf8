"""A matrix of costs as a problem for the search. B is its rows, which are the fewer.

The matrix is never copied. Its entries are multiplied by `sign`, and infinite ones are no edges.
"""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.backend import Host, Residual
from .._core.flow import empty_plan, flow_of
from .._core.layout import FREE, Array, Flow, Matching, Plan
from .._core.network import Edges
from .._core.problem import Bound, both_ways
from .._jit.compiler import kernel

_CHUNK = 1 << 16  # About this many entries are read at a time.


class InfeasibleError(Exception):
    pass


class Matrix(ABC):
    def __init__(self, backend: Host, costs: Any, sign: float) -> None:
        self.backend, self._costs, self._sign = backend, costs, sign
        self._sizes = dict(zip("ba", costs.shape, strict=True))
        self.full_sides, self.size = "ba" if len(set(costs.shape)) == 1 else "b", sum(costs.shape)

    @abstractmethod
    def graph(self, limit: float) -> Residual: ...

    @abstractmethod
    def nearest(self, side: str, members: Array) -> Array:
        """For each row or column of the other side, its least cost to a member."""

    def first_bound(self, side: str, floor: float) -> Bound:
        other = "b" if side == "a" else "a"
        nearest = self.nearest(other, np.ones(self._sizes[other], bool))
        return _finite(nearest.max(), side, np.arange(len(nearest)) == nearest.argmax())

    def hall_bound(self, side: str, members: Array, matching: Any) -> Bound:
        rank = np.count_nonzero(members) - 1
        return _finite(np.partition(self.nearest(side, members), rank)[rank], side, members)

    def restrict(self, pairs: Array, radius: float) -> Matching:
        kept = np.where(self._paid(pairs) <= radius, pairs, FREE)
        return both_ways(self.backend, kept, self._sizes["a"])

    def tally(self, matching: Matching) -> tuple[float, float]:
        free = int(np.count_nonzero(matching.mate_b == FREE))
        return free, math.inf if free else float(self._paid(matching.mate_b).max())

    def pairs(self, matching: Matching | None) -> Array:
        return matching.mate_b if matching else self.backend.unmatched(self._sizes["b"])

    def transposed(self) -> "Matrix":
        costs = self._costs.T
        return type(self)(
            self.backend, costs if isinstance(costs, np.ndarray) else costs.tocsr(), self._sign
        )

    def entries(self, rows: Array, columns: Array) -> Array:
        """The entries of some pairs, times the sign."""
        return self._sign * self._costs[rows, columns].astype(float) if len(rows) else np.empty(0)

    def _paid(self, mate_b: Array) -> Array:
        return self.entries(np.arange(len(mate_b)), np.maximum(mate_b, 0))


@dataclass(frozen=True)
class MatrixFlow:
    """A matrix whose rows each need an amount, and whose columns each have a capacity."""

    matrix: Matrix
    need: Array
    capacity: Array
    spare: int = 0  # The rows may keep this amount.
    full_sides = "b"

    @property
    def backend(self) -> Host:
        return self.matrix.backend

    @property
    def size(self) -> int:
        return self.matrix.size

    def flipped(self) -> "MatrixFlow":
        return MatrixFlow(self.matrix.transposed(), self.capacity, self.need)

    def flow(self, plan: Plan) -> Flow:
        return flow_of(plan, self.capacity, self.need)

    def graph(self, limit: float) -> Residual:
        return self.backend.flow_graph(self.matrix.graph(limit))

    def first_bound(self, side: str, floor: float) -> Bound:
        """The dearest rows, just enough of them that they cannot all be left."""
        nearest = self.matrix.nearest("a", self.capacity > 0)
        order, members = np.argsort(-nearest), np.zeros(len(nearest), bool)
        last = self.need[order].cumsum().searchsorted(self.spare, "right")
        members[order[: last + 1]] = True
        return _finite(nearest[order[last]], side, members)

    def hall_bound(self, side: str, members: Array, matching: Any) -> Bound:
        nearest, wanted = self.matrix.nearest(side, members), self.need[members].sum()
        order = nearest.argsort()
        last = self.capacity[order].cumsum().searchsorted(wanted - self.spare)
        return _finite(nearest[order[last]] if last < len(order) else math.inf, side, members)

    def restrict(self, pairs: Plan, radius: float) -> Flow:
        kept = self.matrix.entries(pairs.b, pairs.a) <= radius
        return self.flow(Plan(*(part[kept] for part in pairs)))

    def tally(self, flow: Flow) -> tuple[float, float]:
        if (short := int(flow.excess.sum()) - self.spare) > 0:
            return short, math.inf
        return 0, float(self.matrix.entries(flow.plan.b, flow.plan.a).max())

    def pairs(self, flow: Flow | None) -> Plan:
        return flow.plan if flow else empty_plan()


def _finite(value: float, side: str, members: Array) -> Bound:
    if value == math.inf:
        raise InfeasibleError
    return Bound(float(value), side, members)


class DenseMatrix(Matrix):
    def graph(self, limit: float) -> Residual:
        within = np.less_equal if self._sign > 0 else np.greater_equal
        return self.backend.matrix_graph(within(self._costs, np.float64(self._sign * limit)))

    def nearest(self, side: str, members: Array) -> Array:
        costs, across = self._costs, side == "a"
        if costs.flags.f_contiguous:  # The matrix is then read in the order in which it lies.
            costs, across = costs.T, not across
        best, step = np.minimum if self._sign > 0 else np.maximum, _CHUNK // costs.shape[1] + 1
        index = np.flatnonzero(members)
        if members.all():
            nearest = best.reduce(costs, int(across))
        elif across:
            blocks = (costs[k : k + step].take(index, 1) for k in range(0, len(costs), step))
            nearest = np.concatenate([best.reduce(block, 1) for block in blocks])
        else:
            blocks = (costs[index[k : k + step]] for k in range(0, len(index), step))
            nearest = functools.reduce(best, map(best.reduce, blocks))
        return self._sign * nearest.astype(float)


class SparseMatrix(Matrix):
    """The assignment problem of a matrix of doubles in compressed rows."""

    def graph(self, limit: float) -> Residual:
        lists, within = self._lists(), np.less_equal if self._sign > 0 else np.greater_equal
        start = np.zeros(len(lists[0]), np.int64)
        head = np.empty(np.count_nonzero(within(lists[2], self._sign * limit)), np.int32)
        _list_within(*lists, limit, start, head)
        return self.backend.listed_graph(Edges(start, start[1:], head), self._sizes["a"])

    def nearest(self, side: str, members: Array) -> Array:
        nearest = np.full(self._sizes["b" if side == "a" else "a"], math.inf)
        _find_nearest(*self._lists(), side == "b", members, nearest)
        return nearest

    def _lists(self) -> tuple[Array, Array, Array, float]:
        return self._costs.indptr, self._costs.indices, self._costs.data, self._sign


@kernel
def _list_within(
    start: Array, index: Array, costs: Array, sign: float, limit: float, kept: Array, head: Array
) -> None:
    count = 0
    for row in range(len(start) - 1):
        for k in range(start[row], start[row + 1]):
            if sign * costs[k] <= limit:
                head[count], count = index[k], count + 1
        kept[row + 1] = count


@kernel
def _find_nearest(
    start: Array, index: Array, costs: Array, sign: float, rows: bool, members: Array, least: Array
) -> None:
    for row in range(len(start) - 1):
        for k in range(start[row], start[row + 1]):
            own, other = (row, int(index[k])) if rows else (int(index[k]), row)
            if members[own]:
                least[other] = min(least[other], sign * costs[k])
