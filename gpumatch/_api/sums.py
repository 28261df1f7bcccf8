"""Least-sum matching of point sets."""

import math
from typing import Any

from .._core.statement import LEAST_SUM
from .._dispatch.execute import result
from .._inputs.objects import doubt_gradient, untraced
from .._inputs.statements import of_points
from .._results.matchings import LeastSumMatching
from .help import described_like
from .points import bottleneck_matching


@untraced
@described_like(bottleneck_matching)
def least_sum_matching(
    a: Any,
    b: Any,
    *,
    power: int = 2,
    radius: Any = math.inf,
    penalty: Any = None,
    capacity: Any = None,
    labels: Any = None,
    outliers: int | float | str = 0,
    eps: float = 1e-9,
    metric: str | None = None,
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
    memory_limit: float | None = None,
) -> LeastSumMatching:
    """Pair the points of two sets so that the sum of `length ** power` is least, with a proof.

    Without a penalty or outliers, there are as many pairs as the radius allows.

    Parameters
    ----------
    power : {2, 1}
        The power of the lengths.
    radius : float
        No pair is longer. By default every point of the smaller set is matched.
    penalty : float, or a pair for a and for b, optional
        What a point adds to the sum by staying unmatched; the number of pairs is then free. Each
        of a pair is a number, an array with one for each point, or the name of a column.
    capacity : int, one for each point of b, or the name of b's column, optional
        b[j] takes up to capacity[j] points of a. With a penalty, each empty slot pays it.
    outliers : int, float or str
        So many of the points that would be matched are left out; or a share, as 0.01 or "1%".
        It does not go with `penalty`.
    eps : float
        The sum may be up to 1 + eps times the least, plus rounding of at most 5e-13 of the sum
        for each pair, or with a penalty each point, and at most 1e-6 in all. If only a wider gap
        can be proved, there is a warning, and the result's `eps` is that gap.
    backend : {"auto", "numpy", "cupy"}
        The solver runs on the CPU. For Euclidean points in 7 or more dimensions, "cupy" makes the
        matrix products on a GPU. Device arrays may always go in, and then come back.
    memory_limit : float, optional
        Bytes for a matrix of costs, which is used in many dimensions; by default 2 GiB. If it would
        be larger, its rows are computed again when they are needed.

    Returns
    -------
    LeastSumMatching
        The pairs `a_index` and `b_index`, their `total`, and a `lower_bound` with its duals.

    Raises
    ------
    ValueError, TypeError
        If the input or an option is bad. The message names it, and its first bad row.
        Also if the sum overflows or underflows a double.

    See Also
    --------
    bottleneck_matching : Makes the longest pair least.
    scipy.optimize.linear_sum_assignment : For a matrix of costs.

    Examples
    --------
    >>> s = least_sum_matching([0, 3, 9], [2, 5])
    >>> s.a_index, s.b_index, s.total
    (array([0, 1]), array([0, 1]), 8.0)
    >>> least_sum_matching([0, 3, 9], [2, 5], penalty=1.5).total
    5.5
    """
    doubt_gradient("least_sum_matching", [a, b, penalty], "index the points with its pairs")
    statement = of_points(
        LEAST_SUM,
        a,
        b,
        power=power,
        radius=radius,
        penalty=penalty,
        capacity=capacity,
        labels=labels,
        outliers=outliers,
        eps=eps,
        metric=metric,
    )
    return result(statement, "auto", backend, workers, progress, memory_limit)
