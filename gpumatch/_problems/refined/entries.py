"""Lowers the sum of a bottleneck assignment's entries. "local" and "optimal" are the same."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._core.backend import Backend
from ..._core.statement import Statement
from ..._inputs.options import Options
from ..._results.classes import BottleneckAssignment
from ..._results.stats import refined_stats
from .. import allowed, matrix_sum, takes


@takes.solver("refine", "maximize", "capacity", "outliers")
def refined(
    backend: Backend,
    statement: Statement,
    options: Options,
    search: Callable[[], BottleneckAssignment],
) -> BottleneckAssignment:
    """The best sum among the assignments whose worst entry is no worse than the search's.

    With outliers, it makes as many pairs as that limit allows.
    """
    result = search()
    if not len(result.row_index):
        return result
    turned, sign = allowed.is_turned(statement), -1.0 if statement.maximize else 1.0
    with backend.run.stage("refine"), backend.run.aside():
        amounts, unassigned, limit = allowed.assignment_amounts(statement), 0, sign * result.value
        if statement.outliers:
            matrix = allowed.searchable(backend, statement, turned)
            unassigned = int(allowed.most_moved(matrix, amounts, limit)[0].excess.sum())
        mates = matrix_sum.best_within(backend, *_with_a_low_gate(statement, limit), unassigned)
    rows, columns = matrix_sum.pairs_of(mates, turned)
    stats = refined_stats(backend, result.stats)
    return replace(result, row_index=rows, col_index=columns, stats=stats)


def _with_a_low_gate(statement: Statement, limit: float) -> tuple[Statement, float]:
    """The statement and the limit, with the worst entry lowered if it is a gate.

    A *gate* is a huge cost that stands for a forbidden pair, and it would leave the other costs no
    digits. Any value above all that they could add up to has the same best assignments.
    """
    matrix, dense = statement.matrix, isinstance(statement.matrix, np.ndarray)
    entries = np.asarray(matrix if dense else matrix.data, float)
    entries = -entries if statement.maximize else entries
    low, high = float(entries.min()), float(entries.max(where=entries < limit, initial=-math.inf))
    gate = high + (max(statement.sizes) * (high - low) or abs(high) or 1.0)
    if not -math.inf < gate < limit / 2 + low / 2:
        return statement, limit
    entries = np.where(entries > limit, math.inf, np.minimum(entries, gate))
    matrix = (
        entries if dense else type(matrix)((entries, matrix.indices, matrix.indptr), matrix.shape)
    )
    return statement._replace(matrix=matrix, maximize=False), gate
