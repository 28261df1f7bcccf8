"""Runs a transport between points in a unit in which the costs that matter fit a double."""

import functools

import numpy as np

from .._core.backend import Backend
from .._core.geometry.scaling import Scaled, scaled
from .._core.layout import Doubles, Integers
from .._core.statement import Statement
from .._sums.costs.points import Pricing
from .._sums.parts import rounded_down
from .._sums.simplex.basis import Transported
from .._sums.simplex.masses import Partial, move_masses

# Scaled duals are cut to this. Scaling may have moved a far point that has no mass nearer, so a
# higher dual need not hold for its true position.
_MOST_DUAL = 2.0**40
# A scaled penalty is cut to this, so that its product with an amount fits a double.
_MOST_PENALTY = 2.0**800
# If the lengths that matter are below this share of the unit, a shorter unit is tried.
_BLURRED = 2.0**-20


def move_in_unit(
    backend: Backend,
    statement: Statement,
    pricing: Pricing,
    problem: Scaled,
    amounts: list[Integers],
    partial: Partial | None,
) -> tuple[Transported, float]:
    """The cheapest plan in the caller's unit, and a number that is 0 only if all lengths are."""
    exponent, run = problem.exponent * statement.power, backend.run
    if partial and partial.penalties:
        penalties = [
            np.minimum(rounded_down(x, -exponent), _MOST_PENALTY) for x in partial.penalties
        ]
        partial = partial._replace(penalties=penalties)
    with run.in_unit(exponent):
        costs = pricing.costs(problem.sets, problem.radius, run)
        moves, *duals = move_masses(costs, amounts, min(statement.eps, 1.0), run, 0, partial)
    longest = float(moves.cost.max(initial=0.0))
    if problem.sets is not statement.sets:  # Scaled costs may have underflowed.
        a, b = statement.sets
        lengths = backend.lengths(statement.norm, a, b[moves.sink], moves.source)
        with np.errstate(over="ignore", under="ignore"):
            moves = moves._replace(cost=lengths**statement.power)
        longest = float(lengths.max(initial=0.0))
        duals = [rounded_down(np.minimum(x, _MOST_DUAL), exponent) for x in duals]
    return Transported(moves, *duals), longest


def move_part(
    backend: Backend,
    statement: Statement,
    pricing: Pricing,
    amounts: list[Integers],
    partial: Partial,
) -> tuple[Transported, float]:
    """Like `move_in_unit`, but for a partial transport, and it finds the unit itself.

    Nothing says beforehand how long the moves will be. So if the coordinates need scaling, the
    first unit is the greatest coordinate. While the plan's moves are far shorter than the unit, the
    problem is solved again with their length as the unit.
    """
    sets, unit = statement.sets, max(float(abs(x).max(initial=0.0)) for x in statement.sets)
    while True:
        problem = Scaled(sets, statement.radius, 0)
        if not statement.arcs:  # Unit vectors must stay as they are.
            problem = scaled(sets, statement.radius, functools.partial(float, unit))
        found, longest = move_in_unit(backend, statement, pricing, problem, amounts, partial)
        if problem.sets is sets:
            return found, longest
        length = longest
        if partial.penalties:
            paid = _highest_paid(found, amounts, partial.penalties)
            length = max(length, paid ** (1 / statement.power))
        if not 0 < length < _BLURRED * unit:
            return found, longest
        unit = length


def _highest_paid(found: Transported, amounts: list[Integers], penalties: list[Doubles]) -> float:
    highest = 0.0
    for side in (0, 1):
        left = amounts[side].copy()
        np.subtract.at(left, found.entries.ends[side], found.entries.amount)
        highest = max(highest, float(penalties[side][left > 0].max(initial=0.0)))
    return highest
