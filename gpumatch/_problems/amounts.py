"""Turns capacities, masses, outliers and penalties into the amounts that the solvers move."""

import math
from fractions import Fraction

import numpy as np

from .._core.answer import Answer
from .._core.geometry.scaling import times_power_of_2
from .._core.layout import Array, Doubles, Integers
from .._core.statement import LEAST_SUM, WHOLE, Statement
from .._inputs.amounts import with_shares
from .._inputs.declared import STATED
from .._sums.amounts import amounts_left, masses_in_one_unit, whole_masses
from .._sums.bounds import exact_sum, least_duals, least_terms, rounded_products

_FEW_UNITS = 2**24


def capacities(statement: Statement) -> Integers:
    """The slots of each point of b. Those that cannot be filled count only with a penalty."""
    (n, m), given = statement.sizes, 1 if statement.capacity is None else statement.capacity
    return np.full(m, given if statement.penalised else np.minimum(given, max(n, 1)), np.int64)


def among(statement: Statement, rows: list[Integers]) -> Statement:
    """The statement about some of the points of each side."""
    own = {
        name: getattr(statement, name)[rows[field.holds[1] == "b"]]
        for name, field in STATED.items()
        if field.holds and isinstance(getattr(statement, name), np.ndarray)
    }
    if statement.matrix is not None:
        return statement._replace(matrix=statement.matrix[rows[0]][:, rows[1]], **own)
    return statement._replace(sets=[statement.sets[0][rows[0]], statement.sets[1][rows[1]]], **own)


def _power_above(mass: float) -> float:
    """A power of 2 that is from two to four times a mass."""
    return times_power_of_2(2.0, math.frexp(mass)[1]) if mass < math.inf else mass


class Amounts:
    """What each point has, how much must move, and what it costs to stay behind."""

    def __init__(self, statement: Statement) -> None:
        (n, m), self.statement = statement.sizes, statement
        self.single = statement.amounts == WHOLE and statement.capacity is None
        self.units: list[Integers]  # Each point has so many units, none of which can be split.
        if statement.amounts == WHOLE:
            self.units = [np.ones(n, np.int64), capacities(statement)]
            self.quota = (min(n, m) if self.single else n) - statement.outliers
        else:
            self._count_masses()
        self.kept_back = False
        self.penalties: list[Doubles] = []
        if statement.penalised:
            self.penalties = [np.full(n, statement.penalty_a), np.full(m, statement.penalty_b)]
            self.quota = 0

    def _count_masses(self) -> None:
        statement, self._mass = self.statement, 1.0  # `_total` units have this mass.
        self._masses = self._surplus = [statement.mass_a, statement.mass_b]
        if statement.normalize:
            self.units, self._total = whole_masses(self._masses, statement.sizes)
        if statement.objective == LEAST_SUM:
            stated = with_shares(statement)
            self._masses, self._surplus = [stated.mass_a, stated.mass_b], [0.0, 0.0]
        if not statement.normalize:
            # No point can take more than the other side has, and a far greater mass would leave
            # the others too few units.
            given = self._masses
            most = [_power_above(exact_sum(side)) for side in given[::-1]]
            self._masses = list(map(np.minimum, given, most))
            self._surplus = list(map(np.subtract, given, self._masses))
            self._mass = exact_sum(np.concatenate(self._masses))
            if not 1e-100 < self._mass < 1e100:
                raise ValueError(
                    f"the masses add up to {self._mass:.3g}; with normalize=False, give them in a "
                    "unit in which that is between 1e-100 and 1e100"
                )
            self.units, self._total = masses_in_one_unit(self._masses)
        lighter = min(int(side.sum()) for side in self.units)
        # The share is taken as it was typed, so that 0.1 of 10 points is 1.
        self.quota = round(lighter * (1 - Fraction(str(statement.outliers))))

    def masses(self) -> list[Doubles]:
        """The mass of each point of a least sum, as far as it can move."""
        return self._masses

    def keep_back(self, side: int, units: Integers) -> None:
        """Take the masses of one side to be only so many units, all of which move."""
        self.units[side], self.quota = units, int(units.sum())
        self._masses[side], self.kept_back = units / self._total * self._mass, True

    def doubtful_mass(self) -> float:
        """The most that rounding can have changed those masses that have only a few units."""
        if self.statement.amounts == WHOLE:
            return 0.0
        few = (used & (x < _FEW_UNITS) for used, x in zip(self.usable, self.units, strict=True))
        return sum(map(np.count_nonzero, few)) * self._mass / self._total

    def count_every_mass(self) -> bool:
        """Give one unit to each mass that was rounded to none. Returns whether there was any."""
        lost = [
            usable & (units == 0) for usable, units in zip(self.usable, self.units, strict=True)
        ]
        self.units = list(map(np.add, self.units, lost))
        return bool(lost[0].any() or lost[1].any())

    @property
    def usable(self) -> list[Array]:
        """Flags of the points whose amount is not 0."""
        given = self.units if self.statement.amounts == WHOLE else self._masses
        return [(units if x is None else x) > 0 for x, units in zip(given, self.units, strict=True)]

    def moves(self, i: Integers, j: Integers, units: Integers) -> Answer:
        """Some moves of so many units each, in the order of their points of a."""
        if self.statement.amounts == WHOLE:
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
        left = [amounts_left(masses[k], moves.ends[k][order], moved, mean) for k in (0, 1)]
        return list(map(np.add, left, self._surplus))

    def terms(self, moves: Answer, costs: Doubles, left: list[Array]) -> Doubles:
        """What each move adds to the total, and then what each point pays for what is left."""
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            moved = costs if moves.amount is None else costs * moves.amount
            return np.concatenate([moved, *map(np.multiply, self.penalties, left)])

    def bound(self, duals: list[Doubles]) -> float:
        """The least total that some duals allow, which is infinite if their sum overflows."""
        statement = self.statement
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
            if not statement.normalize:
                terms += map(rounded_products, self.penalties, self._surplus)
        else:
            moved = (1 - statement.outliers) * min(map(math.fsum, masses := self.masses()))
            terms = [least_terms(*side, moved) for side in zip(duals, masses, strict=True)]
            if not statement.outliers:  # Even the least mass of the lighter side must move.
                k = int(exact_sum(np.append(masses[0], -masses[1])) > 0)
                terms[k] = rounded_products(duals[k], masses[k])
        return exact_sum(np.concatenate(terms))
