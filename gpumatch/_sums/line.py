"""Matches sets that lie on a line, where the best pairs are in sorted order.

An auction would be slow there, because so many pairings tie.
"""

import math

import numpy as np

from .._core.layout import Array
from .._core.threads import blas
from .._core.threads.run import Run, halted
from .._cpu.pairs import CpuPairs
from .._jit.compiler import inline, kernel
from .costs.rule import CostRule, measure_costs, pair_cost, unlimited
from .costs.tree import TreeCosts
from .prices import ROUNDING, PricedAssignment, in_given_order


def along_a_line(costs: TreeCosts, eps: float, run: Run) -> PricedAssignment | None:
    """The pairs in order, with their prices; or None if the sets do not lie on a line."""
    (bidders, objects), rule, size = costs.points, costs.rule, costs.shape[0]
    sample = np.concatenate((bidders[:: size // 32 + 1], objects[:: len(objects) // 32 + 1]))
    # A few axes are enough to show that most sets are on no line, and many would be slow.
    if (
        sample.shape[1] > 16
        and _direction(sample[:, np.ptp(sample, axis=0).argsort()[-8:]]) is None
    ):
        return None
    if (axis := _direction(sample)) is None:
        return None
    rows, columns = (np.argsort(np.einsum("ij,j", x, axis)) for x in (bidders, objects))
    few, many, chosen = bidders[rows], objects[columns], np.arange(size)
    if size < len(objects):
        along = [np.einsum("ij,j", x, axis) for x in (few, many)]
        chosen, firsts = along[1].searchsorted(along[0]), np.empty(size, np.int64)
        with run.stage("line"):
            _choose(unlimited(rule), few, many, chosen, firsts, np.empty(size), run.halt)
    measure_costs(rule, few, many[chosen], paid := np.empty(size))
    if not np.isfinite(paid).all():
        return None
    prices, total = _least_prices(rule, few, many, chosen, paid), float(paid.sum())
    market = TreeCosts(rule, few, many).market(prices, run)  # A line is in the order of a tree.
    market.follow(CpuPairs(run).invert(chosen.astype(np.int32), len(objects)))
    least = market.find_least(max(min(eps, 1e-3) * total / size, 4 * ROUNDING * prices.max()))
    gap = float((paid + prices[chosen] - least).sum())
    if not (total and gap <= max(eps * (total - gap), 2.0**-42 * float(prices.sum()))):
        return None
    return in_given_order(PricedAssignment(chosen, paid, least, prices), [rows, columns])


def _direction(sample: Array) -> Array | None:
    """The direction of the line that some points lie on, or None if they lie on none."""
    with blas.serial():
        _, spreads, axes = np.linalg.svd(sample - sample[0], full_matrices=False)
    return None if spreads[1:].sum() > 1e-9 * spreads[0] else axes[0]


@kernel
def _choose(
    rule: CostRule,
    bidders: Array,
    objects: Array,
    chosen: Array,
    firsts: Array,
    rises: Array,
    halt: Array,
) -> None:
    """Choose each bidder's object, with both in order. `chosen` start at the next one along.

    It is a shortest augmenting path from each bidder in turn. Bidders on consecutive objects form a
    run, and a newcomer either takes the next object or moves the last run back by one. For each
    run, `firsts` has its first bidder, and `rises` what moving it back would add to the cost.
    """
    runs = 0
    for i in range(len(bidders)):
        if halted(halt):
            return
        j = max(chosen[i], chosen[i - 1] + 1 if i else 0)
        if not runs or j > chosen[i - 1] + 1:
            firsts[runs], rises[runs], runs = i, 0.0, runs + 1
        chosen[i], first = j, firsts[runs - 1]
        if j < len(objects):
            rises[runs - 1] += _rise(rule, bidders, i, objects, j)
        if chosen[first] and (j == len(objects) or rises[runs - 1] < 0):
            rise = 0.0
            for k in range(first, i + 1):
                chosen[k] -= 1
                rise += _rise(rule, bidders, k, objects, chosen[k])
            if first and chosen[first] == chosen[first - 1] + 1:
                rise, runs = rise + rises[runs - 2], runs - 1
            rises[runs - 1] = rise


@inline
def _rise(rule: CostRule, bidders: Array, i: int, objects: Array, j: int) -> float:
    if not j:
        return math.inf
    return pair_cost(rule, bidders, i, objects, j - 1) - pair_cost(rule, bidders, i, objects, j)


def _least_prices(
    rule: CostRule, bidders: Array, objects: Array, chosen: Array, paid: Array
) -> Array:
    """The least prices at which each bidder prefers its own object to the two beside it.

    Costs along a line have the Monge property, so it then prefers its own to all. No such price
    is above the total, and so none loses digits that the proof needs.
    """
    prices, needed = np.zeros((2, len(objects)))
    for step in (1, -1):
        beside, rises = np.empty(len(bidders)), np.full(len(objects), -math.inf)
        measure_costs(rule, bidders, objects.take(chosen + step, axis=0, mode="clip"), beside)
        rises[chosen] = paid - beside
        _accumulate(rises[::step][:-1].copy(), needed)
        # An unsold object keeps a price of 0.
        prices[chosen] = np.maximum(prices[chosen], needed[::step][chosen])
    return prices


@kernel
def _accumulate(rises: Array, prices: Array) -> None:
    """A running sum that never falls below 0, with Kahan's compensation."""
    lost = 0.0
    for k in range(len(rises)):
        rise = rises[k] - lost
        prices[k + 1] = max(prices[k] + rise, 0.0)
        lost = prices[k + 1] - prices[k] - rise if prices[k + 1] else 0.0
