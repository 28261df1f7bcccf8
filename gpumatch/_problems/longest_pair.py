"""The bottleneck problem for two point sets: make the longest pair as short as it can be.

The points may have capacities or masses.
"""

import math
from dataclasses import replace

from .._core.answer import Answer
from .._core.arrays import moved
from .._core.backend import Backend
from .._core.layout import Array
from .._core.packed import Packed
from .._core.problem import Engine, Problem, Solution
from .._core.statement import MASS_FIELDS, Statement
from .._cpu.one_call import batches, line
from .._cpu.one_call.points import bottleneck
from .._engines import engine_for
from .._engines.push_relabel import PushRelabel, PushRelabelFlow
from .._inputs.options import Options
from .._search import coarse
from . import takes
from .amounts import Amounts
from .flows import Flows, flow_engine
from .refined import plans
from .sides import Prepared, Sides, sides_of


@takes.shortcut("metric", "eps")
def in_one_call(statement: Statement) -> Answer | None:
    found = bottleneck(statement.norm, *statement.sets)
    return found if found and found.value < math.inf else None


@takes.shortcut("metric", "eps")
def small_values(statement: Statement, a: Packed, b: Packed, halt: Array) -> Array:
    return batches.distances(a, b, statement.norm, halt)


@takes.solver("metric", "eps", "outliers", "capacity")
def match(
    backend: Backend,
    statement: Statement,
    options: Options,
    prepared: Sides | list[Prepared] | None = None,
) -> Answer:
    (n, m), shared = statement.sizes, statement.capacity is not None
    engine = engine_for(options.method, options.memory_limit, statement.unit.eps)
    if not n or not m or (shared and not Amounts(statement).units[1].any()):
        return moved(Answer(side="ab"[n > m and not shared]), backend.xp.asarray)
    if shared:
        flows = Flows(backend.host, statement, Amounts(statement), None)
        engine = flow_engine(backend, options.method, engine)
        found = search(flows.problem, PushRelabelFlow, engine, statement.eps)
        return moved(_of_flows(flows, found), backend.xp.asarray)
    if _by_sorting(backend, statement, options):
        return (
            _on_a_line(backend, statement.turned()).turned()
            if n > m
            else _on_a_line(backend, statement)
        )
    sides = sides_of(backend, statement, prepared)
    problem = replace(sides.problem, spare=statement.outliers)
    mate_b, distance, (bound, side, members) = search(problem, PushRelabel, engine, statement.eps)
    proof = {"side": sides.name(side), "witness": sides.rows(side, members)}
    return Answer(*sides.pairs(mate_b), value=distance, bound=bound, **proof)


@takes.solver("metric", "eps", "outliers", "shortfall", "refine", *MASS_FIELDS)
def transport(
    backend: Backend, statement: Statement, options: Options, prepared: list[Prepared] | None = None
) -> Answer:
    # Sorting gives the least sum too, unless it may choose what stays behind.
    if _by_sorting(backend, statement, options) and not (statement.refine and statement.outliers):
        return _on_a_line(backend, statement)
    problem = (flows := Flows(backend, statement, Amounts(statement), prepared)).problem
    plan, distance, bound = search(problem, PushRelabelFlow, PushRelabelFlow, statement.eps)
    with backend.run.stage("forest"):
        plan = backend.host.forest(plan, len(problem.capacity), len(problem.need))
    if statement.refine and distance:
        with backend.run.stage("refine"), backend.run.aside():
            plan = plans.refined(backend, statement, problem, plan, distance)
    return _of_flows(flows, Solution(plan, problem.tally(problem.flow(plan))[1], bound))


def _of_flows(flows: Flows, found: Solution) -> Answer:
    plan, distance, (bound, side, members) = found
    side, witness = flows.rows(side, members)
    return flows.moves(plan)._replace(value=distance, bound=bound, side=side, witness=witness)


def _by_sorting(backend: Backend, statement: Statement, options: Options) -> bool:
    return options.dense and backend is backend.host and statement.sets[0].shape[1] == 1


def _on_a_line(backend: Backend, statement: Statement) -> Answer:
    amounts = Amounts(statement)
    spare = int(amounts.units[0].sum()) - amounts.quota
    with backend.run.stage("line"):
        distance, plan, witness = line.bottleneck(statement.sets, amounts.units, spare, backend.run)
    _require_finite(distance)
    return amounts.moves(*plan)._replace(
        value=distance, bound=distance, witness=witness, method="line"
    )


def search(problem: Problem, quickest: Engine, engine: Engine, eps: float) -> Solution:
    """Search for the distance, with `quickest` for the guesses and `engine` for the probes."""
    found = coarse.solve(problem, quickest, engine, eps)
    _require_finite(found.distance)
    return found


def _require_finite(distance: float) -> None:
    if distance == math.inf:
        raise ValueError("a and b are too far apart: their distance overflows a double")
