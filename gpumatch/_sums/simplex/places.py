"""Matchings in which points have several places: capacities, and repeated points."""

import math

import numpy as np

from ..._core.geometry.metric import key_length
from ..._core.layout import FREE, Array
from ..._core.threads.run import Run
from ..costs import ROUNDING, CostRule, PricedAssignment
from ..starts import nearest_objects
from .levels import Transported, transport

_RISE = 16  # of the charge for a bidder that is left out
_CROWDED = 3.5  # the two sides' mean numbers of points at a point's place, multiplied
_SAMPLE = 512  # points, at least, that are looked at for repeats


def assign_places(
    rule: CostRule, sets: list[Array], capacity: Array, pairs: int, eps: float, run: Run
) -> PricedAssignment:
    """So many pairs, which are the most that the radius and the objects' capacities allow."""
    (bidders, objects), amounts = sets, [np.ones(len(sets[0]), np.int64), capacity]
    if capacity.sum() > 2 * pairs == 2 * len(bidders):  # many may then have their nearest
        found = nearest_objects(rule, bidders, objects, run)
        if (np.bincount(found.mate, minlength=len(objects)) <= capacity).all():
            run.methods["nearest"] += len(bidders) + len(objects)
            return found
    run.methods["simplex"] += len(bidders) + len(objects)
    return _assignment(_most_pairs(rule, sets, amounts, pairs, eps, run))


def assign_places_or_pay(
    rule: CostRule, sets: list[Array], capacity: Array, penalties: list[Array], eps: float, run: Run
) -> PricedAssignment:
    """The least sum, in which an object pays its penalty for each place that stays empty."""
    amounts = [np.ones(len(sets[0]), np.int64), capacity]
    run.methods["simplex"] += sum(map(len, sets))
    return _assignment(transport(rule, sets, amounts, penalties, eps, run))


def assign_repeats(
    rule: CostRule, bidders: Array, objects: Array, eps: float, run: Run
) -> PricedAssignment | None:
    """An object for each bidder, with equal points made one; or None if few are equal."""
    if not (_has_repeats(bidders) or _has_repeats(objects)):
        return None
    (rows, supply, few), (columns, demand, many) = map(_merged, (bidders, objects))
    if (supply @ supply) / len(bidders) * (demand @ demand) / len(objects) < _CROWDED:
        return None
    run.methods["simplex"] += len(bidders) + len(objects)
    moves, least, duals = _most_pairs(rule, [few, many], [supply, demand], len(bidders), eps, run)
    ends = [np.repeat(side, moves.amount) for side in (moves.source, moves.sink)]
    own, other = _copies(ends[0], rows, supply), _copies(ends[1], columns, demand)
    size = len(rows)
    found = PricedAssignment(
        np.empty_like(rows), np.empty(size), np.empty(size), np.empty(len(columns))
    )
    found.mate[own], found.paid[own] = other, np.repeat(moves.cost, moves.amount)
    found.least[rows], found.prices[columns] = np.repeat(least, supply), np.repeat(-duals, demand)
    return found


def _most_pairs(
    rule: CostRule, sets: list[Array], amounts: list[Array], pairs: int, eps: float, run: Run
) -> Transported:
    """The cheapest plan that moves so many units, with duals that bound all such plans.

    Within a radius, a unit that is left is charged, and the charge rises until no more are left
    than must be. Twice the total is always enough, and a far higher charge costs the duals digits.
    """

    def charged(charge: float, eps: float) -> Transported:
        leaving = [np.full(len(sets[0]), charge), np.zeros(len(sets[1]))]
        return transport(rule, sets, amounts, leaving, eps, run)

    if rule.ball.limit == math.inf and pairs == amounts[0].sum():
        full = pairs == amounts[1].sum()
        return transport(rule, sets, amounts, None, eps, run) if full else charged(math.inf, eps)
    span = float(np.ptp(np.concatenate(sets), axis=0).sum())
    charge = _RISE * min(key_length(*rule.ball), span) ** rule.power or 1.0
    while (found := charged(charge, 0.0)).entries.amount.sum() < pairs:
        charge *= _RISE
    total = float((found.entries.cost * found.entries.amount).sum())
    if not total:
        return Transported(found.entries, np.zeros(len(sets[0])), np.zeros(len(sets[1])))
    blurred = charge > 2 * total and ROUNDING * charge * pairs > eps * total
    return charged(2 * total, 0.0) if blurred else found


def _assignment(found: Transported) -> PricedAssignment:
    """A plan in which each source has an amount of 1."""
    moves, mate, paid = found.entries, np.full(len(found.dual_a), FREE), np.zeros(len(found.dual_a))
    mate[moves.source], paid[moves.source] = moves.sink, moves.cost
    return PricedAssignment(mate, paid, found.dual_a, -found.dual_b)


def _has_repeats(points: Array) -> bool:
    """Whether a sample has any, as it does if a point is on average at the place of another."""
    size = min(max(_SAMPLE, 4 * math.isqrt(len(points))), len(points))
    sample = points[np.random.default_rng(0).choice(len(points), size, replace=False)]
    return len(_merged(sample)[1]) < size


def _merged(points: Array) -> tuple[Array, Array, Array]:
    """An order in which equal points are together, how many each run has, and its point."""
    order = np.lexsort(points.T)
    ranked = points[order]
    firsts = np.flatnonzero(np.r_[True, (ranked[1:] != ranked[:-1]).any(axis=1)])
    return order, np.diff(firsts, append=len(points)), ranked[firsts]


def _copies(runs: Array, order: Array, sizes: Array) -> Array:
    """For each mention of a run of equal points, a point of it that no other mention gets."""
    turns, points = runs.argsort(kind="stable"), np.empty(len(runs), np.int64)
    ranked = runs[turns]
    places = (np.cumsum(sizes) - sizes)[ranked] + np.arange(len(runs)) - ranked.searchsorted(ranked)
    points[turns] = order[places]
    return points
