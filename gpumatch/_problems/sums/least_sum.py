"""The least sum for any costs and any amounts.

Without penalties, it is the least sum among the solutions that move what is due. Where a radius
allows less than that, it is the least among those that move the most.
"""

import math
import sys

import numpy as np

from ..._core.answer import Answer
from ..._core.backend import Backend
from ..._core.geometry.scaling import range_fault
from ..._core.layout import Doubles, Integers
from ..._core.statement import MASS_FIELDS, MASSES, MATRIX, PENALTY_FIELDS, POINTS, WHOLE, Statement
from ..._inputs.amounts import with_shares
from ..._inputs.options import Options
from ..._proof.theorems import is_close
from ..._sums.bounds import exact_sum
from ..._sums.costs.anchors import rough_width
from ..._sums.costs.gates import blurs
from ..._sums.costs.reduced import Reduced
from ..._sums.dense import BLURRING
from ..._sums.simplex.basis import Entries
from ..._sums.task import Task
from .. import takes
from ..amounts import Amounts, among
from ..shortfall import DOUBLES
from .entries import MatrixEntries, entries_at
from .finer import FinerAmounts
from .lengths import Lengths, costs_between

_OF_COSTS = ("metric", "power", "arcs", "radius", "maximize")
_OF_AMOUNTS = ("capacity", *MASS_FIELDS, "normalize", "outliers", "shortfall", *PENALTY_FIELDS)
_SUMMING = 2.0**-45  # Two sums of the same terms differ by less than this share.
_LOOSE = 1e-6  # A caller who allows a greater eps does not need the cheap pairs to be the best.
_APART = 2.0**10  # A dear cost is at least so many times all the cheaper ones together.
_LEAST_CEILING = 2.0**-1000  # No smaller cost than this can serve as a unit.


def solve(
    backend: Backend, statement: Statement, options: Options, prepared: object = None
) -> Answer:
    """The least sum between points, which must fit a double."""
    answer = cheapest(backend, statement, options)
    (a, b), count = statement.sets, len(answer.i) if answer.amount is None else 1
    apart = bool(answer.value) or (a[answer.i] != b[answer.j]).any()
    if fault := range_fault(answer.value, apart, count):
        raise ValueError(fault)
    if math.isnan(answer.bound):
        raise ValueError("a and b are too far apart: the proof of the sum overflows a double")
    return answer


@takes.solver(*_OF_COSTS, *_OF_AMOUNTS, "eps")
def cheapest(
    backend: Backend,
    statement: Statement,
    options: Options,
    most: Answer | None = None,
    matrix: Reduced | None = None,
) -> Answer:
    """The least sum, whose total or bound may have overflowed.

    `most` is a largest matching, with its cover unless it has all the pairs that are due.

    A price can be as large as the highest cost, and then has too few digits to prove a far lower
    total. But given any solution, no least sum pays a cost above the sum of those that this one
    pays. So if the total cannot be proved, it is found again with the costs cut to twice that.
    """
    turned = not matrix and _is_turned(statement)
    amounts = Amounts(statement.turned() if turned else statement)
    costs = (
        MatrixEntries(backend, amounts, matrix) if matrix else Lengths(backend, amounts, options)
    )
    problem = _Sum(costs, amounts, most and most.turned() if turned else most)
    tries, ceiling = list[Answer](), math.inf
    while True:
        answer, needed = problem.solved(ceiling)
        # Otherwise a tiny mass may be missing from its plan.
        is_whole = answer.bound <= answer.value and not problem.is_too_coarse(answer)
        answer = proved(statement, answer.turned() if turned else answer)
        tries += [answer] * is_whole
        if answer.eps and 4 * max(needed, _LEAST_CEILING) < min(ceiling, problem.highest):
            ceiling = 2 * max(needed, _LEAST_CEILING)
        elif (answer.eps or problem.is_too_coarse(answer)) and problem.refine_masses():
            ceiling = math.inf
        else:
            break
    answer = min([answer, *tries], key=lambda x: x.eps)
    ratio = BLURRING / _APART if statement.eps else BLURRING
    blurred = amounts.single and statement.eps <= _LOOSE and blurs(abs(problem.terms), ratio)
    rows = blurred and _cheap_part(statement, answer)
    return _with_part_again(backend, statement, options, answer, rows) if rows else answer


