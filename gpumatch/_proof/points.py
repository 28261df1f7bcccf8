"""The costs between two sets of points."""

import math

import numpy as np

from .._core.answer import Answer
from .._core.layout import Array
from .._core.statement import BARS, MASSES
from .amounts import Amounts
from .claims import require
from .costs import MOST_ALLOWED, PRICE_ROUNDING, Costs
from .duals import duals_hold
from .geometry import NORM_OF_METRIC, Rule, arcs, lengths, longest_pair
from .labels import apart
from .nearness import count_within, within
from .scaling import InUnit, in_unit, unit_with_penalties

COST_ROUNDING = 2.0**-40  # Two ways of computing the costs may give sums that differ by this share.
_DEGREES_A_CHORD = 90  # No arc has more degrees than this times its chord.
_MOST_DUAL = 2.0**900  # A scaled dual may be no larger than this, so that no sum overflows.


class PointCosts(Costs):
    def __init__(self, amounts: Amounts, answer: Answer, slack: float = 0.0) -> None:
        super().__init__(amounts, answer)
        (a, b), radius = self.statement.sets, self.statement.radius
        self.longest = longest_pair(self.statement.metric, a, b, answer.i, answer.j)
        fits = self.longest <= radius + slack
        require(fits, f"a pair of length {self.longest!r} is longer than the radius")
        # A pair that is within the slack of the radius may or may not count.
        self.slack, self._radius = slack, max(radius - slack, 0.0)

    def offered(self, side: int, members: Array, bound: float) -> float:
        radius, held = math.nextafter(bound - self.slack, 0.0), self.amounts.held[1 - side]
        sets, radius = apart(self.statement.sets, self.amounts.labels, radius)
        near = self.statement.metric, sets[side][members], sets[1 - side], radius
        return count_within(*near) if held is None else held[within(*near)].sum().item()

    def allows_a_pair(self, in_a: Array, in_b: Array) -> bool:
        (a, b), radius = apart(self.statement.sets, self.amounts.labels, self._radius)
        return count_within(self.statement.metric, a[in_a], b[in_b], radius) > 0

    def of_moves(self) -> Array:
        statement, (a, b) = self.statement, self.statement.sets
        ends = a[self.answer.i], b[self.answer.j]
        spans = arcs(*ends) if statement.arcs else lengths(statement.metric, *ends)
        with np.errstate(over="ignore", under="ignore"):
            return spans**statement.power

    def least_costs(self, side: int, index: Array) -> Array:
        """They are those to the box around the other set. No arc is shorter than its chord."""
        statement = self.statement
        own, other = statement.sets[side][index], self._usable_points()[1 - side]
        spans = lengths(statement.metric, own, own.clip(other.min(axis=0), other.max(axis=0)))
        with np.errstate(over="ignore", under="ignore"):
            return (spans * (math.degrees(1) if statement.arcs else 1)) ** statement.power

    def _usable_points(self) -> list[Array]:
        return [x[kept] for x, kept in zip(self.statement.sets, self.amounts.usable, strict=True)]

    def least_total(self, duals: list[Array], total: float) -> float:
        statement, (i, _, amount, *_) = self.statement, self.answer
        require_digits(total, self.longest, len(i) if amount is None else 1)
        bound = self.amounts.least_total(duals, self.answer)
        if not total:  # A sum of 0 has no scale, and needs no duals.
            return 0.0
        rule = Rule(NORM_OF_METRIC[statement.metric], statement.power, self._radius, statement.arcs)
        paid = self._highest_paid()
        length = max(self.longest, paid ** (1 / rule.power))
        require_duals(self, rule, self.amounts.usable, length, paid, duals)
        return 0.0 if bound <= 0 else bound

    def rounding(self, terms: Array, total: float) -> tuple[float, float]:
        if self.statement.amounts == MASSES:
            return allowances(total, self._prices_of_masses())
        if self.amounts.penalties:
            return allowances(total, prices_with_penalties(total, self.amounts.penalties))
        # A proof never needs a price above the total. If every pair is allowed, it also never
        # needs one above the cost of crossing the box around the sets.
        price = total
        if self.statement.radius == math.inf and len(terms):
            both = np.concatenate(self._usable_points())
            price = min(price, float(self._cost(both.min(axis=0)[None], both.max(axis=0), 1)[0]))
        return allowances(total, len(terms) * (PRICE_ROUNDING * price))

    def _prices_of_masses(self) -> float:
        """How much a transport's bound may fall short because prices and masses are rounded.

        A proof never needs a price above the sum of the costs of the plan's entries, or above the
        cost of twice the point's distance from the centre of mass. Each mass counts as at least
        2^-17, because the solver knows it only to within 2^-58. A penalty that is paid can raise
        all the prices, so the highest such penalty is allowed for too.
        """
        held, normalize = self.amounts.held, self.statement.normalize
        points, mass = np.concatenate(self.statement.sets), np.concatenate(held)
        mean = 1.0 if normalize else float(mass.sum()) / 2
        points, mass = points[mass > 0], mass[mass > 0] / mean
        visible = self.answer.amount >= 2.0**-62 * held[0].sum()
        with np.errstate(over="ignore", under="ignore"):
            prices = self._cost(points, (points * (mass / 2)[:, None]).sum(axis=0), 2)
            prices = np.minimum(prices, self.of_moves()[visible].sum())
            weighted = float((prices * (mass + 2.0**-17)).sum())
        return PRICE_ROUNDING * mean * (weighted + 2 * self._highest_paid())

    def _cost(self, points: Array, other: Array, times: float) -> Array:
        """At least the cost of so many times the distance from each point to another."""
        factor = times * (_DEGREES_A_CHORD if self.statement.arcs else 1)
        with np.errstate(over="ignore", under="ignore"):
            return (factor * lengths(self.statement.metric, points, other)) ** self.statement.power

    def _highest_paid(self) -> float:
        if not self.amounts.penalties:
            return 0.0
        left = np.concatenate(self.amounts.left(self.answer))
        return float(np.concatenate(self.amounts.penalties).max(initial=0.0, where=left > 0))


