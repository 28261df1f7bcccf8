"""The bottleneck distance of persistence diagrams."""

from typing import Any

from .._dispatch.execute import execute
from .._inputs.options import checked_options
from .._inputs.points import diagram
from .._problems.diagrams import Diagrams
from .._results.classes import DiagramMatching


def diagram_matching(
    a: Any,
    b: Any,
    *,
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
    The options are those of `bottleneck_matching`.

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
    return execute(Diagrams(options), [diagram("a", a), diagram("b", b)])


def diagram_distance(
    a: Any,
    b: Any,
    *,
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
        eps=eps,
        method=method,
        backend=backend,
        workers=workers,
        progress=progress,
        memory_limit=memory_limit,
    ).distance
