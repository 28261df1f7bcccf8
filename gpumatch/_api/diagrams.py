"""The bottleneck distance of persistence diagrams."""

from typing import Any

import numpy as np

from .._core.arrays import to_host
from .._core.backend import Backend
from .._core.layout import Array
from .._proof.diagrams import diagram_matching as check
from .._search.diagrams import Diagram, Outcome, match_diagrams, split
from .execute import execute
from .inputs import diagram
from .options import Options, checked_options
from .results import DiagramMatching, Witness, stats_of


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
    given = [diagram("a", a), diagram("b", b)]

    def work(backend: Backend, bars: list[Array]) -> DiagramMatching:
        return match_split(backend, options, bars, [split(backend, some) for some in bars])

    return execute(options, given, sum(map(len, given)), work)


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


def match_split(
    backend: Backend, options: Options, bars: list[Array], diagrams: list[Diagram]
) -> DiagramMatching:
    swapped = _comes_before(*bars[::-1])  # so that a distance within eps is symmetric too
    first, second = diagrams[::-1] if swapped else diagrams
    outcome = match_diagrams(backend, options.engine, options.eps, first, second)
    a_index, b_index, costs = _list_pairs(outcome, to_host(second.escape), swapped)
    place = int(costs.argmax()) if len(costs) else None
    result = DiagramMatching(
        a_index,
        b_index,
        float(costs.max(initial=0.0)),
        None if place is None else (int(a_index[place]), int(b_index[place])),
        outcome.lower_bound,
        Witness("a" if (outcome.side == "a") != swapped else "b", outcome.witness),
        stats_of(backend, options.method),
        options.eps,
    )
    if backend.name != "numpy":
        with backend.run.stage("verify"):
            check(result, *bars)
    return result


def _comes_before(a: Array, b: Array) -> bool:
    if len(a) != len(b) or not len(a):
        return len(a) < len(b)
    place = int((a != b).argmax())
    return bool(a.ravel()[place] < b.ravel()[place])


def _list_pairs(outcome: Outcome, escape: Array, swapped: bool) -> tuple[Array, Array, Array]:
    """Each bar of the caller's a in turn, then the bars of b that go to the diagonal."""
    left = np.ones(len(escape) + 1, bool)
    left[outcome.mate_a] = False
    rest = np.flatnonzero(left[:-1])
    first = np.concatenate((np.arange(len(outcome.mate_a)), np.full(len(rest), -1)))
    second, costs = (
        np.concatenate((outcome.mate_a, rest)),
        np.concatenate((outcome.cost_a, escape[rest])),
    )
    if not swapped:
        return first, second, costs
    order = np.empty_like(second)
    order[np.where(second < 0, len(escape) - 1 + np.cumsum(second < 0), second)] = np.arange(
        len(second)
    )
    return second[order], first[order], costs[order]
