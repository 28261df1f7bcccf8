"""Assigns a matrix's rows to its columns so that the worst entry used is as good as it can be."""

import numpy as np

from .._core.answer import Answer
from .._core.backend import Backend
from .._core.statement import Statement
from .._inputs.options import Options
from .._search.matrices import InfeasibleError, MatrixFlow
from .._search.radius import search
from . import allowed, takes
from .amounts import Amounts


@takes.solver("maximize", "capacity", "outliers")
def assign(
    backend: Backend, statement: Statement, options: Options, prepared: object = None
) -> Answer:
    try:
        if statement.has_more_rows:
            return _assign_rows(backend, statement.turned()).turned()
        return _assign_rows(backend, statement)
    except InfeasibleError:
        raise allowed.shortage(backend, statement) from None


def _assign_rows(backend: Backend, statement: Statement) -> Answer:
    """In the search, the rows are the side B."""
    (supply, demand), outliers = (amounts := Amounts(statement)).units, statement.outliers
    if not amounts.quota:
        return Answer()
    if not demand.any():
        raise InfeasibleError
    matrix, plain = allowed.searchable(backend, statement), amounts.single and not outliers
    problem = matrix if plain else MatrixFlow(matrix, supply, demand, outliers)
    found, worst, bound = search(problem, allowed.engine, 0)
    moves = (
        Answer(*backend.sorted_pairs(found))
        if plain
        else amounts.moves(found.b, found.a, found.amount)
    )
    side, witness = "a" if bound.side == "b" else "b", np.flatnonzero(bound.members)
    return moves._replace(value=worst + 0.0, bound=worst + 0.0, side=side, witness=witness)
