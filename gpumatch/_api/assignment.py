"""Bottleneck assignment for a matrix of costs."""

from typing import Any

import numpy as np

from .._core.arrays import on_device
from .._core.statement import COSTS, LONGEST_PAIR, Statement
from .._dispatch.execute import answer
from .._gpu import runtime
from .._inputs.graphs import cost_matrix
from .._inputs.statements import stated
from .._results.classes import BottleneckAssignment


def bottleneck_assignment(cost: Any, *, maximize: bool = False) -> BottleneckAssignment:
    """Give each row a column of its own, so that the greatest of their costs is least.

    If there are fewer columns, each of them gets a row. It runs on the CPU.

    Parameters
    ----------
    cost : 2-D array or sparse matrix of real numbers
        An infinite entry, or one that is not stored, is forbidden. A stored zero is allowed.
    maximize : bool
        Make the least entry greatest. Minus infinity is then forbidden.

    Returns
    -------
    BottleneckAssignment
        The pairs `row_index` and `col_index`, the worst of their entries as `value`, and a proof.

    Raises
    ------
    ValueError
        If there is no full assignment, naming rows that have too few columns, or if a cost is NaN.
    TypeError
        If the costs are not real numbers.

    See Also
    --------
    bottleneck_matching : For points, with no matrix.
    scipy.optimize.linear_sum_assignment : Makes the sum least.

    Examples
    --------
    >>> r = bottleneck_assignment([[1, 4], [4, 6]])
    >>> r.col_index, r.value
    (array([1, 0]), 4.0)
    """
    home = runtime.adopt(cost)[:0] if on_device(cost) else np.empty(0)  # where the result goes
    statement = stated(Statement(LONGEST_PAIR, COSTS, [home]), {"maximize": maximize})
    return answer(statement._replace(matrix=cost_matrix(cost, statement.maximize)))
