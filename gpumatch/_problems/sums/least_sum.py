"""The least sum for any costs and any amounts.

Without penalties, it is the least sum among the solutions that move what is due. Where a radius
allows less than that, it is the least among those that move the most.
"""

import math
import sys

import numpy as np

from ..._core.answer import Answer
from ..._core.backend import Backend
from ..._core.layout import Doubles
from ..._core.statement import MASS_FIELDS, MASSES, MATRIX, PENALTY_FIELDS, POINTS, Statement
from ..._inputs.amounts import with_shares
from ..._inputs.options import Options
from ..._proof.theorems import is_close
from ..._sums.bounds import exact_sum
from ..._sums.costs.anchors import rough_width
from ..._sums.task import Task
from .. import takes
from ..amounts import Amounts
from .entries import MatrixEntries
from .lengths import Lengths

_OF_COSTS = ("metric", "power", "arcs", "radius", "maximize")
_OF_AMOUNTS = ("capacity", *MASS_FIELDS, "normalize", "outliers", *PENALTY_FIELDS)
_LEAST_CEILING = 2.0**-1000  # No smaller cost than this can serve as a unit.


@takes.solver(*_OF_COSTS, *_OF_AMOUNTS, "eps")
def solve(
    backend: Backend, statement: Statement, options: Options, prepared: object = None
) -> Answer:
    """A price can be as large as a penalty, and then has too few digits to prove a far lower total.

    But given any solution, no least sum pays a penalty above all the costs that this one has. So if
    the total cannot be proved, the problem is solved again with the penalties cut to twice that.
    """
    problem, ceiling = _Sum(backend, statement, options), sys.float_info.max
    while True:
        answer, costs, highest = problem.cheapest(ceiling)
        answer, needed = problem.summed(answer, costs)
        answer, ceiling = (
            proved(statement, problem.as_stated(answer)),
            2 * max(needed, _LEAST_CEILING),
        )
        if not answer.eps or not 2 * ceiling < highest:
            problem.costs.require_range(answer, costs)
            return answer


@takes.solver(*_OF_COSTS, *_OF_AMOUNTS, "eps")
def moves_alone(
    backend: Backend, statement: Statement, options: Options, most: Answer | None = None
) -> Answer:
    """The moves of `solve` without their sum, which may therefore be too large for a double.

    `most` is a largest matching, with its cover unless it has all the pairs that are due.
    """
    problem = _Sum(backend, statement, options, most)
    return problem.as_stated(problem.cheapest(sys.float_info.max)[0])


def proved(statement: Statement, answer: Answer) -> Answer:
    """The answer, with its relative gap as `eps` if that is wider than the statement allows."""
    total, bound = answer.value, answer.bound
    if not math.isfinite(total - bound):
        return answer._replace(eps=math.inf)
    if total - bound <= statement.eps * abs(bound) or is_close(with_shares(statement), answer):
        return answer._replace(eps=0.0) if answer.eps else answer
    gap = (total - bound) / abs(bound) if bound else math.inf
    return answer._replace(eps=float(f"{1.01 * gap:.3g}"))


class _Sum:
    """A statement, turned if need be so that the side that bids comes first."""

    def __init__(
        self, backend: Backend, statement: Statement, options: Options, most: Answer | None = None
    ) -> None:
        self._turned = _is_turned(statement)
        if self._turned:
            statement, most = statement.turned(), most and most.turned()
        self._statement, self._amounts = statement, (amounts := Amounts(statement))
        kind = MatrixEntries if statement.costs == MATRIX else Lengths
        self.costs = kind(backend, statement, options, amounts, self._turned)
        self._start = self._cover = None
        due, room = amounts.quota, int(amounts.units[1].sum())
        if due and (self.costs.forbids or room < due):
            self._start, most = self.costs.most_moves(most)
            if (count := int(self._start.amount.sum())) < due:
                amounts.quota, self._cover = count, [most.cover_a, most.cover_b]
        if self._cover or not statement.is_partial:
            self._start = None
        self._floors = self.costs.floors(bool(self._cover))

    def cheapest(self, ceiling: float) -> tuple[Answer, Doubles, float]:
        """The moves and their duals, with no penalty more than the ceiling above its row's floor.

        It also returns the cost of a unit along each move, and the highest of the cut penalties.
        """
        amounts, penalties, floors = self._amounts, None, self._floors
        if amounts.penalties:
            with np.errstate(over="ignore"):
                above = amounts.penalties[0] - floors, amounts.penalties[1]
            penalties = [np.minimum(side, ceiling) for side in above]
        cover = self._cover if amounts.single else None
        terms = amounts.quota, penalties, amounts.single, self._start, cover
        # Within a factor of 2, no pair that scaling has shortened can be part of the answer.
        eps = min(self._statement.eps, 0.5 if penalties else 1.0)
        moves, *duals = self.costs.cheapest(
            lambda x: Task(x, amounts.units, eps, *terms), floors, penalties
        )
        answer, costs = amounts.moves(moves.source, moves.sink, moves.amount), moves.cost
        if answer.amount is None:  # The pairs have been put in order.
            (costs := np.empty(len(floors)))[moves.source] = moves.cost
            costs = costs[answer.i]
        duals = list(map(np.minimum, duals, amounts.penalties)) if amounts.penalties else duals
        highest = max((float(side.max(initial=0.0)) for side in penalties or ()), default=0.0)
        return answer._replace(dual_a=duals[0], dual_b=duals[1]), costs, highest

    def summed(self, answer: Answer, costs: Doubles) -> tuple[Answer, float]:
        """The answer with its total and its bound, and the sum of the unit costs that it pays."""
        amounts, floors = self._amounts, self._floors
        with np.errstate(over="ignore", under="ignore"):
            terms = [costs if answer.amount is None else costs * answer.amount]
            needed = float((costs - floors[answer.i]).sum())
            for side, left in enumerate(amounts.left(answer) if amounts.penalties else []):
                terms.append(amounts.penalties[side] * left)
                needed += float((amounts.penalties[side] - (0 if side else floors))[left > 0].sum())
        if not needed:  # Nothing costs more than its floor, which is then a proof with no rounding.
            answer = answer._replace(dual_a=floors, dual_b=np.zeros(len(answer.dual_b)))
        total, bound = (
            exact_sum(np.concatenate(terms)),
            amounts.bound([answer.dual_a, answer.dual_b]),
        )
        bound = min(max(bound, self.costs.least), total) if math.isfinite(bound) else math.nan
        return answer._replace(value=total + 0.0, bound=bound + 0.0), needed

    def as_stated(self, answer: Answer) -> Answer:
        """The answer with the cover that proves its number of pairs, and turned back."""
        statement = self._statement
        if self._cover and statement.amounts != MASSES:
            answer = answer._replace(cover_a=self._cover[0], cover_b=self._cover[1])
        elif statement.costs == POINTS and statement.amounts != MASSES and not statement.is_partial:
            answer = answer._replace(cover_a=answer.i.copy())
        return answer.turned() if self._turned else answer


def _is_turned(statement: Statement) -> bool:
    """The fewer points bid. If they are as many, the wider set does, since it searches better."""
    n, m = statement.sizes
    if statement.amounts == MASSES or statement.capacity is not None:
        return False
    if n != m or statement.costs == MATRIX or statement.is_partial:
        return n > m
    return rough_width(statement.sets[1]) >= rough_width(statement.sets[0])
