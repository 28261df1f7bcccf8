"""Duality, which proves a least sum.

Each point has a number, its dual. If no pair costs less than the duals of its two ends added
together, then no solution costs less than the sum of the duals of the units that it uses.
"""

import math

import numpy as np

from .._core.arrays import to_host
from .._core.layout import Array
from . import konig
from .claims import require
from .costs import Costs
from .sums import exact_sum


def check(costs: Costs) -> None:
    statement, answer, sign = costs.statement, costs.answer, costs.statement.sign
    if costs.amounts.needs_cover(answer):
        konig.check(costs)
    duals = [to_host(answer.dual_a), to_host(answer.dual_b)]
    for dual, size in zip(duals, statement.sizes, strict=True):
        fits = dual.shape == (size,) and np.isfinite(dual).all()
        require(fits, "there is not one finite dual for each point")
    total = exact_sum(terms := terms_of(costs))
    summing, allowed = costs.rounding(terms, total)
    require(summing < math.inf, "the sum cannot be proved, since it overflows a double")
    stated = f"the sum is {sign * total!r}, but the result has {sign * answer.value!r}"
    require(abs(answer.value - total) <= summing, stated)
    bound = costs.least_total(duals, total)
    gap = (total - bound) / abs(bound) if bound else math.inf
    ends = f"from {sign * bound!r} to {sign * total!r}"
    proved = f"the optimum is proved to be {ends}, a relative gap of {gap:.3g}"
    require(costs.floor <= answer.bound <= bound + summing, f"the duals give less: {proved}")
    close = is_within(total, min(answer.bound, bound), statement.eps, allowed)
    require(close, f"the total is more than eps from the bound: {proved}")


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
