"""Matchings in which points have several slots: capacities, and repeated points."""

import math

import numpy as np

from ..._core.layout import FREE, Doubles, Integers
from ..._core.threads.run import Run
from ..costs.source import CostSource, Market
from ..prices import ROUNDING, PricedAssignment
from .basis import Entries, Transported
from .levels import by_searches, transport
from .network import new_network

_RISE = 16  # The charge for leaving a bidder out grows by this factor until enough are paired.
# Merging equal points pays only if they are common enough. Take for each side the mean number of
# points that share a point's position. The product of those two means must reach this.
_CROWDED = 3.5
# In up to this many dimensions, points are sorted by their coordinates, and in more by a signature.
_MOST_KEYS = 16
_SAMPLE = 512  # At least this many points are sampled to look for repeats.


def assign_slots(
    costs: CostSource, capacity: Integers, pairs: int, eps: float, run: Run
) -> PricedAssignment:
    """The least sum of `pairs` pairs, which must be the most that can be made."""
    amounts = [np.ones(costs.shape[0], np.int64), capacity]
    return _assignment(move_the_most(costs, amounts, pairs, eps, run))


def assign_slots_or_pay(
    costs: CostSource, capacity: Integers, penalties: list[Doubles], eps: float, run: Run
) -> PricedAssignment:
    """The least sum, in which an object pays its penalty for each slot that stays empty."""
    amounts = [np.ones(costs.shape[0], np.int64), capacity]
    return _assignment(transport(costs, amounts, penalties, eps, run))


def finish_exactly(market: Market, mate: Integers) -> PricedAssignment:
    """The exact least sum, starting from an auction's pairs and its nearly optimal prices."""
    (n, m), sinks = market.costs.shape, mate.astype(np.int32)
    leaving = [np.full(n, math.inf), np.zeros(m)] if n < m else None
    network = new_network([np.ones(n, np.int64), np.ones(m, np.int64)], leaving)
    moves = Entries(np.arange(n, dtype=np.int32), sinks, np.ones(n, np.int64), np.empty(n))
    return _assignment(by_searches(network, market, moves, 0.0))


def assign_repeats(costs: CostSource, eps: float, run: Run) -> PricedAssignment | None:
    """Merge equal points into one with an amount, and solve that smaller problem by the simplex.

    Returns None if too few points are equal.
    """
    if not costs.points or not any(map(_has_repeats, costs.points)):
        return None
    (rows, supply, few), (columns, demand, many) = map(_merged, costs.points)
    if (supply @ supply) / len(rows) * (demand @ demand) / len(columns) < _CROWDED:
        return None
    merged = costs.part(few, many)
    moves, least, duals = move_the_most(merged, [supply, demand], len(rows), eps, run)
    ends = [np.repeat(side, moves.amount) for side in (moves.source, moves.sink)]
    own, other = _copies(ends[0], rows, supply), _copies(ends[1], columns, demand)
    size = len(rows)
    found = PricedAssignment(
        np.empty_like(rows), np.empty(size), np.empty(size), np.empty(len(columns))
    )
    found.mate[own], found.paid[own] = other, np.repeat(moves.cost, moves.amount)
    found.least[rows], found.prices[columns] = np.repeat(least, supply), np.repeat(-duals, demand)
    return found


def move_the_most(
    costs: CostSource, amounts: list[Integers], pairs: int, eps: float, run: Run
) -> Transported:
    """The cheapest plan that moves so many units, with duals that bound all such plans.

    Where pairs are forbidden, a unit that is left is charged, and the charge rises until no more
    are left than must be. Twice the sum of the costs of the plan's entries is always enough, and a
    far higher charge costs the duals digits.
    """

    def charged(charge: float, eps: float) -> Transported:
        leaving = [np.full(costs.shape[0], charge), np.zeros(costs.shape[1])]
        return transport(costs, amounts, leaving, eps, run)

    if not costs.forbids and pairs == amounts[0].sum():
        full = pairs == amounts[1].sum()
        return transport(costs, amounts, None, eps, run) if full else charged(math.inf, eps)
    charge = _RISE * costs.max_cost() or 1.0
    while (found := charged(charge, 0.0)).entries.amount.sum() < pairs:
        charge *= _RISE
    total = float((found.entries.cost * found.entries.amount).sum())
    if not total:
        return Transported(found.entries, np.zeros(costs.shape[0]), np.zeros(costs.shape[1]))
    enough = 2 * float(found.entries.cost.sum())
    if charge > enough and ROUNDING * charge * pairs > eps * total:
        sharper = charged(enough, 0.0)
        return sharper if sharper.entries.amount.sum() >= pairs else found
    return found


def _assignment(found: Transported) -> PricedAssignment:
    """Convert a plan in which each source has an amount of 1 to an assignment."""
    moves, mate, paid = found.entries, np.full(len(found.dual_a), FREE), np.zeros(len(found.dual_a))
    mate[moves.source], paid[moves.source] = moves.sink, moves.cost
    return PricedAssignment(mate, paid, found.dual_a, -found.dual_b)


def _has_repeats(points: Doubles) -> bool:
    """Whether a sample has equal points, as it is likely to if most points have a twin."""
    size = min(max(_SAMPLE, 4 * math.isqrt(len(points))), len(points))
    sample = points[np.random.default_rng(0).choice(len(points), size, replace=False)]
    return len(np.unique(_signatures(sample))) < size


def _signatures(points: Doubles) -> Doubles:
    """A number for each point, which equal points share. It is far quicker to sort than a row."""
    weights = np.random.default_rng(0).random(points.shape[1]) / points.shape[1]
    return np.einsum("ij,j->i", points, weights)


def _merged(points: Doubles) -> tuple[Integers, Integers, Integers]:
    """Sort equal points together into runs.

    Returns the order of the points, the length of each run, and the row of one point in each run.
    """
    keys = points if points.shape[1] <= _MOST_KEYS else _signatures(points)[:, None]
    order = np.lexsort(keys.T)
    ranked = keys[order]
    repeats = 1 + np.flatnonzero((ranked[1:] == ranked[:-1]).all(axis=1))
    if keys is not points:
        repeats = repeats[(points[order[repeats]] == points[order[repeats - 1]]).all(axis=1)]
    firsts = np.delete(np.arange(len(points)), repeats)
    return order, np.diff(firsts, append=len(points)), order[firsts]


def _copies(runs: Integers, order: Integers, sizes: Integers) -> Integers:
    """Give each mention of a run in `runs` a different point from that run."""
    turns, points = runs.argsort(kind="stable"), np.empty(len(runs), np.int64)
    ranked = runs[turns]
    indices = (
        (np.cumsum(sizes) - sizes)[ranked] + np.arange(len(runs)) - ranked.searchsorted(ranked)
    )
    points[turns] = order[indices]
    return points
