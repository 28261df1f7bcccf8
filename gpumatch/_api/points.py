"""Bottleneck matching of point sets, and the most pairs within a radius."""

from typing import Any

from .._core.statement import LONGEST_PAIR, MOST_PAIRS
from .._dispatch.execute import distance, result
from .._inputs.labels import require_comparable
from .._inputs.objects import doubt_gradient, untraced
from .._inputs.options import REFINEMENTS, choice
from .._inputs.statements import of_points
from .._results.matchings import BottleneckMatching, RadiusMatching
from .help import described_like


@untraced
def bottleneck_matching(
    a: Any,
    b: Any,
    *,
    eps: float = 0.0,
    metric: str | None = None,
    outliers: int | float | str = 0,
    capacity: Any = None,
    labels: Any = None,
    refine: str | None = "local",
    method: str = "auto",
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
    memory_limit: float | None = None,
) -> BottleneckMatching:
    """Pair the points of two sets so that the longest pair is as short as possible.

    Every point of the smaller set is matched. Memory is O(n + m).

    Parameters
    ----------
    a, b : arrays of shape (n, d) and (m, d), or (n,) and (m,) for points on a line
        Data frames are matched by column name, and the lengths between times are in seconds.
    eps : float
        The distance may be up to 1 + eps times the least possible; 0 is exact.
    metric : {"euclidean", "cityblock", "chebyshev", "great-circle"}, optional
        For the last, rows are (longitude, latitude) and lengths are arcs, all in degrees.
        The default is "great-circle" for two tables of those, and otherwise "euclidean".
    outliers : int, float or str
        So many points of the smaller set may stay unmatched; or a share, as 0.01 or "1%".
    capacity : int, one for each point of b, or the name of b's column, optional
        Every point of a is matched, but for the outliers, and b[j] takes up to capacity[j].
    labels : a pair of arrays, for a and for b; or a column's name, or a list of names, optional
        Only points with equal labels may pair. A label is any value that pandas can group by.
    refine : {"local", "optimal", None}
        How to shorten the other pairs. "local" quickly lowers the sum of their squared lengths,
        and "optimal" minimises it. None skips that, and leaves most of them needlessly long.
    method : {"auto", "push-relabel", "lahn-raghvendra", "compact-network"}
        The engine. "auto" is push-relabel, the quickest; the other two are the paper's.
    backend : {"auto", "numpy", "cupy"}
        The CPU or a GPU. "auto" takes a GPU, if there is one, for millions of points.
    workers : int, optional
        Threads to use; by default, one for each core. The result does not depend on it.
    progress : bool
        Show a progress bar on standard error.
    memory_limit : float, optional
        Bytes for the paper's lists of edges, or a least sum's matrix of costs; by default 2 GiB.

    Returns
    -------
    BottleneckMatching
        The pairs `a_index` and `b_index`, their `distance`, and a `lower_bound` with its proof.

    Raises
    ------
    ValueError, TypeError
        If the input or an option is bad. The message names it, and its first bad row.
    GpuUnavailableError
        If backend="cupy" cannot run.
    NetworkTooLargeError
        If method="compact-network" would pass `memory_limit`. It names an eps that would fit.

    See Also
    --------
    bottleneck_distance : The distance alone.
    bottleneck_transport : Uses every point of two sets of different sizes.
    least_sum_matching : Makes the sum of the lengths least.

    Examples
    --------
    >>> m = bottleneck_matching([[0, 0], [4, 0]], [[4, 3], [0, 1]])
    >>> m.distance, m.b_index
    (3.0, array([1, 0]))
    """
    statement = of_points(
        LONGEST_PAIR,
        a,
        b,
        eps=eps,
        metric=metric,
        outliers=outliers,
        capacity=capacity,
        labels=labels,
        refine=refine,
    )
    return result(statement, method, backend, workers, progress, memory_limit)


@untraced
@described_like(bottleneck_matching)
def bottleneck_distance(
    a: Any,
    b: Any,
    *,
    eps: float = 0.0,
    metric: str | None = None,
    outliers: int | float | str = 0,
    capacity: Any = None,
    labels: Any = None,
    refine: str | None = None,
    method: str = "auto",
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
    memory_limit: float | None = None,
) -> float:
    """The least possible length of the longest pair, when all of the smaller set is matched.

    Parameters
    ----------
    refine : {None, "local", "optimal"}
        It has no effect, since no pairs are returned; `bottleneck_matching`'s options all fit.

    Returns
    -------
    float
        The distance.

    Raises
    ------
    ValueError, TypeError
        If the input or an option is bad. The message names it, and its first bad row.
        Also if just one set is empty, or a label is in one set alone, which a number would hide.
    GpuUnavailableError
        If backend="cupy" cannot run.
    NetworkTooLargeError
        If method="compact-network" would pass `memory_limit`. It names an eps that would fit.

    See Also
    --------
    bottleneck_matching : Also gives the pairs and the proof.
    pairwise_distances : The distances among many sets.

    Examples
    --------
    >>> bottleneck_distance([0, 2, 5, 40], [0, 2, 5, 7])
    33.0
    """
    choice("refine", refine, REFINEMENTS)
    doubt_gradient("bottleneck_distance", [a, b], "use wasserstein_distance with order=inf")
    statement = of_points(
        LONGEST_PAIR,
        a,
        b,
        eps=eps,
        metric=metric,
        outliers=outliers,
        capacity=capacity,
        labels=labels,
    )
    require_comparable(statement)
    return distance(statement, method, backend, workers, progress, memory_limit)


@untraced
@described_like(bottleneck_matching)
def match_within(
    a: Any,
    b: Any,
    radius: Any,
    *,
    metric: str | None = None,
    capacity: Any = None,
    labels: Any = None,
    refine: str | None = "local",
    method: str = "auto",
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
    memory_limit: float | None = None,
) -> RadiusMatching:
    """The most pairs that are no longer than a radius, with a proof that there are no more.

    Parameters
    ----------
    radius : float
        The longest that a pair may be. Between times, a duration or a number of seconds.
    capacity : int, one for each point of b, or the name of b's column, optional
        b[j] takes up to capacity[j] points of a.

    Returns
    -------
    RadiusMatching
        The pairs `a_index` and `b_index`, and a vertex cover of the same size.

    See Also
    --------
    bottleneck_matching : Finds the least radius that matches every point.
    least_sum_matching : Of the most pairs within a radius, those with the least sum.

    Examples
    --------
    >>> match_within([0, 10, 20], [11, 19, 50], 2).a_index
    array([1, 2])
    """
    statement = of_points(
        MOST_PAIRS,
        a,
        b,
        radius=radius,
        metric=metric,
        capacity=capacity,
        labels=labels,
        refine=refine,
    )
    return result(statement, method, backend, workers, progress, memory_limit)
