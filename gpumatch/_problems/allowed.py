"""Finds how much a matrix's allowed entries can carry, and explains it if that is too little."""

import functools
import sys
from typing import Any

import numpy as np

from .._core.backend import Backend
from .._core.layout import Array, Flow
from .._core.problem import HallSets
from .._core.statement import Statement
from .._engines.push_relabel import maximise
from .._search.matrices import DenseMatrix, Matrix, MatrixFlow, SparseMatrix
from .flows import capacities

_NAMED = 10  # An error message names at most this many rows or columns.

NO_ASSIGNMENT = "there is no full assignment"


def is_turned(statement: Statement) -> bool:
    """Whether it is the columns that must all be assigned, because they are the fewer."""
    return statement.capacity is None and statement.sizes[0] > statement.sizes[1]


def assignment_amounts(statement: Statement) -> list[Array]:
    """The amounts of the side that must be assigned in full, and then those of the other side."""
    if statement.capacity is None:
        return [np.ones(size, np.int64) for size in sorted(statement.sizes)]
    return [np.ones(statement.sizes[0], np.int64), capacities(statement)]


def searchable(backend: Backend, statement: Statement, turned: bool) -> Matrix:
    """The matrix in the form that the radius search takes, with its least entries the best."""
    costs, sign = statement.matrix.T if turned else statement.matrix, 1 - 2.0 * statement.maximize
    if isinstance(costs, np.ndarray):
        return DenseMatrix(backend.host, costs, sign)
    return SparseMatrix(backend.host, costs.tocsr(), sign)


def probe(
    problem: Matrix | MatrixFlow, low: float, high: float, matching: Any, former: Any
) -> HallSets:
    run = problem.backend.run
    with run.stage("edges"):
        graph = problem.graph(high)
    maximise(graph, matching, run)
    return functools.partial(graph.reachable, matching)


def most_moved(
    matrix: Matrix, amounts: list[Array], limit: float = sys.float_info.max
) -> tuple[Flow, HallSets]:
    """A maximum flow from the rows to the columns, along the entries up to a limit."""
    problem = MatrixFlow(matrix, amounts[0], amounts[1], 0)
    flow = problem.restrict(problem.pairs(None), limit)
    return flow, probe(problem, limit, limit, flow, None)


def shortage(matrix: Matrix, amounts: list[Array], turned: bool, spare: int = 0) -> ValueError:
    """The error that names some rows for which too few columns are allowed, and those columns."""
    flow, hall_sets = most_moved(matrix, amounts)
    members = hall_sets("b") & (amounts[0] > 0)
    allowed = np.unique(flow.plan.a[members[flow.plan.b]])
    names = ("column", "row") if turned else ("row", "column")
    own, other = map(_listed, names, (np.flatnonzero(members), allowed))
    cause = f"{own} can have only {other}" if len(allowed) else f"{own} can have {other}"
    if (amounts[0] != 1).any():
        share = flow.excess.sum() / amounts[0].sum()
        return ValueError(f"a share of {share:.3g} of the mass cannot be moved: {cause}")
    if (amounts[1] != 1).any():
        cause += f", with room for {amounts[1][allowed].sum():,} of these {members.sum():,}"
    beside = f", even with {spare:,} left out as outliers" if spare else ""
    return ValueError(f"{NO_ASSIGNMENT}{beside}: {cause}")


def too_little_mass(
    matrix: Matrix, amounts: list[Array], statement: Statement, share: float
) -> ValueError:
    """The error of a transport whose allowed pairs can carry only a share of what must move."""
    if not statement.is_partial:
        return shortage(matrix, amounts, False)
    return ValueError(
        f"the allowed pairs can carry only a share of {share:.6g} of the mass that must move; "
        "leave more of it as outliers, or give a penalty"
    )


def _listed(name: str, index: Array) -> str:
    more = f" and {len(index) - _NAMED:,} more" if len(index) > _NAMED else ""
    listed = f"{name}{'s' * (len(index) > 1)} {', '.join(map(str, index[:_NAMED]))}{more}"
    return listed if len(index) else f"no {name}"
