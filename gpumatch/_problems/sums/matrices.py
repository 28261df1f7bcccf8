"""Puts a matrix in the form that the solver takes, and its answer back in the caller's form."""

import math

import numpy as np

from ..._core.answer import Answer
from ..._core.backend import Backend
from ..._core.layout import Array, Doubles, Integers
from ..._core.statement import WHOLE, Statement
from ..._inputs.graphs import require_entries
from ..._inputs.options import Options
from ..._search.matrices import InfeasibleError
from ..._sums.costs.reduced import Reduced
from ..._sums.prices import with_margin
from .. import allowed
from ..amounts import Amounts, among
from . import gates, least_sum


def solve(
    backend: Backend, statement: Statement, options: Options, prepared: object = None
) -> Answer:
    answer = solve_in_any_range(backend, statement, options)
    if answer.gates is None and not math.isfinite(answer.value + answer.bound):
        raise ValueError("the costs are too large: their sum, or its proof, overflows a double")
    return answer


def solve_in_any_range(
    backend: Backend, statement: Statement, options: Options, most: Answer | None = None
) -> Answer:
    """As `solve`, but the total may have overflowed. `most` is as in `least_sum.cheapest`."""
    try:
        if statement.has_more_rows or _lies_turned(statement):
            return _with_gates(
                backend, statement.turned(), options, most and most.turned()
            ).turned()
        single = statement.amounts == WHOLE and statement.capacity is None
        rows = [] if single else list(map(np.flatnonzero, Amounts(statement).usable))
        if single or list(map(len, rows)) == statement.sizes:
            return _with_gates(backend, statement, options, most)
        # The entries of a row or a column that has no amount must have no effect at all.
        require_entries(statement.matrix, statement.maximize)
        return _widened(
            statement, rows, _with_gates(backend, among(statement, rows), options, most)
        )
    except InfeasibleError:
        require_entries(statement.matrix, statement.maximize)
        raise allowed.shortage(backend, statement) from None


def _lies_turned(statement: Statement) -> bool:
    """Whether it is a square matrix that need not be copied if its sides are exchanged."""
    single, matrix = statement.amounts == WHOLE and statement.capacity is None, statement.matrix
    return (
        single
        and len(set(matrix.shape)) == 1
        and isinstance(matrix, np.ndarray)
        and np.isfortran(matrix)
    )


def _with_gates(
    backend: Backend, statement: Statement, options: Options, most: Answer | None
) -> Answer:
    reduced = Reduced(statement.matrix, statement.sign, backend.run)
    if not (survey := reduced.survey).valid:
        raise InfeasibleError

    def inner(low: Statement) -> Answer:
        own = Reduced(low.matrix, low.sign, backend.run) if len(low.gates) else reduced
        return least_sum.cheapest(backend, low, options, most, own)

    extremes = statement.sign * np.append(survey.least, survey.greatest)
    return gates.solve(statement._replace(matrix=reduced.matrix), inner, extremes)


def _widened(statement: Statement, rows: list[Integers], answer: Answer) -> Answer:
    """The answer for all the rows and columns. Each that was left out gets a dual that holds."""
    duals, penalties = [np.zeros(n) for n in statement.sizes], Amounts(statement).penalties
    duals[0][rows[0]], duals[1][rows[1]] = answer.dual_a, answer.dual_b
    closed = [np.delete(np.arange(len(x)), kept) for x, kept in zip(duals, rows, strict=True)]
    matrix, sign = statement.matrix, statement.sign
    for side, entries, theirs in (
        (1, matrix[:, closed[1]][rows[0]].T, rows[0]),
        (0, matrix[closed[0]], slice(None)),
    ):
        highest = _highest_duals(entries, sign, duals[1 - side][theirs])
        duals[side][closed[side]] = (
            np.minimum(highest, penalties[side][closed[side]]) if penalties else highest
        )
    if statement.wants_most:
        answer = answer._replace(cover_b=np.union1d(rows[1][answer.cover_b], closed[1]))
    return answer._replace(
        i=rows[0][answer.i], j=rows[1][answer.j], dual_a=duals[0], dual_b=duals[1]
    )


def _highest_duals(entries: Array, sign: float, other: Doubles) -> Doubles:
    """For each row, the highest dual that holds against those of the columns, or 0 if any would."""
    least = np.full(entries.shape[0], math.inf)
    with np.errstate(over="ignore", invalid="ignore"):
        if isinstance(entries, np.ndarray):
            least = (sign * entries.astype(float) + with_margin(-other)).min(1, initial=math.inf)
        else:
            (i, j), values = (entries := entries.tocoo()).coords, entries.data
            np.minimum.at(least, i, sign * values + with_margin(-other[j]))
        return np.nan_to_num(with_margin(least))
