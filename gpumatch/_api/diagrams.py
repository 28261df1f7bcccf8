"""The bottleneck and Wasserstein distances of persistence diagrams."""

import math
from typing import Any

from .._dispatch.execute import execute, execute_for_distance
from .._inputs.diagrams import checked_dimension, checked_exponent, diagrams
from .._inputs.options import Options, checked_options, cpu_only
from .._problems.diagrams import Diagrams
from .._problems.task import DistanceTask
from .._problems.wasserstein import Wasserstein
from .._results.classes import DiagramMatching
from .sums import BIDS_IN_TURN


def diagram_matching(
    a: Any,
    b: Any,
    *,
    dimension: int | None = None,
    order: float = math.inf,
    internal_p: float = math.inf,
    eps: float = 0.0,
    method: str = "auto",
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
    memory_limit: float | None = None,
) -> DiagramMatching:
    """Match two persistence diagrams, in the maximum norm, with a proof.

    Each diagram has a (birth, death) row for each bar. A bar may go to the diagonal, at a cost
    of |death - birth| / 2. A bar with an infinite end matches only a bar that is infinite in
    the same way, by its finite end; if their counts differ, the distance is infinite.

    `dimension` picks one homology dimension from ripser's list of arrays, GUDHI's list of
    (dimension, (birth, death)) or giotto-tda's triples; indices then count that dimension's
    bars. It may be left out if there is only one. The other options are those of
    `bottleneck_matching`.

    Examples
    --------
    >>> m = diagram_matching([[0, 7], [2, 3]], [[1, 9]])
    >>> m.distance, m.b_index, m.longest_pair
    (2.0, array([ 0, -1]), (0, 0))
    """
    options = checked_options(
        eps=eps,
        method=method,
        backend=backend,
        workers=workers,
        progress=progress,
        memory_limit=memory_limit,
    )
    dimension = checked_dimension(dimension)
    task = diagram_task(options, method, backend, order, internal_p, dimension)
    return execute(task, diagrams(dimension, a=a, b=b))


def diagram_distance(
    a: Any,
    b: Any,
    *,
    dimension: int | None = None,
    order: float = math.inf,
    internal_p: float = math.inf,
    eps: float = 0.0,
    method: str = "auto",
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
    memory_limit: float | None = None,
) -> float:
    """The `distance` of `diagram_matching`.

    Examples
    --------
    >>> diagram_distance([[7.5, 8]], [])
    0.25
    """
    options = checked_options(
        eps=eps,
        method=method,
        backend=backend,
        workers=workers,
        progress=progress,
        memory_limit=memory_limit,
    )
    task = diagram_task(options, method, backend, order, internal_p)
    return execute_for_distance(task, diagrams(checked_dimension(dimension), a=a, b=b))


def diagram_task(
    options: Options,
    method: str,
    backend: str,
    order: Any,
    internal_p: Any,
    dimension: int | None = None,
) -> DistanceTask[DiagramMatching]:
    """The task for an order. `method` and `backend` are as the caller named them."""
    order, internal_p = checked_exponent("order", order), checked_exponent("internal_p", internal_p)
    if order == math.inf:
        if internal_p != math.inf:
            raise ValueError(
                f"internal_p={internal_p} needs order=1 or 2: the bottleneck of diagrams is "
                "searched for and proved in the maximum norm alone"
            )
        return Diagrams(options, dimension)
    backend = cpu_only(backend, BIDS_IN_TURN)
    if method != "auto":
        raise ValueError(f'order={order} has one method, an auction; use method="auto"')
    options = options._replace(backend=backend, dense=True)
    return Wasserstein(options, int(order), internal_p, dimension)
