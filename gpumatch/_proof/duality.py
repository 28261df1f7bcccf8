"""Duality, which proves a least sum.

Each point has a number, its dual. If no pair costs less than the duals of its two ends added
together, then no matching costs less than the sum of the duals of the points that it uses.
"""

import math
from collections.abc import Callable

import numpy as np

from .._core.arrays import to_host
from .._core.layout import Array
from .._core.statement import Statement
from . import konig
from .claimed import Duals, Sum, SumOfPairs, SumOfPlan
from .claims import require
from .duals import duals_hold
from .geometry import NORM_OF_METRIC, Rule, arcs, lengths
from .labels import apart
from .moves import CheckedMoves, checked_moves, due_pairs
from .plans import checked_penalties, penalties_paid, plan_bound, require_below_penalties
from .scaling import InUnit, in_unit, unit_with_penalties
from .sums import exact_sum, weighted

COST_ROUNDING = 2.0**-40  # Two ways of computing the costs may give sums that differ by this share.
# Rounding may lower each pair's duals by this share of the highest price that a proof can need.
_PRICES = 2.0**-41
_MOST_ALLOWED = 1e-6  # The allowance for rounding is never more than this share of the sum.
_DEGREES_A_CHORD = 90  # No arc has more degrees than this times its chord.
_MOST_DUAL = 2.0**900  # A scaled dual may be no larger than this, so that no sum overflows.


def _lengths(statement: Statement, first: Array, second: Array) -> Array:
    return arcs(first, second) if statement.arcs else lengths(statement.metric, first, second)


def _in_unit(rule: Rule, sets: list[Array], unit: float, total: float = 0.0) -> InUnit:
    """Like `in_unit`, but leaves unit vectors as they are, since every arc's cost fits a double."""
    return InUnit(sets, rule.radius, 0) if rule.arcs else in_unit(sets, rule.radius, unit, total)


def least_duals(duals: Array, amounts: Array | None, labels: Array, pairs: Array) -> Array:
    """For each label, as many of a side's least duals as it has pairs.

    Each dual counts as many times as its point can be used.
    """
    if amounts is None and pairs.sum() == len(duals):
        return duals
    order = np.lexsort((duals, labels))
    labels, room = (
        labels[order],
        np.ones(len(duals), np.int64) if amounts is None else amounts[order],
    )
    before = np.cumsum(room) - room
    before -= before[labels.searchsorted(labels)]
    return np.repeat(duals[order], np.clip(pairs[labels] - before, 0, room))


def _dual_bound(duals: list[Array], moves: CheckedMoves) -> float:
    """The least that a matching with this many pairs can cost, provided that the duals hold.

    It is NaN if the sum overflows.
    """
    labels = moves.labels or [np.zeros(len(side), np.int64) for side in duals]
    pairs = np.bincount(labels[0][moves.i], minlength=sum(map(len, duals)) + 1)
    sides = zip(duals, moves.amounts, labels, strict=True)
    return exact_sum(np.concatenate([least_duals(*side, pairs) for side in sides]))


def is_close(total: float, lower: float, eps: float, rounding: Callable[[], float]) -> bool:
    """Whether a total is within eps of a lower bound, allowing for rounding."""
    if eps == math.inf or (excess := total - (1 + eps) * lower) <= COST_ROUNDING * total:
        return True
    return excess <= min(COST_ROUNDING * total + rounding(), _MOST_ALLOWED * total)


def price_rounding(statement: Statement, total: float, pairs: int) -> float:
    """How much a bound may fall short because prices are rounded.

    This depends on the input and not on the duals, so a forged proof cannot enlarge it. A proof
    never needs a price above the total. If every pair is allowed, it also never needs one above the
    cost of crossing the box around the sets.
    """
    price = total
    if statement.radius == math.inf and pairs:
        both = np.concatenate(statement.sets)
        across = float(lengths(statement.metric, both.min(axis=0)[None], both.max(axis=0)[None])[0])
        across *= _DEGREES_A_CHORD if statement.arcs else 1
        price = min(price, across * across if statement.power == 2 else across)
    return _PRICES * pairs * price


def penalty_rounding(total: float, penalties: list[Array]) -> float:
    """How much a bound with penalties may fall short because prices are rounded.

    A proof never needs a price above the total, or above the highest penalty.
    """
    every = np.concatenate(penalties)
    return _PRICES * len(every) * min(total, float(every.max(initial=0.0)))


