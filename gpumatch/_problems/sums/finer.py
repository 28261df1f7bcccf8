"""Counts masses in a smaller unit, where those that 61 bits cannot hold matter to a sum.

If the amounts change by d in all, some cheapest plan for the new amounts differs from the old one
by at most d on each pair. So all but d of each entry can be fixed. What is left is a far smaller
transport between the same points, whose duals also prove the whole.
"""

from fractions import Fraction

import numpy as np

from ..._core.answer import Answer
from ..._core.layout import Integers
from ..._sums.simplex.basis import Entries
from ..amounts import Amounts

_RESOLVED = 2**44  # A mass of so many units is known well enough.
_RELATIVE = 2**13  # Rounding each mass by its last digits moves at most so many units in all.


class FinerAmounts(Amounts):
    """Its masses are Python's integers, which are exact."""

    def __init__(self, amounts: Amounts) -> None:
        vars(self).update(vars(amounts))
        statement, given = self.statement, self.masses()
        if statement.normalize:
            sides = zip((statement.mass_a, statement.mass_b), statement.sizes, strict=True)
            given = [np.ones(size) if masses is None else masses for masses, size in sides]
        a, b = (
            np.array([int(Fraction(x) * 2**1074) for x in side.tolist()], object) for side in given
        )
        self._rest = [a * b.sum(), b * a.sum()] if statement.normalize else [a, b]
        self._one = a.sum() * b.sum() if statement.normalize else 2**1074  # This is a mass of 1.
        self._least = min(side[side > 0].min() for side in self._rest)
        self._unit = Fraction(self._mass) * self._one / self._total
        self._due = int(
            min(side.sum() for side in self._rest) * (1 - Fraction(str(statement.outliers)))
        )
        self._fixed: dict[tuple[int, int], int] = {}

    def refine(self, moves: Entries) -> bool:
        """Fix most of a cheapest plan and count the rest anew, unless all masses are resolved."""
        if self._least >= _RESOLVED * self._unit or self._unit <= 1:
            return False
        margin = 2 * sum(self.statement.sizes) + _RELATIVE
        left = [side.copy() for side in self.units]
        for i, j, units in zip(*(part.tolist() for part in moves[:3]), strict=True):
            fixed = int(max(units - margin, 0) * self._unit)
            self._fixed[i, j], self._due = self._fixed.get((i, j), 0) + fixed, self._due - fixed
            for side, point in enumerate((i, j)):
                self._rest[side][point] -= fixed
                left[side][point] -= units
        for rest, stays in zip(self._rest, left, strict=True):  # What stays is fixed likewise.
            rest -= [int(units * self._unit) for units in np.maximum(stays - margin, 0).tolist()]
        self._unit = max(side.sum() for side in self._rest) // 2**61 + 1
        self.units = [
            np.diff(x.cumsum() // self._unit, prepend=0).astype(np.int64) for x in self._rest
        ]
        lighter = min(int(side.sum()) for side in self.units)
        self.quota = 0 if self.penalties else min(self._due // self._unit, lighter)
        return True

    def doubtful_mass(self) -> float:
        return 0.0 if self._least >= _RESOLVED * self._unit else float(self._unit / self._one)

    def moves(self, i: Integers, j: Integers, units: Integers) -> Answer:
        plan = dict(self._fixed)
        for *ends, amount in zip(i.tolist(), j.tolist(), units.tolist(), strict=True):
            plan[tuple(ends)] = plan.get(tuple(ends), 0) + amount * self._unit
        plan = {ends: amount for ends, amount in plan.items() if amount}
        rows, columns = np.array(list(plan), np.int32).reshape(-1, 2).T
        return Answer(rows, columns, np.array([amount / self._one for amount in plan.values()]))
