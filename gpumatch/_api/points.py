"""Bottleneck matching of point sets, and the most pairs within a radius."""

import math
from typing import Any

from .._core.backend import Backend
from .._core.layout import FREE, Array
from .._engines.push_relabel import push_relabel
from .._proof import claims
from .._refine import REFINEMENTS, check_size, refined
from .._search.coarse import coarse_start
from .._search.problem import Problem, Solution, both_ways
from .._search.radius import search
from .execute import execute
from .inputs import point_sets
from .options import Options, amount, checked_options, choice
from .pairs import Prepared, cover, prepare, row_mates, rows_of, sorted_pairs
from .results import BottleneckMatching, RadiusMatching, Witness, stats_of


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
        Every point of the smaller set is matched.
    eps : float
        The distance may be up to 1 + eps times the least possible; 0 is exact.
    metric : {"euclidean", "cityblock", "chebyshev"}
    refine : {None, "local", "optimal"}
        Also shorten the other pairs: "local" lowers the sum of their squared lengths at any
        size, and "optimal" minimises it for up to 25 million (n * m) candidate pairs.
    method : {"auto", "lahn-raghvendra", "push-relabel"}
    backend : {"auto", "numpy", "cupy"}
    workers : int, optional
        Threads to use; by default, one for each core. The result does not depend on it.
    progress : bool
        Show the bounds and the number of unmatched points on standard error.
    memory_limit : float, optional
        Bytes that the network of "lahn-raghvendra" may take; by default 2 GiB.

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
    choice("refine", refine, REFINEMENTS)
    sets = point_sets(a=a, b=b)
    check_size(refine, *map(len, sets))

    def work(backend: Backend, sets: list[Array]) -> BottleneckMatching:
        return match_prepared(backend, options, sets, None, refine)

    return execute(options, sets, sum(map(len, sets)), work, slow=refine == "optimal")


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
    radius: float,
    *,
    metric: str = "euclidean",
    method: str = "auto",
    backend: str = "auto",
    workers: int | None = None,
    progress: bool = False,
    memory_limit: float | None = None,
) -> RadiusMatching:
    """The most pairs that are no longer than the radius, with a proof that there are no more.

    The options are those of `bottleneck_matching`.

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
    radius = amount("radius", radius, finite=False)
    sets = point_sets(a=a, b=b)

    def work(backend: Backend, sets: list[Array]) -> RadiusMatching:
        indices = [backend.xp.arange(0) for _ in range(4)]
        if all(map(len, sets)):
            indices = _probe(backend, options, prepare(backend, sets, options.norm), radius)
        a_index, b_index, cover_a, cover_b = indices
        result = RadiusMatching(
            a_index, b_index, cover_a, cover_b, radius, stats_of(backend, options.method), metric
        )
        if backend.name != "numpy":
            with backend.run.stage("verify"):
                claims.within_radius(result, *sets)
        return result

    return execute(options, sets, sum(map(len, sets)), work)


def match_prepared(
    backend: Backend,
    options: Options,
    sets: list[Array],
    prepared: list[Prepared] | None,
    refine: str | None = None,
) -> BottleneckMatching:
    xp = backend.xp
    pairs, distance, lower = (xp.arange(0), xp.arange(0)), 0.0, 0.0
    witness = Witness("a" if len(sets[0]) <= len(sets[1]) else "b", xp.arange(0))
    if all(map(len, sets)):
        a, b = prepared or prepare(backend, sets, options.norm)
        swapped = _swapped(a, b)
        many, few = (b, a) if swapped else (a, b)
        problem = Problem(backend, options.norm, many.tree, few.tree)
        mate_b, distance, bound = solve(problem, options)
        if refine:
            with backend.run.stage("refine"):
                mate_b = refined(problem, mate_b, distance, refine)
                distance = float(problem.costs(mate_b).max())
        mates = mate_b if swapped else both_ways(backend, mate_b, len(a.rows)).mate_a
        pairs, lower = sorted_pairs(backend, row_mates(backend, a, b, mates)), bound.value
        from_a = (bound.side == "a") != swapped
        witness = Witness(
            "a" if from_a else "b", rows_of(backend, a if from_a else b, bound.members)
        )
    result = BottleneckMatching(
        *pairs,
        distance,
        lower,
        witness,
        stats_of(backend, options.method),
        options.eps,
        options.metric,
    )
    if backend.name != "numpy":
        with backend.run.stage("verify"):
            claims.bottleneck(result, *sets)
    return result


def solve(problem: Problem, options: Options) -> Solution:
    # The start is only a guess at the radius, so the quicker engine makes it for both.
    start = coarse_start(problem, push_relabel, options.eps)
    solution = search(problem, options.engine, options.eps, start)
    if math.isinf(solution.distance):
        raise ValueError("a and b are too far apart: their distance overflows a double")
    return solution


def _swapped(a: Prepared, b: Prepared) -> bool:
    """Whether a should do the pushing: the smaller set must, and otherwise the wider does.

    A search from the rim of a circle among points at its centre prunes; the reverse cannot.
    """
    if len(a.rows) != len(b.rows):
        return len(a.rows) < len(b.rows)
    return bool(a.tree.widths[a.tree.root] > b.tree.widths[b.tree.root])


def _probe(
    backend: Backend, options: Options, prepared: list[Prepared], radius: float
) -> list[Array]:
    """The pairs and the cover of a maximum matching at one radius."""
    xp, (a, b) = backend.xp, prepared
    swapped = _swapped(a, b)
    many, few = (b, a) if swapped else (a, b)
    problem = Problem(backend, options.norm, many.tree, few.tree)
    matching = both_ways(backend, xp.full(len(few.rows), FREE, xp.int32), len(many.rows))
    backend.run.counts["probes"] += 1
    hall_sets = options.exact_engine(problem, radius, radius, matching)
    with backend.run.stage("cover"):
        cover_many, cover_few = cover(backend, matching, hall_sets)
    covers = [rows_of(backend, many, cover_many), rows_of(backend, few, cover_few)]
    mates = row_mates(backend, a, b, matching.mate_b if swapped else matching.mate_a)
    return [*sorted_pairs(backend, mates), *(covers[::-1] if swapped else covers)]
