"""The least sum of mass times cost between two distributions: optimal transport."""

import math
import time
from collections.abc import Callable

import numpy as np

from .._core.backend import Backend
from .._core.geometry.scaling import Scaled, range_fault, scaled
from .._core.layout import Array
from .._core.packed import Packed, pack
from .._core.statement import LONGEST_PAIR, MASS_FIELDS, PARTIAL_FIELDS, Statement
from .._core.threads.run import NEVER_HALTED
from .._inputs.options import Options
from .._proof.duality import mass_rounding
from .._results.answers import new_result
from .._results.classes import LeastSumTransport
from .._results.stats import Stats, stats_of
from .._sums.bounds import exact_sum, lower_bound, rounded_products
from .._sums.simplex.basis import Entries, Transported
from .._sums.simplex.masses import Partial
from .._sums.small import Plans, small_totals
from . import longest_pair, takes
from .flows import plan_matrix
from .least_sum import pricing_of, proved
from .partial import Amounts, masses_of
from .units import move_in_unit, move_part

_OPTIONS = ("metric", "power", "eps", *MASS_FIELDS)
_NOTHING, _NO_AMOUNTS = np.empty(0), np.empty(0, np.int64)


@takes.shortcut(*_OPTIONS)
def in_one_call(statement: Statement) -> LeastSumTransport | None:
    began, (a, b) = time.perf_counter(), statement.sets
    sides = packed_sides(statement)
    totals, plans = small_plans(statement, sides[0], sides[1], NEVER_HALTED, True)
    if math.isnan(totals[0]):
        return None
    (i, j), (moved, costs, duals) = plans.integers[:, : (count := plans.spans[0, 1])], plans.doubles
    entries = Entries(i, j, _NO_AMOUNTS, costs[:count])  # The masses are known already.
    found = Transported(entries, duals[: len(a)], duals[len(a) :])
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
    """The total of each pair of small sets, and also its plan if `keep` is set."""
    return small_totals(statement.norm, statement.power, statement.eps, a, b, halt, keep)


@takes.solver(*_OPTIONS, *PARTIAL_FIELDS, "arcs")
def transport(
    backend: Backend, statement: Statement, options: Options, prepared: object = None
) -> LeastSumTransport:
    def bottleneck() -> float:
        plain = statement.without("power")._replace(objective=LONGEST_PAIR, eps=0.5, shortfall=0.0)
        with backend.run.aside():
            return longest_pair.transport(backend, plain, options).distance

    amounts, problem = Amounts(statement), Scaled(statement.sets, math.inf, 0)
    pricing = pricing_of(backend, statement, options)
    if statement.is_partial:
        partial = Partial(amounts.quota, amounts.penalties)
        found, longest = move_part(backend, statement, pricing, amounts.amounts, partial)
    else:
        if not statement.arcs:  # Unit vectors must stay as they are.
            problem = scaled(statement.sets, math.inf, bottleneck)
        found, longest = move_in_unit(backend, statement, pricing, problem, amounts.amounts, None)
    stats = stats_of(backend, "line" if backend.run.methods["line"] else "simplex")
    moved, paid = amounts.mass_of(found.entries.amount), amounts.paid(found.entries)
    return _result(statement, found, moved, longest, stats, paid, amounts.counted)


def _result(
    statement: Statement,
    found: Transported,
    moved: Array,
    longest: float,
    stats: Stats,
    paid: Array = _NOTHING,
    counted: Callable[[list[Array]], list[Array]] | None = None,
) -> LeastSumTransport:
    """Add up the total and its bound, and make the result.

    `paid` holds the penalties that are paid. `counted` turns the duals into the terms of the bound,
    and may be left out if all the mass moves.
    """
    (moves, *duals), masses = found, masses_of(statement)
    with np.errstate(over="ignore", under="ignore"):
        total = exact_sum(np.concatenate((moves.cost * moved, paid)))
    if fault := range_fault(total, longest, 1):
        raise ValueError(fault)
    duals = duals if total else list(map(np.zeros, statement.sizes))
    terms = counted(duals) if counted else list(map(rounded_products, duals, masses))
    lower = lower_bound(total, terms)
    statement = statement._replace(mass_a=masses[0], mass_b=masses[1])
    return new_result(
        LeastSumTransport,
        proved(statement, total, lower, lambda: mass_rounding(statement, masses, moves.cost, paid)),
        plan=plan_matrix(moves.source, moves.sink, moved, statement.sizes),
        total=total,
        lower_bound=lower,
        dual_a=duals[0],
        dual_b=duals[1],
        stats=stats,
    )
