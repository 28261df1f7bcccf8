"""Bottleneck matching of point sets, and the most pairs within a radius."""

from dataclasses import replace
from typing import Any

from .._dispatch.execute import execute
from .._inputs.options import checked_options, checked_radius, choice
from .._inputs.points import point_sets
from .._inputs.times import in_ticks
from .._problems.bottleneck import Bottleneck
from .._problems.radius import WithinRadius
from .._problems.refined import Refined
from .._problems.task import Result, Task
from .._refine import REFINEMENTS
from .._results.classes import BottleneckMatching, RadiusMatching, in_seconds


def bottleneck_matching(
    a: Any,
    b: Any,
    *,
    eps: float = 0.0,
    metric: str = "euclidean",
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
    metric : {"euclidean", "cityblock", "chebyshev"}
    refine : {None, "local", "optimal"}
        Also shorten the other pairs: "local" lowers the sum of their squared lengths, and
        "optimal", which is slower, minimises it.
    method : {"auto", "lahn-raghvendra", "push-relabel"}
    backend : {"auto", "numpy", "cupy"}
    workers : int, optional
        Threads to use; by default, one for each core. The result does not depend on it.
    progress : bool
        Show the bounds and the number of unmatched points on standard error.
    memory_limit : float, optional
        Bytes that "lahn-raghvendra" may spend on listing edges; by default 2 GiB. Past it,
        they are found in the trees.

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
    sets = point_sets(a=a, b=b)
    return in_seconds(execute(_refined(Bottleneck(options), refine), sets.arrays), sets.ticks)


def bottleneck_distance(
    a: Any,
    b: Any,
    *,
    eps: float = 0.0,
    metric: str = "euclidean",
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
    sets = point_sets(a=a, b=b)
    radius = checked_radius(radius, sets)
    task = WithinRadius(options, in_ticks(radius, sets.ticks))
    result = execute(_refined(task, refine), sets.arrays)
    return result if sets.ticks == 1 else replace(result, radius=radius)


def _refined(task: Task[Result], refine: Any) -> Task[Result]:
    return task if refine is None else Refined(task, choice("refine", refine, REFINEMENTS))
