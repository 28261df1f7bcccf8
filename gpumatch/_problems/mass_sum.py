"""The least sum of mass times cost between two distributions: optimal transport."""

import math
import time
from typing import Any

import numpy as np

from .._core.backend import Backend
from .._core.geometry.scaling import Scaled, range_fault, scaled
from .._core.layout import Array
from .._core.packed import Packed, pack
from .._core.statement import LONGEST_PAIR, MASS_FIELDS, Statement
from .._core.threads.run import NEVER_HALTED
from .._inputs.options import Options
from .._proof.duality import mass_rounding
from .._results.answers import answer
from .._results.classes import LeastSumTransport, Stats, stats_of
from .._sums.bounds import exact_sum, lower_bound, rounded_products
from .._sums.parts import rounded_down
from .._sums.simplex.basis import Entries, Transported
from .._sums.simplex.masses import move_masses
from .._sums.small import Plans, small_totals
from . import longest_pair, takes
from .flows import plan_matrix, whole_amounts
from .least_sum import pricing_of, proved

_OPTIONS = ("metric", "power", "eps", *MASS_FIELDS)
_MOST_DUAL = 2.0**40  # once scaled, since a point with no mass may have been drawn in


@takes.shortcut(*_OPTIONS)
def in_one_call(statement: Statement) -> LeastSumTransport | None:
    began, (a, b) = time.perf_counter(), statement.sets
    sides = packed_sides(statement)
    totals, plans = small_plans(statement, sides[0], sides[1], NEVER_HALTED, True)
    if math.isnan(totals[0]):
        return None
    (i, j), (moved, costs, duals) = plans.integers[:, : (count := plans.spans[0, 1])], plans.doubles
    found = Transported(Entries(i, j, None, costs[:count]), duals[: len(a)], duals[len(a) :])
    method = "dense" if len(a) == len(b) and not any(x.masses.size for x in sides) else "simplex"
    stats = Stats(method, "numpy", seconds={method: time.perf_counter() - began})
    return _result(statement, found, moved[:count], 0.0, stats)


def packed_sides(statement: Statement) -> list[Packed]:
    masses = statement.given_mass_a, statement.given_mass_b
    return [pack([points], [mass]) for points, mass in zip(statement.sets, masses, strict=True)]


@takes.shortcut("metric", "power", "eps")
def small_distances(statement: Statement, a: Packed, b: Packed, halt: Array) -> Array:
    return small_plans(statement, a, b, halt, False)[0] ** (1 / statement.power)


@takes.shortcut(*_OPTIONS)
def small_plans(
    statement: Statement, a: Packed, b: Packed, halt: Array, keep: bool
) -> tuple[Array, Plans]:
    """The total of each pair of sets with their own masses, and with `keep` its plan."""
    return small_totals(statement.norm, statement.power, statement.eps, a, b, halt, keep)


@takes.solver(*_OPTIONS, "arcs")
def transport(
    backend: Backend, statement: Statement, options: Options, prepared: list[Any] | None = None
) -> LeastSumTransport:
    def bottleneck() -> float:
        plain = statement.without("power")._replace(objective=LONGEST_PAIR, eps=0.5, shortfall=0.0)
        with backend.run.aside():
            return longest_pair.transport(backend, plain, options).distance

    problem = Scaled(statement.sets, math.inf, 0)
    if not statement.arcs:  # Unit vectors must stay as they are.
        problem = scaled(statement.sets, math.inf, bottleneck)
    amounts, whole = whole_amounts(statement)
    with backend.run.in_unit(exponent := problem.exponent * statement.power):
        costs = pricing_of(backend, statement, options).costs(problem.sets, math.inf, backend.run)
        moves, *duals = move_masses(costs, amounts, min(statement.eps, 1.0), backend.run)
    longest = float(moves.cost.max())
    if problem.sets is not statement.sets:  # scaled costs may have underflowed
        a, b = statement.sets
        lengths = backend.lengths(statement.norm, a, b[moves.sink], moves.source)
        with np.errstate(over="ignore", under="ignore"):
            moves, longest = moves._replace(cost=lengths**statement.power), float(lengths.max())
        duals = [rounded_down(np.minimum(x, _MOST_DUAL), exponent) for x in duals]
    stats = stats_of(backend, "line" if backend.run.methods["line"] else "simplex")
    return _result(statement, Transported(moves, *duals), moves.amount / whole, longest, stats)


def _result(
    statement: Statement, found: Transported, moved: Array, longest: float, stats: Stats
) -> LeastSumTransport:
    (moves, *duals), (n, m) = found, statement.sizes
    given = zip((statement.mass_a, statement.mass_b), (n, m), strict=True)
    masses = [np.full(size, 1 / size) if mass is None else mass for mass, size in given]
    with np.errstate(under="ignore"):
        total = exact_sum(moves.cost * moved)
    if fault := range_fault(total, longest, 1):
        raise ValueError(fault)
    duals = duals if total else [np.zeros(n), np.zeros(m)]
    lower = lower_bound(total, list(map(rounded_products, duals, masses)))
    statement = statement._replace(mass_a=masses[0], mass_b=masses[1])
    return answer(
        LeastSumTransport,
        proved(statement, total, lower, lambda: mass_rounding(statement, masses, moves.cost)),
        plan=plan_matrix(moves.source, moves.sink, moved, statement.sizes),
        total=total,
        lower_bound=lower,
        dual_a=duals[0],
        dual_b=duals[1],
        stats=stats,
    )
