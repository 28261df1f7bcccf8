"""Bottleneck matching of point sets, and the most pairs within a radius."""

from typing import Any

from .._dispatch.execute import execute
from .._inputs.amounts import checked_capacity, checked_outliers, outlier_count
from .._inputs.options import checked_options, checked_radius, choice
from .._inputs.points import PointSets, point_sets
from .._problems.bottleneck import Bottleneck
from .._problems.capacity import WithCapacity
from .._problems.radius import WithinRadius
from .._problems.refined import Refined
from .._problems.task import Result, Task
from .._refine import REFINEMENTS
from .._results.classes import BottleneckMatching, RadiusMatching
from .._results.units import reported
from .sums import NO_SUM_OF_ARCS


def bottleneck_matching(
    a: Any,
    b: Any,
    *,
    eps: float = 0.0,
    metric: str = "euclidean",
    outliers: int | float = 0,
    capacity: Any = None,
    refine: str | None = None,
    method: str = "auto",
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
    memory_limit: float | None = None,
) -> BottleneckMatching:
    """Pair the points of two sets so that the longest pair is as short as possible.

    Parameters
    ----------
    a, b : arrays of shape (n, d) and (m, d), or (n,) and (m,) for points on a line
        Every point of the smaller set is matched. Data frames are matched by column name, and
        the lengths between times are in seconds.
    eps : float
        The distance may be up to 1 + eps times the least possible; 0 is exact.
    metric : {"euclidean", "cityblock", "chebyshev", "great-circle"}
        For the last, rows are (longitude, latitude) and lengths are arcs, all in degrees.
    outliers : int or float
        So many points of the smaller set may stay unmatched. A float is a share, rounded down.
    capacity : int, or one for each point of b, optional
        Every point of a is matched, but for the outliers, and b[j] takes up to capacity[j].
    refine : {None, "local", "optimal"}
        Also shorten the other pairs: "local" lowers the sum of their squared lengths, and
        "optimal", which is slower, minimises it.
    method : {"auto", "push-relabel", "lahn-raghvendra", "compact-network"}
        "auto" is push-relabel, the quickest. The last is section 5 of the paper at every probe.
    backend : {"auto", "numpy", "cupy"}
    workers : int, optional
        Threads to use; by default, one for each core. The result does not depend on it.
    progress : bool
        Show the bounds and the number of unmatched points on standard error.
    memory_limit : float, optional
        Bytes for lists of edges; by default 2 GiB. Past it, "lahn-raghvendra" finds the edges in
        the trees, and "compact-network" raises `NetworkTooLargeError`.

    Returns
    -------
    BottleneckMatching
        The pairs, their distance, and a lower bound with its proof.

    Examples
    --------
    >>> m = bottleneck_matching([[0, 0], [4, 0]], [[4, 3], [0, 1]])
    >>> m.distance, m.b_index
    (3.0, array([1, 0]))
    """
    options = checked_options(
        eps=eps,
        metric=metric,
        method=method,
        backend=backend,
        workers=workers,
        progress=progress,
        memory_limit=memory_limit,
    )
    sets, spare = point_sets(metric, a=a, b=b), checked_outliers(outliers)
    if capacity is None:
        task: Task[BottleneckMatching] = Bottleneck(options, spare)
    else:
        n, m = map(len, sets.arrays)
        spare = outlier_count(spare, n)
        task = WithCapacity(options, spare, checked_capacity(capacity, n, m, spare))
    task = _refined(task, refine, sets)
    return reported(execute(task, sets.arrays, sets.reported), sets, eps=float(eps), metric=metric)


def bottleneck_distance(
    a: Any,
    b: Any,
    *,
    eps: float = 0.0,
    metric: str = "euclidean",
    outliers: int | float = 0,
    capacity: Any = None,
    refine: str | None = None,
    method: str = "auto",
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
    memory_limit: float | None = None,
) -> float:
    """The `distance` of `bottleneck_matching`, which describes the options.

    Examples
    --------
    >>> bottleneck_distance([0, 2, 5, 40], [0, 2, 5, 7])
    33.0
    """
    return bottleneck_matching(
        a,
        b,
        eps=eps,
        metric=metric,
        outliers=outliers,
        capacity=capacity,
        refine=refine,
        method=method,
        backend=backend,
        workers=workers,
        progress=progress,
        memory_limit=memory_limit,
    ).distance


def match_within(
    a: Any,
    b: Any,
    radius: Any,
    *,
    metric: str = "euclidean",
    refine: str | None = None,
    method: str = "auto",
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
    memory_limit: float | None = None,
) -> RadiusMatching:
    """The most pairs that are no longer than the radius, with a proof that there are no more.

    Between times, the radius is a duration or a number of seconds. The options are those of
    `bottleneck_matching`.

    Examples
    --------
    >>> match_within([0, 10, 20], [11, 19, 50], 2).a_index
    array([1, 2])
    """
    options = checked_options(
        metric=metric,
        method=method,
        backend=backend,
        workers=workers,
        progress=progress,
        memory_limit=memory_limit,
    )
    sets = point_sets(metric, a=a, b=b)
    radius = checked_radius(radius, sets)
    task = _refined(WithinRadius(options, sets.radius(radius)), refine, sets)
    return reported(execute(task, sets.arrays, sets.reported), sets, radius=radius, metric=metric)


def _refined(task: Task[Result], refine: Any, sets: PointSets) -> Task[Result]:
    if refine is None:
        return task
    if choice("refine", refine, REFINEMENTS) == "optimal" and sets.places:
        raise ValueError(f'{NO_SUM_OF_ARCS}; use refine="local"')
    return Refined(task, refine)
