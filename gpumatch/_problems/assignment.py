"""Assigns a matrix's rows to its columns so that the worst entry used is as good as it can be."""

import functools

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
    turned = statement.capacity is None and statement.sizes[0] > statement.sizes[1]
    statement = statement.turned() if turned else statement
    try:
        found = _assign_rows(backend, statement)
    except InfeasibleError:
        raise allowed.shortage(backend, statement, turned) from None
    return found.turned() if turned else found


def _assign_rows(backend: Backend, statement: Statement) -> Answer:
    """In the search, the rows are the side B."""
    (supply, demand), outliers = (amounts := Amounts(statement)).units, statement.outliers
    if not amounts.quota:
        return Answer()
    if not demand.any():
        raise InfeasibleError
    matrix, plain = allowed.searchable(backend, statement), amounts.single and not outliers
    problem = matrix if plain else MatrixFlow(matrix, supply, demand, outliers)
    found, worst, bound = search(problem, lambda x: functools.partial(allowed.probe, x), 0)
    moves = (
        Answer(*backend.sorted_pairs(found))
        if plain
        else amounts.moves(found.b, found.a, found.amount)
    )
    side, witness = "a" if bound.side == "b" else "b", np.flatnonzero(bound.members)
    return moves._replace(value=worst + 0.0, bound=worst + 0.0, side=side, witness=witness)
