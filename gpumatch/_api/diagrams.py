"""The bottleneck distance of persistence diagrams."""

from typing import Any

from .._dispatch.execute import execute
from .._inputs.diagrams import checked_dimension, diagrams
from .._inputs.options import checked_options
from .._problems.diagrams import Diagrams
from .._results.classes import DiagramMatching


def diagram_matching(
    a: Any,
    b: Any,
    *,
    dimension: int | None = None,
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
    return execute(Diagrams(options, dimension), diagrams(dimension, a=a, b=b))


def diagram_distance(
    a: Any,
    b: Any,
    *,
    dimension: int | None = None,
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
    return diagram_matching(
        a,
        b,
        dimension=dimension,
        eps=eps,
        method=method,
        backend=backend,
        workers=workers,
        progress=progress,
        memory_limit=memory_limit,
    ).distance
