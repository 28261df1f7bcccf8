"""The bottleneck problem for two point sets: make the longest pair as short as it can be.

The points may have capacities or masses.
"""

import math
import time
from dataclasses import replace

import numpy as np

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
from .._results.answers import new_result
from .._results.classes import BottleneckMatching, BottleneckTransport, Witness
from .._results.stats import dense_stats, stats_of
from .._search import coarse
from . import takes
from .flows import Flows, capacities, flow_engine, plan_matrix, spare_amount, whole_amounts
from .refined import plans
from .sides import Prepared, Sides, sides_of


@takes.shortcut("metric", "eps")
def in_one_call(statement: Statement) -> BottleneckMatching | None:
    (a, b), began = statement.sets, time.perf_counter()
    if not (found := bottleneck(statement.norm, a, b)):
        return None
    _require_finite(found.distance)
    return new_result(
        BottleneckMatching,
        statement,
        a_index=found.a_index,
        b_index=found.b_index,
        distance=found.distance,
        lower_bound=found.distance,
        witness=Witness("ab"[found.side], found.witness),
        stats=dense_stats(found.radii, began),
    )


@takes.shortcut("metric", "eps")
def small_distances(statement: Statement, a: Packed, b: Packed, halt: Array) -> Array:
    return batches.distances(a, b, statement.norm, halt)


@takes.solver("metric", "eps", "outliers", "capacity")
def match(
    backend: Backend,
    statement: Statement,
    options: Options,
    prepared: Sides | list[Prepared] | None = None,
) -> BottleneckMatching:
    xp, (n, m), shared = backend.xp, statement.sizes, statement.capacity is not None
    engine = engine_for(options.method, options.memory_limit, statement.unit.eps)
    pairs, distance, lower = (xp.arange(0), xp.arange(0)), 0.0, 0.0
    witness, method = Witness("a" if n <= m or shared else "b", xp.arange(0)), options.method
    if shared and np.any(capacities(statement)):
        flows, engine = (
            Flows(backend.host, statement, None),
            flow_engine(backend, options.method, engine),
        )
        plan, distance, bound = _solution(flows.problem, PushRelabelFlow, engine, statement.eps)
        found = flows.pairs(plan), Witness(*flows.rows("b", bound.members))
        (pairs, witness), lower = moved(found, xp.asarray), bound.value
    elif n and m and not shared and _by_sorting(backend, statement, options):
        step, ones = -1 if n > m else 1, [np.ones(size, np.int64) for size in (n, m)]
        line_found = _on_a_line(backend, statement.sets[::step], ones[::step], statement.outliers)
        (i, j), mates = line_found.plan[:2][::step], backend.unmatched(n)
        mates[i], distance, lower = j, line_found.distance, line_found.distance
        pairs, witness = backend.sorted_pairs(mates), Witness(witness.side, line_found.witness)
        method = "line"
    elif n and m and not shared:
        sides = sides_of(backend, statement, prepared)
        problem = replace(sides.problem, spare=statement.outliers)
        mate_b, distance, bound = _solution(problem, PushRelabel, engine, statement.eps)
        pairs, lower = sides.pairs(mate_b), bound.value
        witness = Witness(sides.name(bound.side), sides.rows(bound.side, bound.members))
    return new_result(
        BottleneckMatching,
        statement,
        a_index=pairs[0],
        b_index=pairs[1],
        distance=distance,
        lower_bound=lower,
        witness=witness,
        stats=stats_of(backend, method),
    )


@takes.solver("metric", "eps", "outliers", "shortfall", "refine", *MASS_FIELDS)
def transport(
    backend: Backend, statement: Statement, options: Options, prepared: list[Prepared] | None = None
) -> BottleneckTransport:
    # Sorting gives the least sum too, unless it may choose what stays behind.
    if _by_sorting(backend, statement, options) and not (statement.refine and statement.outliers):
        return _transport_on_a_line(backend, statement)
    problem = (flows := Flows(backend, statement, prepared)).problem
    plan, distance, bound = _solution(problem, PushRelabelFlow, PushRelabelFlow, statement.eps)
    with backend.run.stage("forest"):
        plan = backend.host.forest(plan, len(problem.capacity), len(problem.need))
    if statement.refine and distance:
        with backend.run.stage("refine"), backend.run.aside():
            plan = plans.refined(backend, statement, problem, plan, distance)
    return new_result(
        BottleneckTransport,
        statement,
        plan=flows.matrix(plan),
        distance=problem.tally(problem.flow(plan))[1],
        lower_bound=bound.value,
        witness=Witness(*flows.rows(bound.side, bound.members)),
        stats=stats_of(backend, options.method),
    )


def _by_sorting(backend: Backend, statement: Statement, options: Options) -> bool:
    return options.dense and backend is backend.host and statement.sets[0].shape[1] == 1


def _on_a_line(backend: Backend, sets: list[Array], amounts: list[Array], spare: int) -> line.Moved:
    with backend.run.stage("line"):
        found = line.bottleneck(sets, amounts, spare, backend.run)
    _require_finite(found.distance)
    return found


def _transport_on_a_line(backend: Backend, statement: Statement) -> BottleneckTransport:
    amounts, whole = whole_amounts(statement)
    distance, plan, witness = _on_a_line(
        backend, statement.sets, amounts, spare_amount(statement, whole)
    )
    return new_result(
        BottleneckTransport,
        statement,
        plan=plan_matrix(plan.a, plan.b, plan.amount / whole, statement.sizes),
        distance=distance,
        lower_bound=distance,
        witness=Witness("a", witness),
        stats=stats_of(backend, "line"),
    )


def _solution(problem: Problem, quickest: Engine, engine: Engine, eps: float) -> Solution:
    """Search for the distance, with `quickest` for the guesses and `engine` for the probes."""
    found = coarse.solve(problem, quickest, engine, eps)
    _require_finite(found.distance)
    return found


def _require_finite(distance: float) -> None:
    if distance == math.inf:
        raise ValueError("a and b are too far apart: their distance overflows a double")