def _cheap_part(statement: Statement, answer: Answer) -> list[Integers] | None:
    """The points that pay very little beside some others, if many do and none lie in between."""
    sizes, pairs = abs(terms_of(statement, answer)), len(answer.i)
    ranked = np.sort(sizes[sizes > 0])
    with np.errstate(over="ignore"):
        above = ranked[1:][(ranked[1:] > _APART * ranked.cumsum()[:-1])]
    if not len(above := above[above > ranked[len(ranked) // 4 :][:1]]):
        return None
    dear, fixed = sizes >= above[0], np.zeros(sum(statement.sizes), bool)
    fixed[: len(dear) - pairs] = dear[pairs:]  # These pay dear penalties.
    sides = np.split(fixed, statement.sizes[:1])
    for side, ends in zip(sides, answer.ends, strict=True):
        side[ends] = dear[:pairs]
    return [np.flatnonzero(~side) for side in sides]


def _with_part_again(
    backend: Backend, statement: Statement, options: Options, answer: Answer, rows: list[Integers]
) -> Answer:
    """The answer with some points solved again, by themselves.

    Their pairs were too small a part of the total for the solver to have made them well. This can
    only lower the total, so the duals still prove it.
    """
    part, inside = among(statement, rows), np.isin(answer.i, rows[0])
    pairs = Answer(*(rows[k].searchsorted(answer.ends[k][inside]) for k in (0, 1)))
    matrix = None if part.matrix is None else Reduced(part.matrix, part.sign, backend.run)
    rest = cheapest(
        backend, part, options, pairs if len(pairs.i) == min(part.sizes) else None, matrix
    )
    mates = np.full(statement.sizes[0], -1)
    mates[answer.i[~inside]], mates[rows[0][rest.i]] = answer.j[~inside], rows[1][rest.j]
    i, j = backend.host.sorted_pairs(mates)
    total = exact_sum(terms_of(statement, answer := answer._replace(i=i, j=j)))
    return answer._replace(value=total, bound=min(answer.bound, total))


def proved(statement: Statement, answer: Answer) -> Answer:
    """The answer, with its relative gap as `eps` if that is wider than the statement allows."""
    total, bound = answer.value, answer.bound
    if not math.isfinite(gap := total - bound):
        return answer._replace(eps=math.inf)
    if answer.eps and not gap:  # Its bound was above the total, and has been lowered to that.
        return answer
    if answer.eps or gap < 0:
        answer = answer._replace(bound=min(bound, total), eps=0.0)
    # A bound above the total shows that a tiny mass was rounded away.
    if -_SUMMING * abs(total) <= gap <= statement.eps * abs(bound):
        return answer
    if gap > 0 and is_close(with_shares(statement)._replace(shortfall=answer.shortfall), answer):
        return answer
    return answer._replace(eps=float(f"{1.01 * abs(gap / bound):.3g}") if bound else math.inf)


class _Sum:
    """A least sum in which the side that bids comes first."""

    def __init__(
        self, costs: Lengths | MatrixEntries, amounts: Amounts, most: Answer | None
    ) -> None:
        self._costs, self._amounts, self._statement = costs, amounts, amounts.statement
        self._settle_quota(most)
        self._floors = costs.floors(bool(self._cover))
        self._penalties = amounts.penalties.copy()  # These are what they exceed the floors by.
        if amounts.penalties:
            with np.errstate(over="ignore"):
                self._penalties[0] = np.minimum(
                    amounts.penalties[0] - self._floors, sys.float_info.max
                )
        self.highest = max([costs.highest, *(float(x.max(initial=0.0)) for x in self._penalties)])

    def _settle_quota(self, most: Answer | None) -> None:
        amounts, self._start, self._cover = self._amounts, None, None
        if amounts.quota and (self._costs.forbids or amounts.units[1].sum() < amounts.quota):
            most = self._costs.most_moves(amounts, most)
            units = np.ones(len(most.i), np.int64) if most.amount is None else most.amount
            if (count := int(units.sum())) < amounts.quota:
                amounts.quota, self._cover = count, [most.cover_a, most.cover_b]
            elif self._statement.is_partial:
                self._start = Entries(most.i, most.j, units, np.empty(len(units)))

    def is_too_coarse(self, answer: Answer) -> bool:
        """Whether the rounding of tiny masses could matter to the total, at the highest cost."""
        share = max(self._statement.eps, _SUMMING * sum(self._statement.sizes))
        return self._amounts.doubtful_mass() * self.highest > share * abs(answer.value)

    def refine_masses(self) -> bool:
        """Count the masses in a smaller unit, if some are too small for this one."""
        if self._statement.amounts != MASSES or self._amounts.kept_back:
            return False
        if not isinstance(self._amounts, FinerAmounts):
            self._amounts = FinerAmounts(self._amounts)
        if not self._amounts.refine(self._moves):
            return False
        self._settle_quota(None)
        return True

    def solved(self, ceiling: float) -> tuple[Answer, float]:
        """The answer with no cost over the ceiling, and the sum of the costs that it has to pay.

        Both count from the floors, and each cost counts once, however much pays it.
        """
        amounts, statement = self._amounts, self._statement
        penalties = [np.minimum(side, ceiling) for side in self._penalties]
        cover = self._cover if amounts.single else None
        # Within a factor of 2, no pair that scaling has shortened can be part of the answer.
        eps = min(statement.eps, 0.5 if penalties else 1.0)
        terms = amounts.units, eps, amounts.quota, penalties, amounts.single, self._start, cover
        self._moves, *duals = self._costs.cheapest(
            lambda x: Task(x, *terms), self._floors, penalties, ceiling
        )
        answer = amounts.moves(*self._moves[:3])
        total, needed = self._total(answer)
        if not needed:  # Nothing costs more than its floor, which is then a proof with no rounding.
            duals = [self._floors, np.zeros(len(duals[1]))]
        duals = list(map(np.minimum, duals, amounts.penalties)) if penalties else duals
        bound = amounts.bound(duals)
        bound = max(bound, self._costs.least) + 0.0 if math.isfinite(bound) else math.nan
        if self._cover and statement.amounts != MASSES:
            answer = answer._replace(cover_a=self._cover[0], cover_b=self._cover[1])
        elif statement.wants_most or (
            statement[1:3] == (POINTS, WHOLE) and not statement.is_partial
        ):
            answer = answer._replace(cover_a=answer.i.copy())
        shortfall = max(statement.shortfall, DOUBLES) if amounts.kept_back else 0.0
        answer = answer._replace(dual_a=duals[0], dual_b=duals[1], shortfall=shortfall)
        return answer._replace(value=total, bound=bound), needed

    def _total(self, answer: Answer) -> tuple[float, float]:
        costs, amounts = _costs_of(self._statement, answer), self._amounts
        left = amounts.left(answer) if amounts.penalties else []
        with np.errstate(over="ignore", invalid="ignore"):
            paid = (x[stays > 0] for x, stays in zip(self._penalties, left, strict=True))
            needed = float(sum(x.sum() for x in (costs - self._floors[answer.i], *paid)))
        self.terms = amounts.terms(answer, costs, left)
        return exact_sum(self.terms) + 0.0, needed


def terms_of(statement: Statement, moves: Answer) -> Doubles:
    amounts = Amounts(statement)
    left = amounts.left(moves) if amounts.penalties else []
    return amounts.terms(moves, _costs_of(statement, moves), left)


def _costs_of(statement: Statement, moves: Answer) -> Doubles:
    return (entries_at if statement.costs == MATRIX else costs_between)(statement, moves)


def _is_turned(statement: Statement) -> bool:
    """The fewer points bid. If they are as many, the wider set does, since it searches better."""
    (a, b), single = statement.sets, statement.amounts == WHOLE and statement.capacity is None
    if len(a) != len(b) or statement.is_partial or not single:
        return statement.has_more_rows
    return rough_width(b) >= rough_width(a)
