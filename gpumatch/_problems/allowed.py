"""Finds how much a matrix's allowed entries can carry, and explains it if that is too little."""

import functools
import sys
from typing import Any

import numpy as np

from .._core.backend import Backend
from .._core.layout import Array, Flow
from .._core.problem import HallSets, Probe
from .._core.statement import MASSES, Statement
from .._engines.push_relabel import maximise
from .._search.matrices import DenseMatrix, Matrix, MatrixFlow, SparseMatrix
from .amounts import Amounts

_NAMED = 10  # An error message names at most this many rows or columns.


def searchable(backend: Backend, statement: Statement) -> Matrix:
    """The matrix in the form that the radius search takes."""
    kind = DenseMatrix if isinstance(statement.matrix, np.ndarray) else SparseMatrix
    return kind(backend.host, statement.matrix, statement.sign)


def probe(
    problem: Matrix | MatrixFlow, low: float, high: float, matching: Any, former: Any
) -> HallSets:
    run = problem.backend.run
    with run.stage("edges"):
        graph = problem.graph(high)
    maximise(graph, matching, run)
    return functools.partial(graph.reachable, matching)


def flow_problem(backend: Backend, statement: Statement, amounts: Amounts) -> MatrixFlow:
    return MatrixFlow(searchable(backend, statement), amounts.units[0], amounts.units[1])


def engine(problem: Matrix | MatrixFlow) -> Probe:
    return functools.partial(probe, problem)


def most_moved(problem: MatrixFlow, limit: float = sys.float_info.max) -> tuple[Flow, Array]:
    """A maximum flow along the entries up to a limit, and the rows of its Hall set."""
    flow = problem.flow(problem.pairs(None))
    hall_sets = probe(problem, limit, limit, flow, None)
    members = hall_sets("b") & (problem.need > 0) if flow.excess.any() else flow.excess
    return flow, np.flatnonzero(members)


def shortage(backend: Backend, statement: Statement) -> ValueError:
    """The error that names some rows for which too few columns are allowed, and those columns."""
    if turned := statement.has_more_rows:
        statement = statement.turned()
    (supply, demand), outliers = (amounts := Amounts(statement)).units, statement.outliers
    if not demand.any():
        return ValueError("there is no full assignment: no column has any room")
    flow, members = most_moved(flow_problem(backend, statement, amounts))
    allowed = np.unique(flow.plan.a[np.isin(flow.plan.b, members)])
    own, other = map(
        _listed, ("column", "row") if turned else ("row", "column"), (members, allowed)
    )
    cause = f"{own} can have only {other}" if len(allowed) else f"{own} can have {other}"
    if statement.amounts == MASSES and statement.is_partial:
        share = flow.plan.amount.sum() / amounts.quota
        return ValueError(
            f"the allowed pairs can carry only a share of {share:.6g} of the mass that must move; "
            "leave more of it as outliers, or give a penalty"
        )
    if statement.amounts == MASSES:
        share = flow.excess.sum() / supply.sum()
        return ValueError(f"a share of {share:.3g} of the mass cannot be moved: {cause}")
    if (demand != 1).any():
        cause += f", with room for {demand[allowed].sum():,} of these {len(members):,}"
    beside = f", even with {outliers:,} left out as outliers" if outliers else ""
    return ValueError(f"there is no full assignment{beside}: {cause}")


def _listed(name: str, index: Array) -> str:
    more = f" and {len(index) - _NAMED:,} more" if len(index) > _NAMED else ""
    listed = f"{name}{'s' * (len(index) > 1)} {', '.join(map(str, index[:_NAMED]))}{more}"
    return listed if len(index) else f"no {name}"
