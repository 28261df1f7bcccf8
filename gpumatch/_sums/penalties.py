"""Least sums with penalties, kept within the range and the digits of a double.

A price can be as large as a penalty, and then has too few digits left for a far smaller total. But
a penalty above twice the total of any matching is never paid, and may as well be just that. So a
solve that cannot be proved is repeated, with the penalties capped by the total that it found.
"""

import math
import sys

import numpy as np

from .._core.geometry.metric import closed_ball
from .._core.geometry.scaling import Scaled, range_fault, scaled_by_total
from .._core.layout import FREE, Array
from .._core.threads.run import Run
from .._cpu.pairs import CpuPairs
from .bounds import exact_sum
from .costs import ROUNDING, CostRule
from .parts import Solved, rounded_down
from .two_way import assign_or_pay

_LEAST_TOTAL = 2.0**-1000  # that is tried as a unit
_UNDERFLOW = 2.0**-500  # taken off scaled duals, since a cost that underflows may round upwards


def least_with_penalties(
    norm: int,
    power: int,
    eps: float,
    radius: float,
    sets: list[Array],
    penalties: list[Array],
    run: Run,
) -> Solved:
    """The least total of the costs of the pairs and the penalties of the other points."""
    if len(sets[0]) > len(sets[1]):
        found = least_with_penalties(norm, power, eps, radius, sets[::-1], penalties[::-1], run)
        mate_a = np.full(len(sets[0]) + 1, FREE)
        mate_a[found.mate_a] = np.arange(len(sets[1]))
        return Solved(mate_a[:-1], found.total, found.dual_b, found.dual_a)
    every, eps, size = np.concatenate(penalties), min(eps, 0.5), len(sets[0])
    mate, duals, total, longest = np.full(size, FREE), every, exact_sum(every), 0.0
    ceiling = min(total, sys.float_info.max)  # the total of some matching
    while ceiling and size:
        capped = np.minimum(every, 2 * ceiling)
        problem = scaled_by_total(sets, radius, ceiling, power, capped)
        mate, paid, duals = _solve(norm, power, eps, problem, capped, run)
        if problem.sets is not sets:  # scaled costs may have underflowed
            duals = rounded_down(duals - _UNDERFLOW, problem.exponent * power)
            lengths = CpuPairs(run).lengths(norm, sets[1], sets[0], mate)
            if (longest := float(lengths.max())) > radius:
                raise ValueError("the penalties are too large for doubles, beside the radius")
            with np.errstate(over="ignore", under="ignore"):
                paid = lengths**power
        costs, [paired] = every.copy(), (mate != FREE).nonzero()
        costs[paired], costs[size + mate[paired]] = paid[paired], 0.0
        total, lower = exact_sum(costs), exact_sum(duals)
        proved = total <= (1 + eps + 4 * ROUNDING) * lower < math.inf if total else not longest
        if proved or max(total, _LEAST_TOTAL) > ceiling / 2:
            break
        ceiling, longest = max(total, _LEAST_TOTAL), 0.0
    if fault := range_fault(total, longest or total, len(every)):
        raise ValueError(fault)
    duals = duals if total else np.zeros(len(every))
    return Solved(mate, total, duals[:size], duals[size:])


def _solve(
    norm: int, power: int, eps: float, problem: Scaled, penalties: Array, run: Run
) -> tuple[Array, Array, Array]:
    """The first set's mates and their costs, and the duals of both sets, in the scaled unit."""
    exponent, size = problem.exponent * power, len(problem.sets[0])
    rule = CostRule(closed_ball(norm, problem.radius), power)
    limits = rounded_down(penalties, -exponent)
    with run.in_unit(exponent):
        found = assign_or_pay(rule, problem.sets, [limits[:size], limits[size:]], eps, run)
    duals = np.concatenate((found.least, -found.prices))
    duals -= abs(duals) * (ROUNDING / 2)
    return found.mate, found.paid, duals
