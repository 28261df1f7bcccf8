"""Duality, which proves a least sum.

Each point has a number, its dual. If no pair costs less than the duals of its two ends added
together, then no solution costs less than the sum of the duals of the units that it uses.
"""

import math

import numpy as np

from .._core.arrays import to_host
from .._core.layout import Array
from . import gates, konig
from .claims import require
from .costs import Costs
from .sums import exact_sum


def check(costs: Costs, lowered: Costs | None = None) -> None:
    """If the result has gates, its duals are for the `lowered` costs."""
    statement, answer, proving = costs.statement, costs.answer, lowered or costs
    if costs.amounts.needs_cover(answer):
        konig.check(costs)
    duals = [to_host(answer.dual_a), to_host(answer.dual_b)]
    for dual, size in zip(duals, statement.sizes, strict=True):
        fits = dual.shape == (size,) and np.isfinite(dual).all()
        require(fits, "there is not one finite dual for each point")
    total = exact_sum(terms := terms_of(proving))
    summing, allowed = proving.rounding(terms, total)
    require(summing < math.inf, "the sum cannot be proved, since it overflows a double")
    if not lowered:
        _require_total(costs, total, summing)
    bound = proving.least_total(duals, total)
    proved = _range(statement.sign, total, bound)
    require(bound <= total + allowed, f"the total is below the bound of its own duals: {proved}")
    whole = is_within(total + _dropped(proving), total, statement.eps, 2 * allowed)
    require(whole, "the plan leaves out a tiny mass that is dear to move")
    if lowered:
        _require_true_sum(costs, total, total - bound - summing)
    else:
        require(costs.floor <= answer.bound <= bound + summing, f"the duals give less: {proved}")
        bound = min(answer.bound, bound)
    close = is_within(total, bound, statement.eps, allowed)
    require(close, f"the total is more than eps from the bound: {proved}")


def _dropped(costs: Costs) -> float:
    """The least that the masses would add which the plan has rounded away."""
    total, penalties = 0.0, costs.amounts.penalties
    for side, masses in enumerate(costs.amounts.dropped(costs.answer)):
        if len(index := np.flatnonzero(masses)):
            least = costs.least_costs(side, index)
            least = np.minimum(least, penalties[side][index]) if penalties else least
            with np.errstate(over="ignore", under="ignore"):
                total = max(total, float((masses[index] * least).sum(where=least < math.inf)))
    return total


def _require_total(costs: Costs, total: float, summing: float) -> None:
    sign, value = costs.statement.sign, costs.answer.value
    stated = f"the sum is {sign * total!r}, but the result has {sign * value!r}"
    require(value == total or abs(value - total) <= summing, stated)


def _require_true_sum(costs: Costs, lowered_total: float, gap: float) -> None:
    """Check the total and the bound of a result with gates. They are infinite if they overflow."""
    total = exact_sum(terms := terms_of(costs))
    total = total if math.isfinite(total) else math.copysign(math.inf, lowered_total)
    summing = exact_sum(2.0**-40 * abs(terms)) if math.isfinite(total) else 0.0
    _require_total(costs, total, summing)
    bound = total - (gates.true_gap(costs, max(gap, 0.0)) if summing else 0.0)
    proved = _range(costs.statement.sign, total, bound)
    require(
        costs.answer.bound <= max(bound, costs.floor) + summing, f"the duals give less: {proved}"
    )


def _range(sign: float, total: float, bound: float) -> str:
    gap = (total - bound) / abs(bound) if bound else math.inf
    ends = f"from {sign * bound!r} to {sign * total!r}"
    return f"the optimum is proved to be {ends}, a relative gap of {gap:.3g}"


def is_within(total: float, bound: float, eps: float, rounding: float) -> bool:
    return eps == math.inf or total - bound <= eps * abs(bound) + rounding


def terms_of(costs: Costs) -> Array:
    """What each move adds to the total, and then what each point pays as a penalty."""
    answer, amounts = costs.answer, costs.amounts
    with np.errstate(over="ignore", under="ignore"):
        moved = costs.of_moves() * (1 if answer.amount is None else answer.amount)
        paid = (
            map(np.multiply, amounts.penalties, amounts.left(answer)) if amounts.penalties else ()
        )
        return np.concatenate((moved, *paid))
