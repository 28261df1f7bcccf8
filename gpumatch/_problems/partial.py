"""What a transport must move, and what it pays and proves when some of the mass stays behind."""

import math
from fractions import Fraction

import numpy as np

from .._core.layout import Doubles, Integers
from .._core.statement import Statement
from .._sums.amounts import amounts_left, masses_in_one_unit, whole_masses
from .._sums.bounds import exact_sum, least_terms, rounded_products
from .._sums.simplex.basis import Entries


class Amounts:
    """A statement's masses, as its result gives them and as the simplex's whole amounts."""

    def __init__(self, statement: Statement) -> None:
        self._statement, sizes = statement, statement.sizes
        self.masses = masses_of(statement)
        if statement.normalize:
            given = [statement.given_mass_a, statement.given_mass_b]
            self.amounts, self._whole = whole_masses(given, sizes)
            self._mass = 1.0  # This is the mass that the amount `_whole` stands for.
        else:
            self.amounts, self._whole = masses_in_one_unit(self.masses)
            self._mass = exact_sum(np.concatenate(self.masses))
            if not 1e-100 < self._mass < 1e100:
                raise ValueError(
                    f"the masses add up to {self._mass:.3g}; with normalize=False, give them in a "
                    "unit in which that is between 1e-100 and 1e100"
                )
        self.penalties: list[Doubles] | None = None
        if statement.penalised:
            each = zip(sizes, (statement.penalty_a, statement.penalty_b), strict=True)
            self.penalties = [np.full(size, penalty, float) for size, penalty in each]

    @property
    def quota(self) -> int:
        """The amount that must move. The share is taken as typed, so 0.1 of 10 points is 1."""
        if self.penalties:
            return 0
        lighter = min(int(side.sum()) for side in self.amounts)
        return round(lighter * (1 - Fraction(str(self._statement.outliers))))

    def mass_of(self, amounts: Integers) -> Doubles:
        return amounts / self._whole * self._mass

    def left(self, moves: Entries) -> list[Doubles]:
        """The mass that stays at each point."""
        # In the order of the plan, the sums are rounded as they will be when it is checked.
        order = np.lexsort((moves.sink, moves.source))
        moves = moves.at(order)
        moved, mean = self.mass_of(moves.amount), (self.masses[0].sum() + self.masses[1].sum()) / 2
        return [amounts_left(self.masses[k], moves.ends[k], moved, mean) for k in (0, 1)]

    def paid(self, moves: Entries) -> Doubles:
        """The terms of the total that are penalties."""
        if not self.penalties:
            return np.empty(0)
        with np.errstate(over="ignore", under="ignore"):
            return np.concatenate(self.penalties) * np.concatenate(self.left(moves))

    def counted(self, duals: list[Doubles]) -> list[Doubles]:
        """The terms of the lower bound that some duals prove."""
        if self.penalties or not self._statement.is_partial:
            return list(map(rounded_products, duals, self.masses))
        moved = (1 - self._statement.outliers) * min(map(math.fsum, self.masses))
        return [least_terms(*side, moved) for side in zip(duals, self.masses, strict=True)]


def masses_of(statement: Statement) -> list[Doubles]:
    """The mass of each point, as a result has it."""
    if statement.normalize:
        given = zip((statement.mass_a, statement.mass_b), statement.sizes, strict=True)
        return [np.full(size, 1 / size) if mass is None else mass for mass, size in given]
    given = zip((statement.given_mass_a, statement.given_mass_b), statement.sizes, strict=True)
    return [np.ones(size) if mass is None else mass for mass, size in given]