def mass_rounding(statement: Statement, masses: list[Array], costs: Array, paid: Array) -> float:
    """How much a transport's bound may fall short because prices and masses are rounded.

    `costs` are those of the plan's entries. A proof never needs a price above their sum, or above
    the cost of twice the point's distance from the centre of mass. Each mass counts as at least
    2^-17, because the solver knows it only to within 2^-58. A penalty that is `paid` can raise all
    the prices, so the highest such penalty is allowed for too.
    """
    points, mass = np.concatenate(statement.sets), np.concatenate(masses)
    mean = 1.0 if statement.normalize else float(mass.sum()) / 2
    lifted = _PRICES * 2 * mean * _highest_paid(statement, paid)
    mass = mass / mean
    points, mass = points[mass > 0], mass[mass > 0]
    with np.errstate(over="ignore", under="ignore"):
        middle = (points * (mass / 2)[:, None]).sum(axis=0)
        reach = 2 * lengths(statement.metric, points, middle[None])
        prices = (reach * (_DEGREES_A_CHORD if statement.arcs else 1)) ** statement.power
        weighted_prices = float((np.minimum(prices, costs.sum()) * (mass + 2.0**-17)).sum())
    return _PRICES * mean * weighted_prices + lifted


def _highest_paid(statement: Statement, paid: Array) -> float:
    return (
        float(np.concatenate(checked_penalties(statement))[paid > 0].max()) if paid.any() else 0.0
    )


def matrix_rounding(size: float, reduced: float, points: int) -> float:
    """How much the bound on a sum of a matrix's entries may fall short because of rounding.

    `size` is the sum of the magnitudes of the entries used and of the least entries of their rows.
    `reduced` is the total minus those least entries. A proof never needs a price above that.
    """
    return 2.0**-45 * size + min(_PRICES * (points + 2), _MOST_ALLOWED) * max(reduced, 0.0)


def of_masses(statement: Statement, result: SumOfPlan, slack: float = 0.0) -> None:
    moves, (a, b) = checked_moves(statement, result), statement.sets
    rule = Rule(NORM_OF_METRIC[statement.metric], statement.power, math.inf, statement.arcs)
    duals, masses = (
        checked_duals(result, statement.sizes),
        [np.asarray(side) for side in moves.amounts],
    )
    plan = result.plan.tocoo()
    moved, paid = plan.data[plan.data > 0], penalties_paid(statement, plan, masses)
    with np.errstate(over="ignore", under="ignore"):
        costs = _lengths(statement, a[moves.i], b[moves.j]) ** rule.power
        total = exact_sum(np.concatenate((costs * moved, paid)))
    require_range(total, moves.longest, 1)
    bound = plan_bound(statement, duals, masses)
    if total:  # A sum of 0 has no scale, and needs no duals.
        unit = max(moves.longest, _highest_paid(statement, paid) ** (1 / rule.power))
        _hold(rule, _in_unit(rule, [a, b], unit), duals, [moves.i, moves.j], None)
    visible = moved >= 2.0**-62 * (1.0 if statement.normalize else masses[0].sum())
    rounding = mass_rounding(statement, masses, costs[visible], paid)
    _stated(result, total, bound if total else 0.0, rounding)


def of_points(statement: Statement, result: SumOfPairs, slack: float = 0.0) -> None:
    radius = max(statement.radius - slack, 0.0)  # A pair within `slack` of it may or may not count.
    rule = Rule(NORM_OF_METRIC[statement.metric], statement.power, radius, statement.arcs)
    (_any_pairs if statement.penalised else _most_pairs)(statement, result, rule, slack)


def _most_pairs(statement: Statement, result: SumOfPairs, rule: Rule, slack: float) -> None:
    moves, sets = konig.within_radius(statement, result, slack), statement.sets
    i, j, counted = moves.i, moves.j, moves
    due = due_pairs(statement, moves) - statement.outliers
    if statement.outliers and len(i) >= due:
        require(len(i) == due, f"there are {len(i)} pairs, not {due}")
        counted = moves._replace(labels=None)  # The labels may share the outliers in any way.
    else:
        konig.require_cover(statement, result, moves, slack)
    duals, (total, longest) = (
        checked_duals(result, statement.sizes),
        _checked_total(statement, [i, j], []),
    )
    if len(i):
        problem = _in_unit(rule, sets, longest or math.ulp(0.0))
        if longest or not problem.exponent:  # A sum of 0 has no scale, and needs no duals.
            _hold(rule, problem, duals, [i, j], moves.labels)
    rounding = price_rounding(statement, total, len(i))
    # Files of format version 2 may hold a lower_bound that was summed in floating point.
    _stated(result, total, _dual_bound(duals, counted), rounding, rounding / 128)


