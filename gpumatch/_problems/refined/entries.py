"""Lowers the sum of a bottleneck assignment's entries. "local" and "optimal" are the same."""

from collections.abc import Callable

from ..._core.answer import Answer
from ..._core.backend import Backend
from ..._core.statement import LEAST_SUM, Statement
from ..._inputs.options import Options
from .. import takes
from ..sums.matrices import solve_in_any_range


@takes.solver("refine", "maximize", "capacity", "outliers")
def refined(
    backend: Backend, statement: Statement, options: Options, search: Callable[[], Answer]
) -> Answer:
    """The best sum among the assignments whose worst entry is no worse than the search's.

    With outliers, it makes as many pairs as that limit allows.
    """
    if not len((answer := search()).i):
        return answer
    within = statement.without("refine", "outliers")._replace(
        objective=LEAST_SUM, radius=answer.value
    )
    with backend.run.stage("refine"), backend.run.aside():
        best = solve_in_any_range(backend, within, options, None if statement.outliers else answer)
    return answer._replace(i=best.i, j=best.j)
