"""Lowers the sum of a bottleneck assignment's entries. "local" and "optimal" are the same."""

import math
from collections.abc import Callable

import numpy as np

from ..._core.answer import Answer
from ..._core.backend import Backend
from ..._core.statement import LEAST_SUM, Statement
from ..._inputs.options import Options
from .. import takes
from ..sums import least_sum


@takes.solver("refine", "maximize", "capacity", "outliers")
def refined(
    backend: Backend, statement: Statement, options: Options, search: Callable[[], Answer]
) -> Answer:
    """The best sum among the assignments whose worst entry is no worse than the search's.

    With outliers, it makes as many pairs as that limit allows.
    """
    if not len((answer := search()).i):
        return answer
    with backend.run.stage("refine"), backend.run.aside():
        within, limit = _with_a_low_gate(statement.without("refine", "outliers"), answer.value)
        within = within._replace(objective=LEAST_SUM, radius=limit)
        best = least_sum.moves_alone(
            backend, within, options, None if statement.outliers else answer
        )
    return answer._replace(i=best.i, j=best.j)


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
