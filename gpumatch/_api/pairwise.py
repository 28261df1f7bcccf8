"""A matrix of distances among many point sets or diagrams."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from typing import Any

from .._core.layout import Array
from .._dispatch.matrix import distance_matrix
from .._inputs.diagrams import checked_dimension, diagrams
from .._inputs.objects import frame_columns
from .._inputs.options import checked_options, choice
from .._inputs.points import point_sets
from .._problems.bottleneck import Bottleneck
from .._problems.diagrams import Diagrams
from .._problems.task import DistanceTask


def pairwise_distances(
    items: Iterable[Any],
    others: Iterable[Any] | None = None,
    *,
    kind: str = "points",
    dimension: int | None = None,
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
    dimension : int, optional
        For diagrams, as in `diagram_matching`.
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
    elif dimension is not None:
        raise ValueError('dimension is for kind="diagrams"')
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
    named = _named("items", items)
    count = len(named)
    named |= {} if others is None else _named("others", others)
    task: DistanceTask[Any]
    if kind == "points":
        task, (arrays, ticks, _) = Bottleneck(options), point_sets(**named)
    else:
        task, arrays, ticks = Diagrams(options), diagrams(checked_dimension(dimension), **named), 1
    checked = list(zip(named, arrays, strict=True))
    matrix = distance_matrix(
        task, checked[:count], None if others is None else checked[count:], executor
    )
    matrix /= ticks
    return matrix


def _named(name: str, items: Iterable[Any]) -> dict[str, Any]:
    if isinstance(items, Mapping):
        raise TypeError(f"{name} is a mapping, which lists its keys; pass {name}.values()")
    if frame_columns(name, items):
        raise TypeError(f"{name} is one data frame; pass a list of them")
    return {f"{name}[{k}]": item for k, item in enumerate(items)}
