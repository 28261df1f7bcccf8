"""The most pairs within a radius. One probe finds them, and a vertex cover proves the count."""

import numpy as np

from .._core.answer import NO_POINTS, Answer
from .._core.arrays import moved
from .._core.backend import Backend
from .._core.geometry.metric import closed_ball
from .._core.problem import Engine, empty_matching
from .._core.statement import Statement
from .._cpu.one_call.points import most_pairs
from .._engines import engine_for
from .._inputs.options import Options
from . import takes
from .amounts import Amounts
from .flows import Flows, flow_engine, with_cover
from .sides import Sides, sides_of, vertex_cover


@takes.shortcut("metric", "radius")
def in_one_call(statement: Statement) -> Answer | None:
    return most_pairs(closed_ball(statement.norm, statement.radius), *statement.sets)


@takes.solver("metric", "radius", "capacity")
def match(
    backend: Backend, statement: Statement, options: Options, prepared: Sides | None = None
) -> Answer:
    engine = engine_for(options.method, options.memory_limit, None)
    if not all(statement.sizes):
        return moved(Answer(), backend.xp.asarray)
    if statement.capacity is not None:
        engine = flow_engine(backend, options.method, engine)
        return moved(_with_capacities(backend.host, statement, engine), backend.xp.asarray)
    problem = (sides := sides_of(backend, statement, prepared)).problem
    matching = empty_matching(backend, len(problem.a.points), len(problem.b.points))
    backend.run.counts["probes"] += 1
    hall_sets = engine(problem)(statement.radius, statement.radius, matching, matching.mate_b)
    covers = dict(zip("ab", vertex_cover(backend, matching, hall_sets), strict=True))
    cover_a, cover_b = (sides.rows(side, covers[side]) for side in map(sides.name, "ab"))
    return Answer(*sides.pairs(matching.mate_b), cover_a=cover_a, cover_b=cover_b)


def _with_capacities(host: Backend, statement: Statement, engine: Engine) -> Answer:
    amounts, radius = Amounts(statement), statement.radius
    if not amounts.units[1].any():
        return Answer(cover_b=np.arange(statement.sizes[1]))
    problem = (flows := Flows(host, statement, amounts, None)).problem
    flow = problem.flow(problem.pairs(None))
    host.run.counts["probes"] += 1
    hall_sets = engine(problem)(radius, radius, flow, flow.plan)
    members = flows.rows("b", hall_sets("b"))[1] if flow.excess.any() else NO_POINTS
    return with_cover(flows.moves(flow.plan), members, amounts)
