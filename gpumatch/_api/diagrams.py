"""The bottleneck and Wasserstein distances of persistence diagrams."""

import math
from typing import Any

from .._dispatch.execute import distance, result
from .._inputs.objects import doubt_gradient, untraced
from .._inputs.statements import of_diagrams
from .._results.diagrams import DiagramMatching
from .help import described_like
from .points import bottleneck_matching


@untraced
@described_like(bottleneck_matching)
def diagram_matching(
    a: Any,
    b: Any,
    *,
    dimension: int | None = None,
    order: float = math.inf,
    internal_p: float = math.inf,
    eps: float = 0.0,
    refine: str | None = "local",
    method: str = "auto",
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
    memory_limit: float | None = None,
) -> DiagramMatching:
    """Match two persistence diagrams at their bottleneck or Wasserstein distance, with a proof.

    A bar may go to the diagonal, which in the maximum norm is |death - birth| / 2 away. A bar with
    an infinite end matches only one that is infinite in the same way; if their counts differ, the
    distance is infinite.

    Parameters
    ----------
    a, b : diagrams
        A (birth, death) row for each bar; or, with several homology dimensions, ripser's list of
        arrays, GUDHI's list of (dimension, (birth, death)) or giotto-tda's triples.
    dimension : int, optional
        The homology dimension to compare, if there are several.
    order : {inf, 1, 2}
        inf is the bottleneck distance, the longest pair. Otherwise it is the Wasserstein distance,
        `sum(length ** order) ** (1 / order)`, which an auction finds on the CPU.
    internal_p : {inf, 1, 2}
        The norm in which lengths are measured. The bottleneck takes only inf.
    eps : float
        The distance may be up to 1 + eps times the least possible. 0 is exact for the bottleneck,
        and 1e-9 otherwise.
    refine : {"local", "optimal", None}
        For the bottleneck, how to shorten the other pairs. "local" is quick, and "optimal"
        minimises the sum of their squared lengths. None leaves most of them needlessly long.

    Returns
    -------
    DiagramMatching
        The pairs `a_index` and `b_index`, where -1 is the diagonal, their `distance`, and a
        `lower_bound` with its proof. Indices count the bars of the chosen dimension.

    See Also
    --------
    diagram_distance : The distance alone.
    read_diagram : Reads a diagram from a file.

    Examples
    --------
    >>> m = diagram_matching([[0, 7], [2, 3]], [[1, 9]])
    >>> m.distance, m.b_index, m.longest_pair
    (2.0, array([ 0, -1]), (0, 0))
    """
    statement = of_diagrams(
        {"a": a, "b": b},
        dimension=dimension,
        order=order,
        internal_p=internal_p,
        eps=eps,
        refine=refine,
    )
    return result(statement, method, backend, workers, progress, memory_limit)


@untraced
@described_like(diagram_matching)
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
    """The bottleneck or Wasserstein distance of two persistence diagrams, as in `diagram_matching`.

    Returns
    -------
    float
        The distance.

    See Also
    --------
    diagram_matching : Also gives the pairs and the proof.
    pairwise_distances : The distances among many diagrams.

    Examples
    --------
    >>> diagram_distance([[7.5, 8]], [])
    0.25
    >>> diagram_distance([[0, 7], [2, 3]], [[1, 9]], order=1)
    2.5
    """
    statement = of_diagrams(
        {"a": a, "b": b}, dimension=dimension, order=order, internal_p=internal_p, eps=eps
    )
    doubt_gradient("diagram_distance", [a, b], "index the bars with the pairs of diagram_matching")
    return distance(statement, method, backend, workers, progress, memory_limit)