def _any_pairs(statement: Statement, result: SumOfPairs, rule: Rule, slack: float) -> None:
    """Check a sum with penalties, in which the number of pairs is free."""
    require(not statement.outliers, "it has both outliers and penalties")
    i, j, _, _, labels = konig.within_radius(statement, result, slack)
    sets, penalties = statement.sets, checked_penalties(statement)
    duals = checked_duals(result, statement.sizes)
    slots = (
        None if statement.capacity is None else np.broadcast_to(statement.capacity, len(sets[1]))
    )
    empty = (1 if slots is None else slots) - np.bincount(j, minlength=len(sets[1]))
    with np.errstate(over="ignore"):
        paid = [np.delete(penalties[0], i), penalties[1] * empty]
    total, _ = _checked_total(statement, [i, j], paid)
    bound = bound_with_penalties(rule, sets, penalties, duals, [i, j], total, labels, slots)
    _stated(result, total, bound, penalty_rounding(total, penalties))


def checked_duals(result: Duals, sizes: list[int]) -> list[Array]:
    duals = [to_host(result.dual_a), to_host(result.dual_b)]
    for dual, size in zip(duals, sizes, strict=True):
        require(
            dual.shape == (size,) and np.isfinite(dual).all(),
            "there is not one finite dual for each point",
        )
    return duals


def _checked_total(
    statement: Statement, pairs: list[Array], paid: list[Array]
) -> tuple[float, float]:
    """The sum of the pairs' costs and of the penalties that are paid, and the longest pair."""
    (a, b), (i, j) = statement.sets, pairs
    spans = _lengths(statement, a[i], b[j]) if len(i) else np.empty(0)
    with np.errstate(over="ignore", under="ignore"):
        total = exact_sum(np.concatenate((spans**statement.power, *paid)))
    longest = float(spans.max(initial=0.0))
    require_range(total, longest, len(i))
    return total, longest


def require_range(total: float, longest: float, pairs: int) -> None:
    """Check that doubles hold a sum of so many costs, with digits to spare for its duals."""
    require(0 <= total < math.inf, "the sum cannot be proved, since it overflows a double")
    underflows = longest and total < pairs * 2.0**-1020
    require(not underflows, "the sum cannot be proved, since it underflows a double")


def bound_with_penalties(
    rule: Rule,
    sets: list[Array],
    penalties: list[Array],
    duals: list[Array],
    pairs: list[Array],
    total: float,
    labels: list[Array] | None = None,
    slots: Array | None = None,
) -> float:
    """Check the duals, and return the least total that they allow: the sum of them all."""
    require_below_penalties(duals, penalties)
    if total and all(map(len, sets)):  # A total of 0 has no scale, and needs no duals.
        problem = _in_unit(rule, sets, unit_with_penalties(total, rule.radius, rule.power), total)
        _hold(rule, problem, duals, pairs, labels)
    return weighted(duals, [None, slots]) if total else 0.0


def _stated(result: Sum, total: float, bound: float, rounding: float, summing: float = 0.0) -> None:
    """Check that the result states this total and this bound, and that they are close."""
    require(
        abs(total - result.total) <= COST_ROUNDING * total,
        f"the sum is {total!r}, but total is {result.total!r}",
    )
    proved, lower = 0.0 if bound <= 0 else bound, result.lower_bound
    require(
        0 <= lower <= proved + COST_ROUNDING * total + summing,
        unproved(total, proved),
    )
    require(
        is_close(total, min(lower, proved), result.eps, lambda: rounding),
        f"total is more than {1 + result.eps!r} times lower_bound: {gap(total, proved)}",
    )


def gap(value: float, proved: float) -> str:
    share = (value - proved) / proved if proved else math.inf
    return f"the least is proved to be from {proved!r} to {value!r}, a relative gap of {share:.3g}"


def unproved(value: float, proved: float) -> str:
    return f"the duals give less than lower_bound: {gap(value, proved)}"


def _hold(
    rule: Rule, problem: InUnit, duals: list[Array], pairs: list[Array], labels: list[Array] | None
) -> None:
    """Check that no allowed pair costs less than the sum of its two duals."""
    with np.errstate(over="ignore", under="ignore"):
        duals = [np.ldexp(dual, -problem.exponent * rule.power) for dual in duals]
    require(all(abs(dual).max() <= _MOST_DUAL for dual in duals), "a dual is out of range")
    sets, radius = apart(problem.sets, labels, problem.radius)
    holds = duals_hold(rule._replace(radius=radius), sets, duals, pairs)
    require(holds, "some pair costs less than the sum of its duals")
