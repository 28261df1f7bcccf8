"""The costs of a least sum in a matrix, which the solvers see less a floor for each row."""

import math
import sys

import numpy as np

from ..._core.answer import Answer
from ..._core.backend import Backend
from ..._core.layout import Doubles, Plan
from ..._core.statement import MASSES, Statement
from ..._search.matrices import InfeasibleError, MatrixFlow
from ..._sums.choose import solve
from ..._sums.costs.reduced import Reduced
from ..._sums.dense import is_small
from ..._sums.simplex.basis import Transported
from ..._sums.task import TaskFor
from .. import allowed, shortfall
from ..amounts import Amounts
from ..flows import with_cover

# A scaled penalty is cut to this, so that its product with an amount fits a double.
_MOST_PENALTY = 2.0**900


class MatrixEntries:
    """It has the methods of `Lengths`, which describes them."""

    least = -math.inf

    def __init__(self, backend: Backend, amounts: Amounts, reduced: Reduced) -> None:
        self._backend, self._amounts, self._reduced = backend, amounts, reduced
        self._statement = statement = amounts.statement
        lowest = float(reduced.survey.least.min(initial=math.inf))
        self.highest = min(reduced.survey.greatest, statement.radius) - lowest
        # The rounding of masses must not pay for a gate, so they first try to do without any.
        self._gated = statement.amounts == MASSES and len(statement.gates) > 0
        self.forbids = reduced.forbids or statement.radius < math.inf or self._gated
        plain = amounts.single and statement.radius == math.inf and statement.penalty_a is None
        large = not (isinstance(statement.matrix, np.ndarray) or is_small(*statement.sizes))
        self._untested = plain and large and not statement.outliers  # `solve` asks for the test.
        self.forbids &= not self._untested

    def floors(self, short: bool) -> Doubles:
        """Taking a row's least entry off all of them changes every sum alike, if the row must move.

        If it matters which rows move, as when they are `short` of partners, all have one floor.
        """
        floors, penalties = self._reduced.survey.least, self._amounts.penalties
        if penalties:
            floors = np.minimum(floors, penalties[0])
        elif self._statement.is_partial or (short and self._statement.amounts != MASSES):
            floors = np.full(len(floors), floors.min(initial=math.inf))
        return np.where(floors < math.inf, floors, 0.0)  # Such a row has no pair.

    def most_moves(self, amounts: Amounts, most: Answer | None) -> Answer:
        """It raises unless that is all that is due, or the statement allows less."""
        statement, is_finer = self._statement, amounts is not self._amounts
        may_be_short = statement.wants_most or statement.radius < math.inf or is_finer
        if most or (may_be_short and not amounts.units[1].any()):
            return most or Answer()
        problem = allowed.flow_problem(self._backend, statement, amounts)
        limits = [statement.gates[-1] / 2] if self._gated and not is_finer else []
        for limit in (
            [*limits, min(statement.radius, sys.float_info.max)] if amounts.units[1].any() else ()
        ):
            flow, members = allowed.most_moved(problem, limit)
            plan: Plan | None = flow.plan
            if flow.plan.amount.sum() < amounts.quota and not may_be_short:
                plan = _but_for_rounding(problem, amounts, flow.plan, limit)
            if plan:
                columns, rows, units = (part[plan.amount > 0] for part in plan)
                return with_cover(Answer(rows, columns, units), members, amounts)
        raise InfeasibleError

    def cheapest(
        self, task_for: TaskFor, floors: Doubles, penalties: list[Doubles], ceiling: float
    ) -> Transported:
        statement, reduced, run = self._statement, self._reduced, self._backend.run
        task = task_for(costs := reduced.costs(floors, statement.radius, ceiling))
        if reduced.survey.least.min(initial=0.0) < 0:
            # The shifted sum may be far larger than the caller's, and so must have no error.
            task = task._replace(eps=0.0)
        costs.whole = costs.whole and not any((side % 1).any() for side in penalties)
        with np.errstate(over="ignore", under="ignore"):
            penalties = [np.minimum(side * reduced.scale, _MOST_PENALTY) for side in penalties]
        with run.aside():  # The progress bar would show sums of the shifted costs.
            moves, *duals = solve(task._replace(penalties=penalties), run, self._require_solution)
        return Transported(moves, *reduced.duals(*duals))

    def _require_solution(self) -> None:
        if self._untested:
            self.most_moves(self._amounts, None)


def _but_for_rounding(
    problem: MatrixFlow, amounts: Amounts, most: Plan, limit: float
) -> Plan | None:
    """A plan that moves what is due but for the rounding of each mass, if there is one.

    The amounts are then changed to those that it moves. `most` is a maximum flow.
    """
    statement, units = amounts.statement, amounts.units[::-1]  # The flow's side A is the columns.
    if statement.amounts != MASSES:
        return None
    if statement.outliers:
        return most if most.amount.sum() >= (1 - shortfall.DOUBLES) * amounts.quota else None
    due = [int(side.sum()) == amounts.quota for side in units]
    least = [due[k] * shortfall.least_units(units[k], statement.shortfall) for k in (0, 1)]
    plan = shortfall.within(problem, least, units, limit, allowed.engine)
    moved = shortfall.moved_units(problem, plan)
    if any((moved[k] < least[k]).any() for k in (0, 1)):
        return None
    for k in (0, 1):
        if due[k]:
            amounts.keep_back(1 - k, moved[k])
    return plan


def entries_at(statement: Statement, moves: Answer) -> Doubles:
    """The cost of one unit along each move."""
    entries = statement.matrix[moves.i, moves.j] if len(moves.i) else np.empty(0)
    return statement.sign * entries.astype(float)
