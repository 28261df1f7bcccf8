"""Assigns a matrix's rows to its columns so that the worst entry used is as good as it can be."""

import functools
from dataclasses import replace

import numpy as np

from .._core.backend import Backend
from .._core.statement import Statement
from .._inputs.options import Options
from .._results.answers import new_result
from .._results.classes import BottleneckAssignment, Witness
from .._results.stats import stats_of
from .._search.matrices import InfeasibleError, Matrix, MatrixFlow
from .._search.radius import search
from . import allowed, matrix_sum, takes


@takes.solver("maximize", "capacity", "outliers")
def assign(
    backend: Backend, statement: Statement, options: Options, prepared: object = None
) -> BottleneckAssignment:
    turned, amounts = allowed.is_turned(statement), allowed.assignment_amounts(statement)
    mates, value, witness = (
        backend.unmatched(len(amounts[0])),
        0.0,
        Witness("ab"[turned], np.arange(0)),
    )
    if len(mates) > statement.outliers:
        if not amounts[1].any():
            raise ValueError(f"{allowed.NO_ASSIGNMENT}: no column has any room")
        matrix = allowed.searchable(backend, statement, turned)
        problem: Matrix | MatrixFlow = matrix
        if statement.capacity is not None or statement.outliers:
            problem = MatrixFlow(matrix, amounts[0], amounts[1], statement.outliers)
        try:
            found, worst, bound = search(problem, lambda x: functools.partial(allowed.probe, x), 0)
        except InfeasibleError:
            raise allowed.shortage(matrix, amounts, turned, statement.outliers) from None
        if problem is matrix:
            mates = found
        else:
            mates[found.b] = found.a
        side = "a" if (bound.side == "b") != turned else "b"
        value = (-worst if statement.maximize else worst) + 0.0
        witness = Witness(side, np.flatnonzero(bound.members))
    rows, columns = matrix_sum.pairs_of(mates, turned)
    found = {"row_index": rows, "col_index": columns, "value": value, "witness": witness}
    return new_result(
        BottleneckAssignment, statement, **found, stats=stats_of(backend, options.method)
    )


@takes.solver("refine", "maximize", "capacity", "outliers")
def refined(
    backend: Backend, statement: Statement, options: Options, result: BottleneckAssignment
) -> BottleneckAssignment:
    """The best sum among the assignments whose worst entry is no worse than the result's.

    With outliers, it makes as many pairs as that limit allows.
    """
    if not len(result.row_index):
        return result
    turned, limit = (
        allowed.is_turned(statement),
        -result.value if statement.maximize else result.value,
    )
    with backend.run.stage("refine"), backend.run.aside():
        amounts, unassigned = allowed.assignment_amounts(statement), 0
        if statement.outliers:
            matrix = allowed.searchable(backend, statement, turned)
            unassigned = int(allowed.most_moved(matrix, amounts, limit)[0].excess.sum())
        mates = matrix_sum.best_within(backend, statement, limit, unassigned)
    rows, columns = matrix_sum.pairs_of(mates, turned)
    stats = stats_of(backend, result.stats.method)
    return replace(result, row_index=rows, col_index=columns, stats=stats)
