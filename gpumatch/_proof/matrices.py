"""The costs in a matrix, and the edges of a graph.

The matrix is a NumPy array, or a CSR matrix with no repeated entry.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._core.answer import Answer
from .._core.arrays import namespace
from .._core.layout import Array
from .._core.statement import WHOLE
from .amounts import Amounts
from .claims import flags, require
from .costs import MOST_ALLOWED, PRICE_ROUNDING, Costs
from .sums import exact_sum
from .watch import current_run

ENTRY_ROUNDING = 2.0**-45  # Two sums of some entries may differ by this share of their magnitudes.
_CHUNK = 1 << 16  # About this many entries are checked at a time.


class MatrixCosts(Costs):
    floor = -math.inf

    def __init__(self, amounts: Amounts, answer: Answer) -> None:
        super().__init__(amounts, answer)
        matrix, i, j = self.statement.matrix, answer.i, answer.j
        if isinstance(matrix, np.ndarray):
            entries = matrix[i, j].astype(float)
        else:
            rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
            stored, wanted = rows * matrix.shape[1] + matrix.indices, i * matrix.shape[1] + j
            where = stored.searchsorted(wanted)
            require((np.append(stored, -1)[where] == wanted).all(), "a pair is forbidden")
            entries = matrix.data[where]
        require(np.isfinite(entries).all(), "a pair is forbidden")
        self._entries = self.statement.sign * entries
        self.longest = float(self._entries.max()) if len(i) else 0.0

    def _blocks(self) -> Iterator[tuple[Array, Array, Array]]:
        """Yield the row indices, the column indices and the entries of a few rows at a time.

        The three arrays broadcast against each other.
        """
        matrix, run = self.statement.matrix, current_run()
        step = _CHUNK * matrix.shape[0] // max(matrix.size, 1) + 1
        for first in range(0, matrix.shape[0], step):
            run.check()
            if isinstance(block := matrix[first : first + step], np.ndarray):
                i, j, entries = np.arange(len(block))[:, None], np.arange(block.shape[1]), block
            else:
                block = block.tocoo()
                i, j, entries = block.row, block.col, block.data
            yield i + first, j, self.statement.sign * entries.astype(float)

    def offered(self, side: int, members: Array, bound: float) -> float:
        sizes = self.statement.sizes
        members, near = flags(members, sizes[side]), np.zeros(sizes[1 - side], bool)
        for *ends, entries in self._blocks():
            better = members[ends[side]] & (entries < bound)
            near[np.broadcast_to(ends[1 - side], better.shape)[better]] = True
        return self.amounts.of(1 - side, np.flatnonzero(near))

    def of_moves(self) -> Array:
        return self._entries

    def least_total(self, duals: list[Array], total: float) -> float:
        for i, j, entries in self._blocks():
            with np.errstate(over="ignore"):
                holds = (duals[0][i] + duals[1][j] <= entries).all()
            require(holds, "some pair costs less than the sum of its duals")
        return self.amounts.least_total(duals, self.answer)

    def rounding(self, terms: Array, total: float) -> tuple[float, float]:
        """A proof never needs a price above the total less the least that each row could add."""
        floors, points = self._floors(), sum(self.statement.sizes)
        summing = ENTRY_ROUNDING * exact_sum(abs(np.concatenate((terms, floors))))
        share = min(PRICE_ROUNDING * (points + 2), MOST_ALLOWED)
        return summing, summing + share * max(total - exact_sum(floors), 0.0)

    def _floors(self) -> Array:
        """The least that each row could add to the sum, or each column if it is they that must."""
        statement, amounts, (n, m) = self.statement, self.amounts, self.statement.sizes
        side = int(n > m and statement.amounts == WHOLE and statement.capacity is None)
        least, held = np.full((n, m)[side], math.inf), amounts.held[side]
        for *ends, entries in self._blocks():
            if entries.ndim == 2:
                ends[side], entries = ends[side].ravel(), entries.min(1 - side, initial=math.inf)
            np.minimum.at(least, ends[side], entries)
        weights = np.ones(len(least)) if held is None else held
        if amounts.penalties:
            least = np.minimum(least, amounts.penalties[side])
        elif statement.is_partial:  # What moves may be that of any row.
            least, weights = np.array([least.min(initial=math.inf)]), np.array([amounts.due])
        counted = (weights > 0) & (least < math.inf)
        with np.errstate(over="ignore", under="ignore"):
            return least[counted] * weights[counted]


class GraphCosts(Costs):
    def __init__(self, amounts: Amounts, answer: Answer) -> None:
        super().__init__(amounts, answer)
        graph, (start, index) = self.statement.matrix, self.statement.sets
        xp = namespace(index)
        owners = xp.repeat(xp.arange(len(start) - 1, dtype=xp.int32), xp.diff(start))
        rows, columns = self._ends = (owners, index) if graph.by_rows else (index, owners)
        partner = xp.full(graph.shape[0], -1)
        partner[answer.i] = answer.j
        joined = flags(rows[partner[rows] == columns], graph.shape[0])
        require(joined[answer.i].all(), "a pair is not an edge of the graph")

    def allows_a_pair(self, in_a: Array, in_b: Array) -> bool:
        return bool((in_a[self._ends[0]] & in_b[self._ends[1]]).any())
