"""The costs of a least sum in a matrix, which the solvers see less a floor for each row."""

import math
from collections.abc import Callable

import numpy as np

from ..._core.answer import Answer
from ..._core.backend import Backend
from ..._core.layout import Doubles
from ..._core.statement import MASSES, Statement
from ..._inputs.graphs import require_entries
from ..._inputs.options import Options
from ..._sums.choose import solve
from ..._sums.costs.reduced import Reduced
from ..._sums.costs.source import CostSource
from ..._sums.simplex.basis import Entries, Transported
from ..._sums.task import Task
from .. import allowed
from ..amounts import Amounts
from ..flows import with_cover

# Rounding may leave this share of all the mass with no allowed entry to move along.
_SPECK = 2.0**-44
# A scaled penalty is cut to this, so that its product with an amount fits a double.
_MOST_PENALTY = 2.0**900


class MatrixEntries:
    """It has the methods of `Lengths`, which describes them."""

    least = -math.inf

    def __init__(
        self, backend: Backend, statement: Statement, _: Options, amounts: Amounts, turned: bool
    ) -> None:
        self._backend, self._statement, self._amounts = backend, statement, amounts
        self._reduced, self._turned = Reduced(statement.matrix, statement.sign, backend.run), turned
        if not self._reduced.survey.valid:
            require_entries(
                (statement.turned() if turned else statement).matrix, statement.maximize
            )
        self.forbids = self._reduced.forbids or statement.radius < math.inf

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

    def most_moves(self, most: Answer | None) -> tuple[Entries, Answer]:
        backend, statement, amounts = self._backend, self._statement, self._amounts
        if most:
            return Entries(
                most.i, most.j, np.ones(len(most.i), np.int64), np.empty(len(most.i))
            ), most
        if not amounts.units[1].any():
            raise allowed.shortage(backend, statement, self._turned)
        flow, members = allowed.most_moved(backend, statement, amounts)
        columns, rows, units = (part[flow.plan.amount > 0] for part in flow.plan)
        if statement.radius == math.inf and units.sum() < (1 - _SPECK) * amounts.quota:
            raise allowed.shortage(backend, statement, self._turned)
        most = with_cover(Answer(rows, columns), members, amounts)
        return Entries(rows, columns, units, np.empty(len(units))), most

    def cheapest(
        self,
        task_for: Callable[[CostSource], Task],
        floors: Doubles,
        penalties: list[Doubles] | None,
    ) -> Transported:
        statement, reduced, run = self._statement, self._reduced, self._backend.run
        task = task_for(costs := reduced.costs(floors, statement.radius))
        if reduced.survey.least.min(initial=0.0) < 0:
            # The shifted sum may be far larger than the caller's, and so must have no error.
            task = task._replace(eps=0.0)
        if penalties:
            costs.whole = costs.whole and not any((side % 1).any() for side in penalties)
            with np.errstate(over="ignore", under="ignore"):
                penalties = [np.minimum(side * reduced.scale, _MOST_PENALTY) for side in penalties]
        with run.aside():  # The progress bar would show sums of the shifted costs.
            moves, *duals = solve(task._replace(penalties=penalties), run)
        entries = statement.matrix[moves.source, moves.sink] if len(moves.sink) else np.empty(0)
        moves = moves._replace(cost=statement.sign * entries.astype(float))
        return Transported(moves, *reduced.duals(*duals))

    def require_range(self, answer: Answer, costs: Doubles) -> None:
        with np.errstate(over="ignore"):
            size = abs(costs) * (1 if answer.amount is None else answer.amount)
            if not math.isfinite(size.sum() + answer.value + answer.bound):
                raise ValueError(
                    "the costs are too large: their sum, or its proof, overflows a double"
                )
