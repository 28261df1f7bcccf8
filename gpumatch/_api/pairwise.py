"""A matrix of distances among many point sets or diagrams."""

from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Any

from .._core.layout import Array
from .._dispatch.matrix import distance_matrix
from .._inputs.options import checked_options, choice
from .._inputs.points import diagram, point_sets
from .._problems.bottleneck import Bottleneck
from .._problems.diagrams import Diagrams


def pairwise_distances(
    items: Iterable[Any],
    others: Iterable[Any] | None = None,
    *,
    kind: str = "points",
    executor: Executor | None = None,
    eps: float = 0.0,
    metric: str | None = None,
    method: str = "auto",
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
    memory_limit: float | None = None,
) -> Array:
    """The bottleneck distance from each item to each of the others, as a NumPy matrix.

    Parameters
    ----------
    items, others : sequences of point sets, or of diagrams
        With no others, the matrix is symmetric with a zero diagonal, as scikit-learn's
        metric="precomputed" expects.
    kind : {"points", "diagrams"}
    executor : concurrent.futures.Executor, optional
        Runs the blocks of pairs, and is left open: `client.get_executor()` for a Dask cluster.
        By default they run on `workers` cores of this machine.
    metric : str, optional
        By default "euclidean" for points; diagrams are always "chebyshev".

    The other options are those of `bottleneck_matching`.

    Examples
    --------
    >>> pairwise_distances([[0, 1], [0, 3], [2, 3]])
    array([[0., 2., 2.],
           [2., 0., 2.],
           [2., 2., 0.]])
    """
    if choice("kind", kind, ("points", "diagrams")) == "diagrams":
        choice("metric", metric, (None, "chebyshev"))
    options = checked_options(
        eps=eps,
        metric="euclidean" if metric is None else metric,
        method=method,
        backend=backend,
        workers=workers,
        progress=progress,
        memory_limit=memory_limit,
    )
    if hasattr(executor, "get_executor"):  # a Dask client's own futures are of another kind
        executor = executor.get_executor()  # type: ignore[union-attr]
    if not (executor is None or hasattr(executor, "submit")):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    named = {f"items[{k}]": item for k, item in enumerate(items)}
    count = len(named)
    if others is not None:
        named |= {f"others[{k}]": item for k, item in enumerate(others)}
    arrays = point_sets(**named) if kind == "points" else [diagram(*item) for item in named.items()]
    checked = list(zip(named, arrays, strict=True))
    task = Bottleneck(options) if kind == "points" else Diagrams(options)
    return distance_matrix(
        task, checked[:count], None if others is None else checked[count:], executor
    )
