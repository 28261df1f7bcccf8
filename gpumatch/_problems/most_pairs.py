"""The most pairs within a radius: one probe, and its vertex cover."""

import time
from typing import Any

from .._core.backend import Backend
from .._core.geometry.metric import closed_ball
from .._core.layout import Array
from .._core.problem import Engine, empty_matching
from .._core.statement import Statement
from .._cpu.one_call import small
from .._engines import engine_for
from .._inputs.options import Options
from .._results.answers import answer
from .._results.classes import RadiusMatching, Stats, dense_stats, stats_of
from .sides import Sides, vertex_cover


def in_one_call(statement: Statement) -> RadiusMatching | None:
    (a, b), began = statement.sets, time.perf_counter()
    if not (found := small.match_points(closed_ball(statement.norm, statement.radius), a, b)):
        return None
    covers = (found.columns, found.rows) if found.side else (found.rows, found.columns)
    return _result(statement, dense_stats(1, began), found.a_index, found.b_index, *covers)


def match(
    backend: Backend, statement: Statement, options: Options, prepared: list[Any] | None = None
) -> RadiusMatching:
    indices = [backend.xp.arange(0) for _ in range(4)]
    if all(statement.sizes):
        backend.run.counts["probes"] += 1
        indices = _probe(backend, statement, engine_for(options.method, options.memory_limit, None))
    return _result(statement, stats_of(backend, options.method), *indices)


def _probe(backend: Backend, statement: Statement, engine: Engine) -> list[Array]:
    problem = (sides := Sides(backend, statement.norm, statement.sets)).problem
    matching = empty_matching(backend, len(problem.a.points), len(problem.b.points))
    hall_sets = engine(problem)(statement.radius, statement.radius, matching, matching.mate_b)
    covers = dict(zip("ab", vertex_cover(backend, matching, hall_sets), strict=True))
    rows = [sides.rows(side, covers[side]) for side in map(sides.name, "ab")]
    return [*sides.pairs(matching.mate_b), *rows]


def _result(statement: Statement, stats: Stats, *indices: Array) -> RadiusMatching:
    i, j, cover_a, cover_b = indices
    return answer(
        RadiusMatching,
        statement,
        a_index=i,
        b_index=j,
        cover_a=cover_a,
        cover_b=cover_b,
        stats=stats,
    )
