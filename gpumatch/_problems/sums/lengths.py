"""The costs of a least sum between points, in a unit in which those that matter fit a double."""

import math

import numpy as np

from ..._core.answer import Answer
from ..._core.backend import Backend
from ..._core.geometry.metric import measure_pairs
from ..._core.geometry.scaling import Scaled, is_ordinary, range_fault, scaled, scaled_by_penalties
from ..._core.layout import Doubles
from ..._core.statement import MOST_PAIRS, Statement
from ..._engines.push_relabel import PushRelabelFlow
from ..._inputs.options import Options
from ..._search import coarse
from ..._sums.choose import solve
from ..._sums.costs.points import Pricing
from ..._sums.prices import with_margin
from ..._sums.simplex.basis import Transported
from ..._sums.task import TaskFor
from .. import most_pairs
from ..amounts import Amounts
from ..flows import Flows

# The scaled dual of a point with no amount is cut to this. Scaling may have moved such a point
# nearer, so a higher dual need not hold for its true position.
_MOST_DUAL = 2.0**40
# This is taken off the scaled duals, since a cost that underflows may be rounded upwards.
_UNDERFLOW = 2.0**-500


class Lengths:
    least = 0.0  # No total is lower.
    highest = 0.0  # This is the highest of the costs that a ceiling can cut.

    def __init__(self, backend: Backend, amounts: Amounts, options: Options) -> None:
        self._backend, self._statement, self._options = backend, amounts.statement, options
        self._amounts, self.forbids = amounts, amounts.statement.radius < math.inf

    def floors(self, short: bool) -> Doubles:
        """For each point of a, a cost that none of its pairs is below."""
        return np.zeros(self._statement.sizes[0])

    def most_moves(self, amounts: Amounts, most: Answer | None) -> Answer:
        """The most that the allowed pairs can carry, in whole units and with its cover.

        `most` is that, if it is known already.
        """
        plain = self._statement.without("power", "eps", "arcs", "outliers")
        plain = plain._replace(objective=MOST_PAIRS)
        most = most or (most_pairs.in_one_call(plain) if self._options.dense else None)
        return most or most_pairs.match(self._backend, plain, self._options)

    def cheapest(
        self, task_for: TaskFor, floors: Doubles, penalties: list[Doubles], ceiling: float
    ) -> Transported:
        """Solve the task for these costs. The duals are in the caller's unit.

        The penalties of a, and the ceiling of the costs, are what they exceed the floors by.
        """
        statement, run = self._statement, self._backend.run
        sets, radius, exponent = self._scaled(penalties)
        given = self._options.memory_limit, statement.eps, statement.arcs
        pricing = Pricing(statement.norm, statement.power, *given, self._backend.host.multiplier)
        task, exponent = task_for(pricing.costs(sets, radius, run)), exponent * statement.power
        task = task._replace(penalties=[_rounded_down(x, -exponent) for x in penalties])
        with run.in_unit(exponent):
            found = None
            # With no radius the start is far better, and the answer is mostly the same.
            if task.start:
                unlimited = pricing.costs(sets, math.inf, run)
                found = solve(task._replace(costs=unlimited, start=None), run)
            if not found or self._leaves_radius(found):
                found = solve(task, run)
        duals = [with_margin(side) for side in found[1:]]
        if sets is not statement.sets:
            if self._leaves_radius(found):
                raise ValueError("the penalties are too large for doubles, beside the radius")
            for side, units in zip(duals, task.amounts, strict=True):
                np.minimum(side, _MOST_DUAL, out=side, where=units == 0)
            duals = [_rounded_down(side - _UNDERFLOW, exponent) for side in duals]
        return Transported(found.entries, *duals)

    def _leaves_radius(self, found: Transported) -> bool:
        (a, b), (i, j) = self._statement.sets, found.entries.ends
        return _lengths(self._statement, a[i], b[j]).max(initial=0.0) > self._statement.radius

    def _scaled(self, penalties: list[Doubles]) -> Scaled:
        statement = self._statement
        if statement.arcs:  # No arc is so long or so short as to need another unit.
            return Scaled(statement.sets, statement.radius, 0)
        if penalties:
            every = np.concatenate(penalties)
            return scaled_by_penalties(statement.sets, statement.radius, every, statement.power)
        return scaled(statement.sets, statement.radius, self._bottleneck)

    def _bottleneck(self) -> float:
        """About the least longest move. No least sum has a move that costs far more than that."""
        if not self._amounts.quota:
            return 1.0
        with self._backend.run.aside():
            problem = Flows(self._backend.host, self._statement, self._amounts, None).problem
            distance = coarse.solve(problem, PushRelabelFlow, PushRelabelFlow, 0.5).distance
        if fault := range_fault(distance, 0.0, 1):
            raise ValueError(fault)
        return distance


def costs_between(statement: Statement, moves: Answer) -> Doubles:
    """The cost of one unit along each move. One that underflows stays above 0."""
    ends = [statement.sets[0][moves.i], statement.sets[1][moves.j]]
    if statement.arcs or all(map(is_ordinary, ends)):
        return Pricing(statement.norm, statement.power, arcs=statement.arcs).of_pairs(ends)
    lengths = _lengths(statement, *ends)
    with np.errstate(over="ignore", under="ignore"):
        return np.maximum(lengths**statement.power, math.ulp(0.0) * (lengths > 0))


def _lengths(statement: Statement, a: Doubles, b: Doubles) -> Doubles:
    lengths = np.empty(len(a))
    measure_pairs(statement.norm, a, b, np.arange(len(a), dtype=np.int32), lengths)
    return lengths


def _rounded_down(costs: Doubles, exponent: int) -> Doubles:
    """The costs times 2^exponent. One that underflows must not rise, or a dual might not hold."""
    if not exponent:
        return costs
    with np.errstate(over="ignore", under="ignore"):
        result = np.ldexp(costs, exponent)
        risen = np.isfinite(result) & (np.ldexp(result, -exponent) > costs)
        return np.where(risen, np.nextafter(result, -math.inf), result)