def allowances(total: float, prices: float) -> tuple[float, float]:
    """The result of `Costs.rounding` for a sum of lengths, given the rounding of its prices."""
    return COST_ROUNDING * total, min(COST_ROUNDING * total + prices, MOST_ALLOWED * total)


def prices_with_penalties(total: float, penalties: list[Array]) -> float:
    """A proof never needs a price above the total, or above the highest penalty."""
    every = np.concatenate(penalties)
    return PRICE_ROUNDING * len(every) * min(total, float(every.max(initial=0.0)))


def require_digits(total: float, longest: float, pairs: int) -> None:
    """Check that a sum of so many costs is large enough for its duals to keep their digits."""
    underflows = longest and total < pairs * 2.0**-1020
    require(not underflows, "the sum cannot be proved, since it underflows a double")


def require_duals(
    costs: Costs, rule: Rule, kept: list[Array], length: float, paid: float, duals: list[Array]
) -> None:
    """Check that no allowed pair of the points that are kept costs less than its two duals.

    The longest `length` that matters, and the highest penalty that is `paid`, set the unit.
    """
    sets, labels, pairs = costs.statement.sets, costs.amounts.labels, list(costs.answer.ends)
    if not all(side.any() for side in kept):
        return
    if costs.statement.costs == BARS or not all(side.all() for side in kept):
        both = np.r_[kept[0], False][pairs[0]] & np.r_[kept[1], False][pairs[1]]
        pairs = [(np.cumsum(kept[k]) - 1)[pairs[k][both]] for k in (0, 1)]
        sets, duals = ([sides[k][kept[k]] for k in (0, 1)] for sides in (sets, duals))
        labels = labels and [labels[k][kept[k]] for k in (0, 1)]
    scaled = InUnit(sets, rule.radius, 0)
    if not rule.arcs:  # The cost of every arc fits a double.
        unit = unit_with_penalties(length, rule.radius, rule.power)
        scaled = in_unit(sets, rule.radius, unit, paid)
    with np.errstate(over="ignore", under="ignore"):
        duals = [np.ldexp(dual, -scaled.exponent * rule.power) for dual in duals]
    require(all(abs(dual).max() <= _MOST_DUAL for dual in duals), "a dual is out of range")
    sets, radius = apart(scaled.sets, labels, scaled.radius)
    holds = duals_hold(rule._replace(radius=radius), sets, duals, pairs)
    require(holds, "some pair costs less than the sum of its duals")
