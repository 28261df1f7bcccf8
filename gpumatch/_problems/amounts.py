"""Turns capacities, masses, outliers and penalties into the amounts that the solvers move."""

import math
from fractions import Fraction

import numpy as np

from .._core.answer import Answer
from .._core.layout import Array, Doubles, Integers
from .._core.statement import LEAST_SUM, WHOLE, Statement
from .._inputs.amounts import with_shares
from .._sums.amounts import amounts_left, masses_in_one_unit, whole_masses
from .._sums.bounds import exact_sum, least_duals, least_terms, rounded_products


def capacities(statement: Statement) -> Integers:
    """The slots of each point of b. Those that cannot be filled count only with a penalty."""
    (n, m), given = statement.sizes, 1 if statement.capacity is None else statement.capacity
    return np.full(m, given if statement.penalised else np.minimum(given, max(n, 1)), np.int64)


class Amounts:
    """What each point has, how much must move, and what it costs to stay behind."""

    def __init__(self, statement: Statement) -> None:
        (n, m), self._statement = statement.sizes, statement
        self.single = statement.amounts == WHOLE and statement.capacity is None
        self.units: list[Integers]  # Each point has so many units, none of which can be split.
        if statement.amounts == WHOLE:
            self.units = [np.ones(n, np.int64), capacities(statement)]
            self.quota = (min(n, m) if self.single else n) - statement.outliers
        else:
            self._count_masses()
        self.penalties: list[Doubles] = []
        if statement.penalised:
            self.penalties = [np.full(n, statement.penalty_a), np.full(m, statement.penalty_b)]
            self.quota = 0

    def _count_masses(self) -> None:
        statement, self._mass = self._statement, 1.0  # `_total` units have this mass.
        if statement.normalize:
            given = [statement.mass_a, statement.mass_b]
            self.units, self._total = whole_masses(given, statement.sizes)
        else:
            self.units, self._total = masses_in_one_unit(masses := self.masses())
            self._mass = exact_sum(np.concatenate(masses))
            if not 1e-100 < self._mass < 1e100:
                raise ValueError(
                    f"the masses add up to {self._mass:.3g}; with normalize=False, give them in a "
                    "unit in which that is between 1e-100 and 1e100"
                )
        lighter = min(int(side.sum()) for side in self.units)
        if statement.objective == LEAST_SUM:  # The share is taken as typed: 0.1 of 10 points is 1.
            self.quota = round(lighter * (1 - Fraction(str(statement.outliers))))
        else:
            self.quota = max(lighter - int((statement.shortfall + statement.outliers) * lighter), 0)

    def masses(self) -> list[Doubles]:
        """The mass of each point of a least sum, as its result has it."""
        stated = with_shares(self._statement)
        return [stated.mass_a, stated.mass_b]

    def moves(self, i: Integers, j: Integers, units: Integers) -> Answer:
        """Some moves of so many units each, in the order of their points of a."""
        if self._statement.amounts == WHOLE:
            mates = np.full(len(self.units[0]), -1)
            mates[i] = j
            return Answer(rows := np.flatnonzero(mates >= 0), mates[rows])
        return Answer(i, j, units / self._total * self._mass)

    def left(self, moves: Answer) -> list[Array]:
        """What stays at each point."""
        if moves.amount is None:
            return [
                self.units[k] - np.bincount(moves.ends[k], None, len(self.units[k])) for k in (0, 1)
            ]
        # In the order of the plan, the sums are rounded as they will be when it is checked.
        order, masses = np.lexsort((moves.j, moves.i)), self.masses()
        moved, mean = moves.amount[order], (masses[0].sum() + masses[1].sum()) / 2
        return [amounts_left(masses[k], moves.ends[k][order], moved, mean) for k in (0, 1)]

    def bound(self, duals: list[Doubles]) -> float:
        """The least total that some duals allow, which is infinite if their sum overflows."""
        statement = self._statement
        if statement.amounts == WHOLE and self.penalties:
            terms = [
                duals[0],
                duals[1] if self.single else rounded_products(duals[1], self.units[1]),
            ]
        elif statement.amounts == WHOLE:
            slots = None if self.single else self.units[1]
            terms = [least_duals(duals[0], self.quota), least_duals(duals[1], self.quota, slots)]
        elif self.penalties or not statement.is_partial:
            terms = list(map(rounded_products, duals, self.masses()))
        else:
            moved = (1 - statement.outliers) * min(map(math.fsum, masses := self.masses()))
            terms = [least_terms(*side, moved) for side in zip(duals, masses, strict=True)]
        return exact_sum(np.concatenate(terms))
