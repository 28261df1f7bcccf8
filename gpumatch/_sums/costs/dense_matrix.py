"""The caller's own dense matrix, which is read where it lies and never changed.

The solvers want costs that are not negative, and keep most digits when the costs are small. So they
see each entry times a factor, whose sign says whether the sum is to be least or greatest, less a
shift for its row.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._core.layout import Array, Doubles, Integers
from ..._core.threads.run import Run
from ..._jit import lanes
from ..._jit.compiler import inline, kernel
from ..._jit.lanes import ALL
from . import rows
from .rows import RowCosts

_MOST_WHOLE = 2.0**50  # Sums of larger whole numbers would soon be rounded.
_ROUNDER = 1.5 * 2.0**52  # Adding this and taking it away again rounds to a whole number.
_TILE = 32


class StoredCosts(NamedTuple):
    """The measure of a matrix that holds the costs themselves."""

    limit: float  # An entry above this is forbidden.


@rows.measured_in.register(StoredCosts)
def _(measure: StoredCosts, i: int, j: int, entry: float, bound: float) -> float:
    return bound if entry <= measure.limit else math.inf


class Survey(NamedTuple):
    """What one pass over a matrix shows of its entries, each times a sign."""

    least: Doubles  # This is the least entry of each row, which is infinite if they all are.
    greatest: float  # This is the greatest finite entry.
    forbids: bool  # whether any is infinite
    whole: bool
    valid: bool  # whether none is NaN or minus infinity


def surveyed(values: Doubles, starts: Integers, sign: float, run: Run) -> Survey:
    """Survey a matrix whose rows are the runs of `values` that begin at `starts`."""
    least = np.empty(len(starts) - 1)
    found = run.spread(
        lambda first, stop: survey_rows(values, starts[first : stop + 1], sign, least[first:stop]),
        len(least),
        len(values) // 64,
    )
    greatest, forbids, whole, valid = zip(*found, strict=True)
    lowest = float(least.min(initial=math.inf))
    exact = all(whole) and max(*greatest, -lowest) <= _MOST_WHOLE
    return Survey(least, max(greatest), any(forbids), exact, all(valid) and lowest > -math.inf)


@kernel
def survey_rows(
    values: Doubles, starts: Integers, sign: float, least: Doubles
) -> tuple[float, bool, bool, bool]:
    highs, greatest, forbids, whole, valid = lanes.repeat(-math.inf), -math.inf, False, True, True
    for i in range(len(least)):
        row, lows = values[starts[i] : starts[i + 1]], lanes.repeat(math.inf)
        for v in range(len(row) >> 4):
            entries = lanes.widen(lanes.load(row, v)) * sign
            lows = lanes.minimum(entries, lows)
            finite = lanes.below(entries, math.inf)
            if finite != ALL:
                forbids, valid = True, valid and lanes.equal(entries, entries) == ALL
                entries = lanes.where(finite, entries, -math.inf)
            highs = lanes.maximum(entries, highs)
            whole = whole and lanes.equal(_rounded(entries), entries) == ALL
        least[i] = lanes.least(lows)
        for j in range(len(row) & ~15, len(row)):
            entry = sign * row[j]
            least[i] = lanes.minimum(entry, least[i])
            forbids, valid = forbids or entry == math.inf, valid and entry == entry
            greatest = lanes.maximum(entry, greatest) if entry < math.inf else greatest
            whole = whole and _rounded(entry) == entry
    return lanes.maximum(lanes.greatest(highs), greatest), forbids, whole, valid


@inline
def _rounded(x: Array) -> Array:
    return x + _ROUNDER - _ROUNDER


class DenseCosts(RowCosts):
    def __init__(
        self, values: Doubles, factor: float, shift: Doubles, most: float, limit: float = math.inf
    ) -> None:
        """`values` are contiguous rows. `most` is the greatest cost, as the solvers see it.

        `limit` forbids each entry that is above it once multiplied. The caller sets `forbids` and
        `whole`.
        """
        super().__init__(values.shape, math.inf)
        self._matrix, self.values, self.dtype = values, values, values.dtype
        self.factor, self.shift, self._most, self.limit = factor, shift, most, limit
        self._transposed: DenseCosts | None = None

    @property
    def measure(self) -> StoredCosts:
        return StoredCosts(self.limit)

    def computer(self, run: Run) -> Callable[[Integers | slice, Array], None]:
        return lambda some, strip: np.copyto(strip, self.values[some])

    def of_pairs(self, bidders: Integers, objects: Integers) -> Doubles:
        entries = self.factor * self.values[bidders, objects].astype(float)
        return np.where(entries <= self.limit, entries - self.shift[bidders], math.inf)

    def part(self, bidders: Integers | slice, objects: Integers | slice) -> "DenseCosts":
        values = np.ascontiguousarray(self.values[bidders][:, objects])
        return self._like(
            values, self.factor, np.ascontiguousarray(self.shift[bidders]), self.limit
        )

    def transposed(self) -> "DenseCosts":
        if not self._transposed:
            turned = np.empty(self.shape[::-1])
            _transpose(self.values, self.factor, self.shift, self.limit, turned)
            self._transposed = self._like(turned, 1.0, np.zeros(len(turned)), math.inf)
        return self._transposed

    def max_cost(self) -> float:
        return self._most

    def _like(self, values: Doubles, factor: float, shift: Doubles, limit: float) -> "DenseCosts":
        other = DenseCosts(values, factor, shift, self._most, limit)
        other.forbids, other.whole = self.forbids, self.whole
        return other


@kernel
def _transpose(
    values: Doubles, factor: float, shift: Doubles, limit: float, turned: Doubles
) -> None:
    """The costs as the solvers see them, turned a tile at a time so that both stay in the cache."""
    for top in range(0, len(values), _TILE):
        for j in range(len(turned)):
            for i in range(top, min(top + _TILE, len(values))):
                entry = factor * values[i, j]
                turned[j, i] = entry - shift[i] if entry <= limit else math.inf
