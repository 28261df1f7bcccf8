"""The assignment of a matrix's rows to its columns whose worst entry is best."""

import functools
import sys
from typing import Any

import numpy as np

from .._core.backend import Backend
from .._core.layout import FREE, Array, Matching
from .._core.problem import HallSets
from .._core.statement import Statement
from .._engines.push_relabel import maximise
from .._inputs.options import Options
from .._results.classes import BottleneckAssignment, Witness, stats_of
from .._search.matrices import DenseMatrix, InfeasibleError, Matrix, SparseMatrix
from .._search.radius import search
from . import takes

_NAMED = 10  # rows, in an error


@takes.solver("maximize")
def assign(
    backend: Backend, statement: Statement, options: Options, prepared: list[Any] | None = None
) -> BottleneckAssignment:
    costs, sign = statement.matrix, -1.0 if statement.maximize else 1.0
    tall, dense = costs.shape[0] > costs.shape[1], isinstance(costs, np.ndarray)
    pairs, value, witness = (np.arange(0), np.arange(0)), 0.0, Witness("ab"[tall], np.arange(0))
    if min(costs.shape):
        wide = costs.T if tall else costs
        kind = DenseMatrix if dense else SparseMatrix
        problem = kind(backend.host, wide if dense else wide.tocsr(), sign)
        try:
            mates, worst, bound = search(problem, lambda _: functools.partial(_probe, problem), 0)
        except InfeasibleError:
            raise ValueError(_shortage(problem, tall)) from None
        pairs = backend.sorted_pairs(backend.invert(mates, costs.shape[0]) if tall else mates)
        side = "a" if (bound.side == "b") != tall else "b"
        value, witness = sign * worst + 0.0, Witness(side, np.flatnonzero(bound.members))
    stats = stats_of(backend, options.method)
    return BottleneckAssignment(*pairs, value, witness, stats, statement.maximize)


def _probe(problem: Matrix, low: float, high: float, matching: Matching, former: Any) -> HallSets:
    run = problem.backend.run
    with run.stage("edges"):
        graph = problem.graph(high)
    maximise(graph, matching, run)
    return functools.partial(graph.reachable, matching)


def _shortage(problem: Matrix, tall: bool) -> str:
    matching, most = problem.restrict(problem.pairs(None), 0.0), sys.float_info.max
    members = np.flatnonzero(_probe(problem, most, most, matching, None)("b"))
    allowed = matching.mate_b[members]
    names = ("column", "row") if tall else ("row", "column")
    own, other = map(_listed, names, (members, np.sort(allowed[allowed != FREE])))
    return f"there is no full assignment: {own} can have {'only ' * int(allowed.max() >= 0)}{other}"


def _listed(name: str, index: Array) -> str:
    more = f" and {len(index) - _NAMED:,} more" if len(index) > _NAMED else ""
    listed = f"{name}{'s' * (len(index) > 1)} {', '.join(map(str, index[:_NAMED]))}{more}"
    return listed if len(index) else f"no {name}"
