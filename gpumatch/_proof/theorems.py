"""Holds an answer to its statement: the amounts first, and then the theorem of the objective."""

import math

import numpy as np

from .._core.answer import Answer
from .._core.arrays import to_host
from .._core.statement import (
    BARS,
    GRAPH,
    LEAST_SUM,
    LONGEST_PAIR,
    MASSES,
    MATRIX,
    MOST_PAIRS,
    POINTS,
    Statement,
)
from . import duality, gates, hall, konig
from .amounts import Masses, WholePoints
from .bars import BarCosts, infinite_part
from .claims import require
from .costs import Costs
from .matrices import ENTRY_ROUNDING, GraphCosts, MatrixCosts
from .points import COST_ROUNDING, PointCosts

_THEOREMS = {LONGEST_PAIR: hall.check, MOST_PAIRS: konig.check, LEAST_SUM: duality.check}
_OTHER_COSTS = {MATRIX: MatrixCosts, BARS: BarCosts, GRAPH: GraphCosts}


def check(statement: Statement, answer: Answer, slack: float = 0.0) -> None:
    """Raise `VerificationError` unless an answer's proof holds. Both are in the solver's unit."""
    costs, summed = _costs(statement, answer, slack), statement.objective == LEAST_SUM
    if summed and statement.costs == BARS and infinite_part(*costs.statement.sets) is None:
        require(answer.value == math.inf, "the infinite bars differ in number")
    elif answer.gates is not None:
        duality.check(costs, _costs(gates.lowered(costs.amounts, answer.gates), answer, slack))
    else:
        _THEOREMS[statement.objective](costs)


def is_close(statement: Statement, answer: Answer) -> bool:
    """Whether a total is so near its bound that `check` will accept the gap. The solver asks it."""
    total, bound, eps = answer.value, answer.bound, statement.eps
    share = ENTRY_ROUNDING if statement.costs == MATRIX else COST_ROUNDING
    if duality.is_within(total, bound, eps, share * abs(total)):
        return True
    costs = _costs(statement, answer, 0.0)
    # The checker's total may differ from the solver's in its last digits.
    return duality.is_within(
        total, bound, eps, 0.99 * costs.rounding(duality.terms_of(costs), total)[1]
    )


def _costs(statement: Statement, answer: Answer, slack: float) -> Costs:
    simple = statement.amounts != MASSES and statement.capacity is None and not statement.labelled
    if statement.costs == MATRIX:
        statement = statement._replace(sets=[np.empty(0)])
    elif not simple or statement.objective == LEAST_SUM:  # These checks run only on the CPU.
        statement = statement._replace(sets=list(map(to_host, statement.sets)))
    amounts = (Masses if statement.amounts == MASSES else WholePoints)(statement)
    if statement.costs == POINTS:
        return PointCosts(amounts, amounts.checked(answer), slack)
    return _OTHER_COSTS[statement.costs](amounts, amounts.checked(answer))
