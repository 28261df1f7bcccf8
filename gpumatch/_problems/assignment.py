"""Assigns a matrix's rows to its columns so that the worst entry used is as good as it can be."""

import functools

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
