"""Solves a least sum with its gates lowered. `_sums/costs/gates.py` says why that is right."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core.answer import Answer
from ..._core.layout import Doubles
from ..._core.statement import MASSES, POINTS, Statement
from ..._sums.bounds import exact_sum
from ..._sums.costs.gates import find_gate, lowered
from ..amounts import Amounts
from .least_sum import proved, terms_of

_NONE = np.empty(0)
_WELL_PROVED = 1e-9


def solve(
    statement: Statement, inner: Callable[[Statement], Answer], extremes: Doubles = _NONE
) -> Answer:
    """`extremes` include the least and the greatest entry of a matrix."""
    low, gates, others = statement, list[float](), _highest_cost(statement)
    while True:
        penalties = [np.array(x, ndmin=1) for x in (low.penalty_a, low.penalty_b) if low.penalised]
        extremes = np.concatenate([extremes, [x.max(initial=0.0) for x in penalties]])
        if not (fall := find_gate([*_entries(low), *penalties], extremes, others, min(low.sizes))):
            break
        low, extremes, gates = _lowered(low, *fall), lowered(extremes, *fall), [*gates, *fall]
    if not gates:
        return inner(statement._replace(gates=_NONE))
    # A share of the gates that are paid would be a large error in the other costs.
    answer = inner(low := low._replace(gates=np.array(gates), eps=0.0))
    answer = _with_true_costs(statement, low, answer, (statement.sign * extremes).min())
    if statement.amounts != MASSES or answer.shortfall or not math.isfinite(answer.value):
        return answer
    loose = answer.value - answer.bound > max(statement.eps, _WELL_PROVED) * abs(answer.value)
    if not (loose or Amounts(statement).doubtful_mass()):
        return answer
    # So little mass pays a gate that only the true costs can prove the total.
    plain = inner(statement._replace(gates=_NONE))
    both = plain._replace(i=answer.i, j=answer.j, amount=answer.amount, value=answer.value)
    both = proved(statement, both)
    return both if not both.eps or plain.bound <= both.value < plain.value else plain


def _with_true_costs(statement: Statement, low: Statement, answer: Answer, least: float) -> Answer:
    """The answer to the statement, from that with its gates lowered. `least` is the least entry."""
    terms, gates = terms_of(statement, answer), low.gates.reshape(-1, 2).tolist()
    if least > -gates[-1][1] / 2 and np.array_equal(terms, terms_of(low, answer)):
        return proved(statement, answer)  # No cost was raised, so the duals hold for the true ones.
    if not math.isfinite(total := exact_sum(terms)):
        total = math.copysign(math.inf, answer.value)
    gap = answer.value - answer.bound
    for gate, height in gates[::-1]:
        if statement.amounts == MASSES or 2 * gap >= height:  # The gap may hide a share of a gate.
            gap += 2 * (gap / height) * gate
    floor = 0.0 if statement.costs == POINTS else -math.inf
    bound = total if math.isinf(total) else max(total - gap, floor)
    eps = answer.eps if answer.eps > statement.eps else 0.0
    return answer._replace(value=total, bound=bound, eps=eps, gates=low.gates)


def _highest_cost(statement: Statement) -> float:
    """No pair of points that can be used costs more than this."""
    if statement.costs != POINTS:
        return 0.0
    both = np.concatenate(list(map(operator.getitem, statement.sets, Amounts(statement).usable)))
    with np.errstate(over="ignore", under="ignore"):
        span = np.minimum(np.ptp(both, axis=0).sum() if len(both) else 0.0, statement.radius)
        return float((span * (90 if statement.arcs else 1)) ** statement.power)


def _entries(statement: Statement) -> list[Doubles]:
    if (matrix := statement.matrix) is None:
        return []
    return [matrix.ravel() if isinstance(matrix, np.ndarray) else matrix.data]


def _lowered(statement: Statement, gate: float, height: float) -> Statement:
    def lower(value: Any) -> Doubles:
        return lowered(np.asarray(value, float).ravel(), gate, height).reshape(np.shape(value))[()]

    if statement.penalised:
        own, other = lower(statement.penalty_a), lower(statement.penalty_b)
        statement = statement._replace(penalty_a=own, penalty_b=other)
    if (matrix := statement.matrix) is None:
        return statement
    if isinstance(matrix, np.ndarray):
        matrix = lower(matrix)
    else:
        matrix = type(matrix)((lower(matrix.data), matrix.indices, matrix.indptr), matrix.shape)
    return statement._replace(matrix=matrix, radius=float(lower(statement.radius)))
