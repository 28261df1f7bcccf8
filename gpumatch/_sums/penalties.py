"""Least sums with penalties, kept within the range and the precision of a double.

A price can be as large as a penalty. It then has too few digits left to prove a far smaller total.
But a penalty above twice the total of any matching is never paid, so it can be lowered to that
without changing the answer. If a solve cannot be proved, it is therefore repeated with the
penalties capped by the total that it found.
"""

import math
import sys

import numpy as np

from .._core.geometry.scaling import Scaled, range_fault, scaled_by_total
from .._core.layout import FREE, Array
from .._core.threads.run import Run
from .._cpu.pairs import CpuPairs
from .bounds import exact_sum
from .choose import Task, assign
from .costs.points import Pricing
from .parts import Solved, rounded_down, solve_with_capacities
from .prices import ROUNDING, with_margin

_LEAST_TOTAL = 2.0**-1000  # No smaller total than this is used as a unit.
# This is taken off the scaled duals, since a cost that underflows may be rounded upwards.
_UNDERFLOW = 2.0**-500


def least_with_penalties(
    pricing: Pricing,
    eps: float,
    radius: float,
    sets: list[Array],
    penalties: list[Array],
    run: Run,
    capacity: Array | None = None,
) -> Solved:
    """The least total of the costs of the pairs and the penalties of the other points.

    With a capacity, a point of the second set pays for each of its slots that stays empty.
    """
    if len(sets[0]) > len(sets[1]) and capacity is None:
        found = least_with_penalties(pricing, eps, radius, sets[::-1], penalties[::-1], run)
        mate_a = np.full(len(sets[0]) + 1, FREE)
        mate_a[found.mate_a] = np.arange(len(sets[1]))
        return Solved(mate_a[:-1], found.total, found.dual_b, found.dual_a)
    norm, power = pricing.norm, pricing.power
    every, eps, size = np.concatenate(penalties), min(eps, 0.5), len(sets[0])
    slots = np.ones(len(every)) if capacity is None else np.r_[np.ones(size), capacity]
    mate, total, longest = np.full(size, FREE), _counted(every, slots), 0.0
    # These duals hold if no object has any capacity.
    duals = np.where(slots, every, -penalties[0].max(initial=0.0))
    # Some matching has this total, so the least total is no higher.
    ceiling = min(total, sys.float_info.max)
    while ceiling and size and slots[size:].any():
        capped = np.minimum(every, 2 * ceiling)
        problem = Scaled(sets, radius, 0)
        if not pricing.arcs:  # Unit vectors must stay as they are.
            problem = scaled_by_total(sets, radius, ceiling, power, capped)
        mate, paid, duals = _solve(pricing, eps, problem, capped, capacity, run)
        if problem.sets is not sets:  # The scaled costs may have underflowed.
            duals = rounded_down(duals - _UNDERFLOW, problem.exponent * power)
            lengths = CpuPairs(run).lengths(norm, sets[1], sets[0], mate)
            if (longest := float(lengths.max())) > radius:
                raise ValueError("the penalties are too large for doubles, beside the radius")
            with np.errstate(over="ignore", under="ignore"):
                paid = lengths**power
        [paired] = (mate != FREE).nonzero()
        empty = slots - np.bincount(np.r_[paired, size + mate[paired]], minlength=len(every))
        total, lower = _counted(every, empty, paid[paired]), _counted(duals, slots)
        proved = total <= (1 + eps + 4 * ROUNDING) * lower < math.inf if total else not longest
        if proved or max(total, _LEAST_TOTAL) > ceiling / 2:
            break
        ceiling, longest = max(total, _LEAST_TOTAL), 0.0
    if fault := range_fault(total, longest or total, len(every)):
        raise ValueError(fault)
    duals = duals if total else np.zeros(len(every))
    return Solved(mate, total, duals[:size], duals[size:])


def _solve(
    pricing: Pricing,
    eps: float,
    problem: Scaled,
    penalties: Array,
    capacity: Array | None,
    run: Run,
) -> tuple[Array, Array, Array]:
    """The first set's mates and their costs, and the duals of both sets, in the scaled unit."""
    exponent, size = problem.exponent * pricing.power, len(problem.sets[0])
    costs = pricing.costs(problem.sets, problem.radius, run)
    limits = rounded_down(penalties, -exponent)
    task = Task(costs, eps, capacity, [limits[:size], limits[size:]])
    with run.in_unit(exponent):
        if capacity is not None:
            return solve_with_capacities(task, run)
        found = assign(task, run)
    return found.mate, found.paid, with_margin(np.concatenate((found.least, -found.prices)))


def _counted(values: Array, counts: Array, more: Array | None = None) -> float:
    """The sum of each value times its count, plus the sum of `more`."""
    with np.errstate(over="ignore", invalid="ignore"):
        return exact_sum(
            values * counts if more is None else np.concatenate((values * counts, more))
        )
