"""The costs in a matrix, and the edges of a graph.

The matrix is a NumPy array, or a CSR matrix with no repeated entry.
"""

import math
from collections.abc import Iterator

import numpy as np

from .._core.answer import Answer
from .._core.arrays import namespace
from .._core.layout import Array
from .amounts import Amounts
from .claims import flags, require
from .costs import MOST_ALLOWED, PRICE_ROUNDING, Costs
from .watch import current_run

ENTRY_ROUNDING = 2.0**-45  # Two sums of some entries may differ by this share of their magnitudes.
_MASS_ROUNDING = 2.0**-48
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

        The three arrays broadcast against each other. An entry that cannot be used is infinite.
        """
        matrix, run, (rows, columns) = self.statement.matrix, current_run(), self.amounts.usable
        closed = not (rows.all() and columns.all())
        step = _CHUNK * matrix.shape[0] // max(matrix.size, 1) + 1
        for first in range(0, matrix.shape[0], step):
            run.check()
            if isinstance(block := matrix[first : first + step], np.ndarray):
                i, j, entries = np.arange(len(block))[:, None], np.arange(block.shape[1]), block
            else:
                block = block.tocoo()
                i, j, entries = block.row, block.col, block.data
            i, entries = i + first, self.statement.sign * entries.astype(float)
            yield i, j, np.where(rows[i] & columns[j], entries, math.inf) if closed else entries

    def offered(self, side: int, members: Array, bound: float) -> float:
        sizes = self.statement.sizes
        members, near = flags(members, sizes[side]), np.zeros(sizes[1 - side], bool)
        for *ends, entries in self._blocks():
            better = members[ends[side]] & (entries < bound)
            near[np.broadcast_to(ends[1 - side], better.shape)[better]] = True
        return self.amounts.of(1 - side, np.flatnonzero(near))

    def allows_a_pair(self, in_a: Array, in_b: Array) -> bool:
        return any((in_a[i] & in_b[j] & (x < math.inf)).any() for i, j, x in self._blocks())

    def least_costs(self, side: int, index: Array | slice) -> Array:
        least = np.full(self.statement.sizes[side], math.inf)
        for *ends, entries in self._blocks():
            if entries.ndim == 2:
                ends[side], entries = ends[side].ravel(), entries.min(1 - side, initial=math.inf)
            np.minimum.at(least, ends[side], entries)
        return least[index]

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
        share, amount = min(PRICE_ROUNDING * (points + 2), MOST_ALLOWED), self.answer.amount
        with np.errstate(over="ignore", invalid="ignore"):
            summing = ENTRY_ROUNDING * float(abs(terms).sum() + abs(floors).sum())
            above, prices = max(total - float(floors.sum()), 0.0), 0.0
            # The last digit of each mass is unsure, and its price is at most what the entries span.
            if amount is not None and len(amount):
                prices = (self._entries - self._entries.min()).sum() * amount.sum()
        return summing, summing + share * above + min(_MASS_ROUNDING * prices, 1e-9 * above)

    def _floors(self) -> Array:
        """The least that each row could add to the sum, or each column if it is they that must."""
        statement, amounts, pairs = self.statement, self.amounts, len(self.answer.i)
        side = int(statement.has_more_rows)
        least, held = self.least_costs(side, slice(None)), amounts.held[side]
        weights = np.ones(len(least)) if held is None else held
        if amounts.penalties:
            least = np.minimum(least, amounts.penalties[side])
        elif statement.is_partial or (statement.wants_most and pairs < amounts.due):
            moved = pairs if statement.wants_most else amounts.due  # It may be that of any row.
            least, weights = np.array([least.min(initial=math.inf)]), np.array([moved])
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
