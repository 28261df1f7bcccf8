"""The costs of a least sum between points, in a unit in which those that matter fit a double."""

import math
from collections.abc import Callable

import numpy as np

from ..._core.answer import Answer
from ..._core.backend import Backend
from ..._core.geometry.scaling import Scaled, range_fault, scaled, scaled_by_penalties
from ..._core.layout import Doubles
from ..._core.statement import MOST_PAIRS, Statement
from ..._engines.push_relabel import PushRelabelFlow
from ..._inputs.options import Options
from ..._search import coarse
from ..._sums.choose import solve
from ..._sums.costs.points import Pricing
from ..._sums.costs.source import CostSource
from ..._sums.prices import with_margin
from ..._sums.simplex.basis import Entries, Transported
from ..._sums.task import Task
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

    def __init__(
        self, backend: Backend, statement: Statement, options: Options, amounts: Amounts, _: bool
    ) -> None:
        self._backend, self._statement, self._options = backend, statement, options
        self._amounts, self.forbids = amounts, statement.radius < math.inf

    def floors(self, short: bool) -> Doubles:
        """For each point of a, a cost that none of its pairs is below."""
        return np.zeros(self._statement.sizes[0])

    def most_moves(self, most: Answer | None) -> tuple[Entries, Answer]:
        """The most pairs within the radius, as entries and with their cover. They may be known."""
        plain = self._statement.without("power", "eps", "arcs", "outliers")
        plain = plain._replace(objective=MOST_PAIRS)
        most = most or (most_pairs.in_one_call(plain) if self._options.dense else None)
        most = most or most_pairs.match(self._backend, plain, self._options)
        return Entries(most.i, most.j, np.ones(len(most.i), np.int64), np.empty(len(most.i))), most

    def cheapest(
        self,
        task_for: Callable[[CostSource], Task],
        floors: Doubles,
        penalties: list[Doubles] | None,
    ) -> Transported:
        """Solve the task for these costs. The answer is in the caller's unit.

        The penalties of a are what they exceed the floors by.
        """
        statement, run = self._statement, self._backend.run
        sets, radius, exponent = self._scaled(penalties)
        given = self._options.memory_limit, statement.eps, statement.arcs
        pricing = Pricing(statement.norm, statement.power, *given, self._backend.host.multiplier)
        task, exponent = task_for(pricing.costs(sets, radius, run)), exponent * statement.power
        task = task._replace(
            penalties=penalties and [_rounded_down(x, -exponent) for x in penalties]
        )
        with run.in_unit(exponent):
            found = None
            if (
                task.start
            ):  # With no radius the start is far better, and the answer mostly the same.
                found = solve(
                    task._replace(costs=pricing.costs(sets, math.inf, run), start=None), run
                )
            if not found or self._lengths(found.entries).max(initial=0.0) > statement.radius:
                found = solve(task, run)
        moves, duals = found.entries, [with_margin(side) for side in found[1:]]
        if sets is statement.sets:
            return Transported(moves, *duals)
        if (lengths := self._lengths(moves)).max(initial=0.0) > statement.radius:
            raise ValueError("the penalties are too large for doubles, beside the radius")
        with np.errstate(over="ignore", under="ignore"):  # A cost that underflows stays above 0.
            costs = np.maximum(lengths**statement.power, math.ulp(0.0) * (lengths > 0))
        for side, units in zip(duals, task.amounts, strict=True):
            np.minimum(side, _MOST_DUAL, out=side, where=units == 0)
        duals = [_rounded_down(side - _UNDERFLOW, exponent) for side in duals]
        return Transported(moves._replace(cost=costs), *duals)

    def require_range(self, answer: Answer, costs: Doubles) -> None:
        count = len(costs) if answer.amount is None else 1
        if fault := range_fault(answer.value, costs.max(initial=0.0), count):
            raise ValueError(fault)
        if math.isnan(answer.bound):
            raise ValueError("a and b are too far apart: the proof of the sum overflows a double")

    def _scaled(self, penalties: list[Doubles] | None) -> Scaled:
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

    def _lengths(self, moves: Entries) -> Doubles:
        (a, b), rows = self._statement.sets, moves.source.astype(np.int32)
        return self._backend.host.lengths(self._statement.norm, a, b[moves.sink], rows)


def _rounded_down(costs: Doubles, exponent: int) -> Doubles:
    """The costs times 2^exponent. One that underflows must not rise, or a dual might not hold."""
    if not exponent:
        return costs
    with np.errstate(over="ignore", under="ignore"):
        result = np.ldexp(costs, exponent)
        risen = np.isfinite(result) & (np.ldexp(result, -exponent) > costs)
        return np.where(risen, np.nextafter(result, -math.inf), result)
