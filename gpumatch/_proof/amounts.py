"""What each point has, how much of it must move, and what it costs to stay behind.

The checker works these out for itself. They are the same whatever the costs come from.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .._core.answer import Answer
from .._core.arrays import namespace, to_host
from .._core.layout import Array
from .._core.lazy import lazy_property
from .._core.statement import BARS, GRAPH, LEAST_SUM, MATRIX, WHOLE, Statement
from .claims import indices, require
from .labels import groups
from .sums import exact_sum, weighted

SUM_ROUNDING = 1e-13  # A sum of masses may be off by this much.
# Rounding may misplace the first share of a point's own mass, plus the second of all the mass.
_OWN, _ALL = 2.0**-42, 2.0**-58
# Before format version 6, this share of a matrix's mass could lack an allowed entry to move along.
_POOLED_SPECK = 2.0**-43


class Amounts(ABC):
    held: list[Any]  # Each side has its points' capacities or masses, or None if each has 1.
    due: Any  # So much must move, if there are no penalties and enough pairs are allowed.

    def __init__(self, statement: Statement) -> None:
        self.statement, self.labels = statement, groups(statement)
        self.penalties: list[Array] = []
        self.surplus: list[Array] = []  # Each point has so much more, which can never move.
        paying = statement.penalised or statement.wants_most
        require(not (paying and statement.outliers), "it has both outliers and penalties")
        if statement.penalised or (paying and statement[1:3] != (MATRIX, WHOLE)):
            given = statement.penalty_a, statement.penalty_b
            for penalty, size in zip(given, statement.sizes, strict=True):
                values = np.asarray(penalty, float)
                fits = values.shape in ((), (size,)) and np.isfinite(values).all()
                require(fits, "a penalty is out of range, or there is not one for each point")
                self.penalties.append(np.full(size, values))

    @abstractmethod
    def checked(self, answer: Answer) -> Answer:
        """Check that no point is used beyond its amount. Returns the moves that count."""

    @abstractmethod
    def left(self, answer: Answer) -> list[Array]:
        """What stays at each point."""

    @abstractmethod
    def spare(self, answer: Answer, side: int) -> float:
        """Check that enough moves. Returns the most that any solution leaves of one side."""

    @abstractmethod
    def needs_cover(self, answer: Answer) -> bool:
        """Whether a least sum must prove that no more could move."""

    @abstractmethod
    def _least_share(self, duals: list[Array], answer: Answer) -> float:
        """The least sum of the duals of as many units of each side as move."""

    def of(self, side: int, index: Array) -> float:
        """The amount that some points have between them."""
        return len(index) if self.held[side] is None else self.held[side][index].sum().item()

    def needed(self, side: int, index: Array) -> float:
        """How much of that must move, if there are no outliers."""
        return self.of(side, index)

    @lazy_property
    def usable(self) -> list[Array]:
        """Flags of the points whose amount is not 0. The costs of the others must not matter."""
        sides = zip(self.held, self.statement.sizes, strict=True)
        return [np.ones(size, bool) if held is None else held > 0 for held, size in sides]

    def dropped(self, answer: Answer) -> list[Array]:
        """What each point neither moves nor pays for, because it is so little beside the rest."""
        return []

    def least_total(self, duals: list[Array], answer: Answer) -> float:
        """The least total of any solution, if the duals hold for every pair."""
        for dual, penalty, usable in zip(duals, self.penalties, self.usable, strict=False):
            require((dual <= penalty).all(where=usable), "a dual is above its point's penalty")
        if not self.penalties:
            return self._least_share(duals, answer)
        return weighted(duals + self.penalties[: len(self.surplus)], self.held + self.surplus)


class WholePoints(Amounts):
    def __init__(self, statement: Statement) -> None:
        super().__init__(statement)
        (n, m), capacity = statement.sizes, statement.capacity
        self.held, most = [None, None], min(n, m)
        if capacity is not None:
            require(np.shape(capacity) in ((), (m,)), "there is not one capacity for each of b")
            # A slot that can never be filled matters only if it pays a penalty.
            self.held[1] = np.full(m, capacity if self.penalties else np.minimum(capacity, n))
            most = n
        elif self.labels:
            most = int(np.minimum(*(np.bincount(x, minlength=n + m) for x in self.labels)).sum())
        self.due = most - statement.outliers

    def checked(self, answer: Answer) -> Answer:
        statement, like, sizes = self.statement, self.statement.sets[0], self.statement.sizes
        names = ("row", "col") if statement.costs in (MATRIX, GRAPH) else ("a", "b")
        xp, ends = namespace(like), []
        for name, given, size, held in zip(names, answer.ends, sizes, self.held, strict=True):
            ends.append(index := xp.asarray(to_host(given) if xp is np else given, xp.int64))
            if statement.costs == BARS:
                index = indices(f"{name}_index", index[index != -1], like, size)
                require(len(index) == size, f"a bar of {name} is in no pair")
            elif held is None:
                ends[-1] = indices(f"{name}_index", index, like, size)
            else:
                indices(f"{name}_index", np.unique(index), like, size)
                require((np.bincount(index, None, size) <= held).all(), "one is over its capacity")
        i, j = ends
        require(len(i) == len(j), f"{names[0]}_index and {names[1]}_index differ in length")
        if self.labels:
            require((self.labels[0][i] == self.labels[1][j]).all(), "a pair has unlike labels")
        return answer._replace(i=i, j=j)

    def left(self, answer: Answer) -> list[Array]:
        sides = zip(self.held, answer.ends, self.statement.sizes, strict=True)
        return [(1 if x is None else x) - np.bincount(ends, None, size) for x, ends, size in sides]

    def spare(self, answer: Answer, side: int) -> float:
        if self.statement.costs == BARS:
            return 0
        require(len(answer.i) >= self.due, f"there are {len(answer.i)} pairs, not {self.due}")
        spare = self.statement.sizes[side] - self.due
        full = self.held[side] is None and (self.labels or spare == self.statement.outliers)
        return spare if full else math.inf

    def needs_cover(self, answer: Answer) -> bool:
        if self.penalties or self.statement.costs == BARS:
            return False
        if self.statement.wants_most:
            return True
        if self.statement.costs == MATRIX or self._has_only_outliers_left(answer):
            require(len(answer.i) == self.due, f"there are {len(answer.i)} pairs, not {self.due}")
            return False
        return True

    def _has_only_outliers_left(self, answer: Answer) -> bool:
        return bool(self.statement.outliers) and len(answer.i) >= self.due

    def _least_share(self, duals: list[Array], answer: Answer) -> float:
        """Each label has as many pairs as it can, unless the labels share the outliers."""
        labels, terms = self.labels, []
        if not labels or self._has_only_outliers_left(answer):
            labels = [np.zeros(len(side), np.int64) for side in duals]
        pairs = np.bincount(labels[0][answer.i], minlength=sum(map(len, duals)) + 1)
        for dual, held, label in zip(duals, self.held, labels, strict=True):
            if held is not None or len(answer.i) < len(dual):
                order = np.lexsort((dual, label))
                label, room = label[order], np.ones_like(order) if held is None else held[order]
                before = np.cumsum(room) - room
                before -= before[label.searchsorted(label)]
                dual = np.repeat(dual[order], np.clip(pairs[label] - before, 0, room))
            terms.append(dual)
        return exact_sum(np.concatenate(terms))


class Masses(Amounts):
    """The statement must have its masses as a result does: scaled, unless `normalize` is False."""

    def __init__(self, statement: Statement) -> None:
        super().__init__(statement)
        self.held = []
        for given, size in zip((statement.mass_a, statement.mass_b), statement.sizes, strict=True):
            equal = 1 / max(size, 1) if statement.normalize else 1.0
            masses = np.full(size, equal) if given is None else to_host(given).astype(float)
            fits = masses.shape == (size,) and (masses >= 0).all()
            if statement.normalize:
                fits = fits and abs(masses.sum() - 1) <= SUM_ROUNDING
                require(fits, "there is not one mass for each point, with a total of 1")
            require(fits and np.isfinite(masses).all(), "there is not one mass for each point")
            self.held.append(masses)
        self._given, self.held = self.held, _movable(self.held, statement.pooled)
        self.surplus = list(map(np.subtract, self._given, self.held))
        require(all(0 < exact_sum(x) < 1e100 for x in self.held), "the masses are out of range")

    @property
    def due(self) -> float:
        return (1 - self.statement.outliers) * min(map(exact_sum, self.held))

    def checked(self, answer: Answer) -> Answer:
        statement, used = self.statement, answer.amount > 0
        i, j = (ends[used].astype(np.int64) for ends in answer.ends)
        answer = answer._replace(i=i, j=j, amount=answer.amount[used])
        check = self._check_sum if statement.objective == LEAST_SUM else self._check_bottleneck
        for side, left in enumerate(_unmoved(answer, self.held)):
            met = check(side, left, answer) and (
                statement.pooled or self.usable[side][answer.ends[side]].all()
            )
            require(met, f"the plan does not add up to the masses of {'ab'[side]}")
        if statement.objective == LEAST_SUM and statement.shortfall:
            self._keep_back(answer)
        return answer

    def _check_bottleneck(self, side: int, left: Array, answer: Answer) -> bool:
        statement, mass = self.statement, self.held[side]
        if statement.pooled:
            error = max(left[left > 0].sum() - statement.outliers, 0.0) - left[left < 0].sum()
            return error <= statement.shortfall + SUM_ROUNDING
        rounding = _OWN * mass + _ALL * sum(statement.sizes) / 4
        stays = np.maximum(left - statement.shortfall * mass - rounding, 0.0).sum()
        # However small a mass is, some of it must move.
        every = (
            statement.outliers or np.bincount(answer.ends[side], None, len(mass))[mass > 0].all()
        )
        return every and stays <= statement.outliers and (left >= -rounding).all()

    def _check_sum(self, side: int, left: Array, answer: Answer) -> bool:
        statement, rounding = self.statement, _misplaced(self.held)[side]
        if statement.is_partial:
            name = "ab"[side]
            require((left >= -rounding).all(), f"the plan moves more than some mass of {name}")
            return True
        excess = np.maximum(abs(left) - rounding - statement.shortfall * self.held[side], 0.0)
        return excess.sum() <= _POOLED_SPECK * (statement.pooled and statement.costs == MATRIX)

    def _keep_back(self, answer: Answer) -> None:
        """A side that moves in full, but for its shortfall, counts as the masses that move."""
        statement, held = self.statement, self.held
        require(
            not (statement.outliers or self.penalties), "it has a shortfall that it cannot need"
        )
        for side, (left, rounding) in enumerate(
            zip(_unmoved(answer, held), _misplaced(held), strict=True)
        ):
            if (left <= statement.shortfall * held[side] + rounding).all():
                held[side] = np.where(left < held[side], held[side] - left, held[side])

    def needed(self, side: int, index: Array) -> float:
        kept = 0.0 if self.statement.pooled else self.statement.shortfall + 2.0**-46
        return self.of(side, index) * (1 - kept)

    def left(self, answer: Answer) -> list[Array]:
        return staying(answer, self._given, self.statement.pooled)

    def dropped(self, answer: Answer) -> list[Array]:
        unmoved = _unmoved(answer, self.held)
        due = [left == 0 for left in self.left(answer)] if self.penalties else self._in_full()
        return [due[k] * np.maximum(unmoved[k] - _OWN * self.held[k], 0.0) for k in (0, 1)]

    def _in_full(self) -> list[bool]:
        """For each side, whether all of its mass must move, if there are no penalties."""
        if not self.statement.is_partial or self.statement.outliers:
            return [not self.statement.outliers] * 2
        more = exact_sum(np.r_[self.held[0], -self.held[1]])
        return [more <= 0, more > 0]

    def spare(self, answer: Answer, side: int) -> float:
        statement = self.statement
        require(statement.outliers < 1, "outliers is no share below 1")
        return statement.outliers + statement.pooled * (statement.shortfall - SUM_ROUNDING)

    def needs_cover(self, answer: Answer) -> bool:
        if self.statement.is_partial and not self.penalties:
            moved, due = exact_sum(answer.amount), self.due
            lighter, heavier = sorted(map(exact_sum, self.held))
            rounding = _OWN * due + 2.0**-52 * lighter + _ALL * heavier * sum(map(len, self.held))
            require(
                abs(moved - due) <= rounding, f"the plan moves a mass of {moved!r}, not {due!r}"
            )
        return False

    def _least_share(self, duals: list[Array], answer: Answer) -> float:
        """A plan has some level for each unit that it moves, less what lower duals can save.

        That is so for any level. The best is that at which the lower duals have the due mass.
        """
        values, amounts, due = list[Array](), list[Array](), self.due
        for dual, mass, in_full in zip(duals, self.held, self._in_full(), strict=True):
            if in_full:
                values, amounts = [*values, dual], [*amounts, mass]
                continue
            order = dual.argsort()
            reached = np.cumsum(mass[order]) >= due * (1 - 2.0**-44)
            level = dual[order[reached.argmax() if reached.any() else -1]]
            rest = math.fsum([due, *(-mass[dual < level]).tolist()])
            values += [dual[dual < level], np.array([level])]
            amounts += [mass[dual < level], np.array([rest])]
        return weighted(values, amounts)


def _movable(masses: list[Array], pooled: bool) -> list[Array]:
    """Each mass, cut to a power of 2 that is at least twice what the other side has."""
    totals = map(exact_sum, masses[::-1])
    most = [2.0 ** (math.frexp(x)[1] + 1) if x < 1e300 and not pooled else math.inf for x in totals]
    return list(map(np.minimum, masses, most))


def staying(answer: Answer, masses: list[Array], pooled: bool) -> list[Array]:
    """The mass that stays at each point, where that is all of it, or more than rounding."""
    sides = zip(_unmoved(answer, masses), _misplaced(_movable(masses, pooled)), masses, strict=True)
    return [
        x * ((x > rounding) | ((x == mass) & (not pooled))) + 0.0 for x, rounding, mass in sides
    ]


def _unmoved(answer: Answer, masses: list[Array]) -> list[Array]:
    """Each point's mass, less what the plan moves of it."""
    sides = []
    for mass, ends in zip(masses, answer.ends, strict=True):
        order, left = np.argsort(ends, kind="stable"), mass.copy()
        starts = np.flatnonzero(np.diff(ends[order], prepend=-1))
        left[ends[order[starts]]] -= np.add.reduceat(answer.amount[order], starts)
        sides.append(left)
    return sides


def _misplaced(masses: list[Array]) -> list[Array]:
    """How much of each point's mass rounding may misplace."""
    mean = (masses[0].sum() + masses[1].sum()) / 2
    return [_OWN * mass + _ALL * mean for mass in masses]
