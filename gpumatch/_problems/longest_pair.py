"""The bottleneck problem for two point sets: make the longest pair as short as it can be.

The points may have capacities or masses.
"""

import functools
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
from . import shortfall, takes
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
        sorted_out = _on_a_line(backend, Amounts(statement.turned() if n > m else statement))
        assert sorted_out
        return sorted_out.turned() if n > m else sorted_out
    sides = sides_of(backend, statement, prepared)
    problem = replace(sides.problem, spare=statement.outliers)
    mate_b, distance, (bound, side, members) = search(problem, PushRelabel, engine, statement.eps)
    proof = {"side": sides.name(side), "witness": sides.rows(side, members)}
    return Answer(*sides.pairs(mate_b), value=distance, bound=bound, **proof)


@takes.solver("metric", "eps", "outliers", "shortfall", "refine", *MASS_FIELDS)
def transport(
    backend: Backend, statement: Statement, options: Options, prepared: list[Prepared] | None = None
) -> Answer:
    """The masses are first taken as exact, since their rounding seldom decides the distance."""
    exact, eps = not (amounts := Amounts(statement)).count_every_mass(), statement.eps
    # Sorting gives the least sum too, unless it may choose what stays behind.
    if (
        exact
        and _by_sorting(backend, statement, options)
        and not (statement.refine and statement.outliers)
    ):
        least = shortfall.least_units(amounts.units[0], statement.shortfall)
        most = shortfall.most_units(amounts.units[1], sum(statement.sizes))
        if answer := _on_a_line(backend, amounts, [least, most]):
            return answer
    problem = (flows := Flows(backend, statement, amounts, prepared)).problem
    solve = functools.partial(search, quickest=PushRelabelFlow, engine=PushRelabelFlow, eps=eps)
    found = (
        shortfall.confirmed(problem, solve(problem), statement.shortfall, eps) if exact else None
    )
    if not found:
        problem, found = shortfall.search_both_ways(
            problem, statement.shortfall, solve, PushRelabelFlow
        )
    plan, distance, bound = found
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


def _on_a_line(
    backend: Backend, amounts: Amounts, loose: list[Array] | None = None
) -> Answer | None:
    sets, spare = amounts.statement.sets, int(amounts.units[0].sum()) - amounts.quota
    with backend.run.stage("line"):
        if not (found := line.bottleneck(sets, amounts.units, spare, backend.run, loose)):
            return None
    _require_finite(distance := found.distance)
    moves = amounts.moves(*found.plan)
    return moves._replace(value=distance, bound=distance, witness=found.witness, method="line")


def search(problem: Problem, quickest: Engine, engine: Engine, eps: float) -> Solution:
    """Search for the distance, with `quickest` for the guesses and `engine` for the probes."""
    found = coarse.solve(problem, quickest, engine, eps)
    _require_finite(found.distance)
    return found


def _require_finite(distance: float) -> None:
    if distance == math.inf:
        raise ValueError("a and b are too far apart: their distance overflows a double")
