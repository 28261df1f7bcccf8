"""The most pairs within a radius. One probe finds them, and a vertex cover proves the count."""

import time

import numpy as np

from .._core.backend import Backend
from .._core.geometry.metric import closed_ball
from .._core.layout import Array
from .._core.problem import Engine, empty_matching
from .._core.statement import Statement
from .._cpu.one_call import points as one_call
from .._engines import engine_for
from .._inputs.options import Options
from .._results.answers import new_result
from .._results.classes import RadiusMatching
from .._results.stats import Stats, dense_stats, stats_of
from . import takes
from .flows import Flows, capacities, flow_engine
from .sides import Sides, sides_of, vertex_cover


@takes.shortcut("metric", "radius")
def in_one_call(statement: Statement) -> RadiusMatching | None:
    (a, b), began = statement.sets, time.perf_counter()
    if not (found := one_call.most_pairs(closed_ball(statement.norm, statement.radius), a, b)):
        return None
    return _result(statement, dense_stats(1, began), *found)


@takes.solver("metric", "radius", "capacity")
def match(
    backend: Backend, statement: Statement, options: Options, prepared: Sides | None = None
) -> RadiusMatching:
    indices = [backend.xp.arange(0) for _ in range(4)]
    engine = engine_for(options.method, options.memory_limit, None)
    if statement.capacity is not None:
        engine = flow_engine(backend, options.method, engine)
        indices = list(map(backend.xp.asarray, _probe_flow(backend.host, statement, engine)))
    elif all(statement.sizes):
        indices = _probe(backend, statement, engine, sides_of(backend, statement, prepared))
    return _result(statement, stats_of(backend, options.method), *indices)


def _probe(backend: Backend, statement: Statement, engine: Engine, sides: Sides) -> list[Array]:
    problem = sides.problem
    matching = empty_matching(backend, len(problem.a.points), len(problem.b.points))
    backend.run.counts["probes"] += 1
    hall_sets = engine(problem)(statement.radius, statement.radius, matching, matching.mate_b)
    covers = dict(zip("ab", vertex_cover(backend, matching, hall_sets), strict=True))
    rows = [sides.rows(side, covers[side]) for side in map(sides.name, "ab")]
    return [*sides.pairs(matching.mate_b), *rows]


def _probe_flow(host: Backend, statement: Statement, engine: Engine) -> list[Array]:
    """The pairs and the cover when the points of b have capacities.

    The probe leaves a Hall set in a, whose neighbours are exactly its mates. The cover consists of
    those neighbours and of the points of a outside that set.
    """
    [closed], none = (capacities(statement) == 0).nonzero(), np.arange(0)
    if len(closed) == statement.sizes[1]:
        return [none, none, none, closed if statement.sizes[0] else none]
    problem, radius = (flows := Flows(host, statement, None)).problem, statement.radius
    flow = problem.flow(problem.pairs(None))
    host.run.counts["probes"] += 1
    hall_sets = engine(problem)(radius, radius, flow, flow.plan)
    members = flows.rows("b", hall_sets("b"))[1] if flow.excess.any() else none
    i, j = flows.pairs(flow.plan)
    cover_a = np.delete(np.arange(statement.sizes[0]), members)
    return [i, j, cover_a, np.union1d(j[np.isin(i, members)], closed)]


def _result(statement: Statement, stats: Stats, *indices: Array) -> RadiusMatching:
    i, j, cover_a, cover_b = indices
    return new_result(
        RadiusMatching,
        statement,
        a_index=i,
        b_index=j,
        cover_a=cover_a,
        cover_b=cover_b,
        stats=stats,
    )
