"""First moves and first prices for the simplex. They decide its time, and never its answer."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._core.layout import FREE, Doubles, Integers
from ..._jit.compiler import kernel
from ..costs.anchors import rises
from ..costs.rule import unlimited
from ..costs.source import CostSource, Market, Offers, two_best
from ..costs.tree import SUM_GROUP, TreeCosts
from .basis import Entries, Transported, new_entries
from .network import TransportNetwork, enter, north_west

LOOSE = 1e-3  # From this eps, the moves of a coarser problem are often good enough at power 1.
# With at least this many sources and sinks, a sample of both is solved first.
_FEWEST_SAMPLED = 256
# With this many times as many sources as sinks, a sample of the sources gives the first prices.
_TALL = 3
# The greedy rounds stop once one leaves more than this share of its sources still waiting.
_PROGRESS = 0.9

# Its arguments are the costs, the amounts and the costs of leaving.
Solve = Callable[[CostSource, list[Integers], list[Doubles] | None], Transported]


def coarse_moves(network: TransportNetwork, market: Any, solve: Solve, eps: float) -> Entries:
    """First moves for points in a tree, from the same problem on the means of small groups.

    It also sets the market's prices.
    """
    sets, rule, spare = market.costs.points, market.costs.rule, len(network.leave_a) > 0
    groups = [SUM_GROUP if 3 * len(points) > network.sources else 1 for points in sets]
    firsts = [np.arange(0, len(x), group) for x, group in zip(sets, groups, strict=True)]
    fine = [network.supply[: network.sources], network.demand[: network.sinks]]
    amounts = [np.add.reduceat(x, at) for x, at in zip(fine, firsts, strict=True)]

    def means(values: Doubles, side: int) -> Doubles:
        shares = fine[side] / np.repeat(amounts[side], groups[side])[: len(values)]
        mean = np.add.reduceat((values.T * shares).T, firsts[side])
        # The mean of equal points must be that point, or costs of 0 would become rounding errors.
        low, high = (pick.reduceat(values, firsts[side]) for pick in (np.minimum, np.maximum))
        return np.ascontiguousarray(np.clip(mean, low, high))

    few, many = means(sets[0], 0), means(sets[1], 1)
    leaving = [means(network.leave_a, 0), means(network.leave_b, 1)] if spare else None
    coarse, values, duals = solve(TreeCosts(rule, few, many), amounts, leaving)
    owner, group = np.full(len(many), FREE, np.int32), np.arange(network.sinks) // groups[1]
    owner[coarse.sink] = coarse.source
    view = market.view._replace(rule=unlimited(rule), bidders=few)
    above = rises(view, few[owner[group]], many[group])
    prices = np.where(owner[group] == FREE, 0.0, above) - duals[group]
    if eps >= LOOSE and rule.power == 1 and len(coarse.cost):
        # The most that a coarse source would pay is a smooth price, and may prove the moves.
        mates = np.full(len(few), FREE, np.int32)
        mates[coarse.source] = coarse.sink * groups[1]
        turned = TreeCosts(unlimited(rule), sets[1], few).market(-values, market.run)
        turned.follow(mates)
        prices = -turned.find_least(eps / 4 * np.average(coarse.cost, weights=coarse.amount + 0.0))
    market.prices[:] = np.maximum(prices, -network.leave_b) if spare else prices
    order = np.lexsort((coarse.sink, coarse.source))
    return north_west(fine, coarse.at(order), firsts)


def greedy_moves(network: TransportNetwork, market: Market, solve: Solve) -> Entries:
    """For any costs, by letting each source in turn fill its best offers. It also sets the prices.

    A sink that is full gets an infinite price, and the sources that have more to send search again.
    """
    (n, m), spare = market.costs.shape, len(network.leave_a) > 0
    guess, limits = _first_prices(network, market, solve), np.full(n, math.inf)
    # With a quota all that can be moved is, and the first plan keeps the cheapest part of that.
    if spare and not network.quota and network.leave_b[0] < math.inf:  # Otherwise sinks must fill.
        limits[:] = network.leave_a
    market.prices[:] = guess
    left = [network.supply[:n].copy(), network.demand[:m].copy()]
    entries, count, waiting, before = new_entries(n + m), 0, np.arange(n), math.inf
    while 0 < len(waiting) <= _PROGRESS * before and left[1].any():
        market.find_least(0.0, waiting)
        view, offers, before = market.view, market.offers, len(waiting)
        count = _fill_offers(view.prices, offers, waiting, limits, left[0], left[1], entries, count)
        waiting = waiting[(left[0][waiting] > 0) & (offers.others[waiting] < limits[waiting])]
    market.prices[:] = guess
    # The sources that must still be moved go to any sinks with room. The simplex will mend that.
    ends = np.flatnonzero(left[0] * (limits == math.inf)), np.flatnonzero(left[1])
    rest, none = [left[0][ends[0]], left[1][ends[1]]], np.zeros(1, np.int32)
    whole = Entries(none, none, np.array([min(rest[0].sum(), rest[1].sum())]), np.zeros(1))
    i, j, amount, cost = north_west(rest, whole, [np.zeros(1, np.int64)] * 2)
    last = ends[0][i].astype(np.int32), ends[1][j].astype(np.int32), amount, cost
    return Entries(*(np.r_[x[:count], y] for x, y in zip(entries, last, strict=True)))


def _first_prices(network: TransportNetwork, market: Market, solve: Solve) -> Doubles:
    costs, (n, m), spare = market.costs, market.costs.shape, len(network.leave_a) > 0
    if n < _TALL * m:
        if spare:
            return np.zeros(m)
        guesses = [costs.first_prices(market.run)]
        if costs.is_held and not costs.forbids and min(n, m) >= _FEWEST_SAMPLED:
            guesses.append(_sampled_prices(network, market, solve))
            return max(guesses, key=lambda prices: _proved_by(prices, network, market))
        return guesses[0]
    sample = np.arange(0, n, SUM_GROUP)
    amounts = [np.add.reduceat(network.supply[:n], sample), network.demand[:m]]
    leaving = [network.leave_a[sample], network.leave_b] if spare else None
    return -solve(costs.part(sample, slice(None)), amounts, leaving)[2]


def _sampled_prices(network: TransportNetwork, market: Market, solve: Solve) -> Doubles:
    """Prices from the problem on every fourth source and sink. They suit costs that are smooth."""
    costs, samples = market.costs, [np.arange(0, size, SUM_GROUP) for size in market.costs.shape]
    amounts = list(map(np.add.reduceat, (network.supply, network.demand), samples))
    sampled = costs.part(slice(None, None, SUM_GROUP), slice(None))
    duals = solve(sampled.part(slice(None), samples[1]), amounts, None)[1]
    least = sampled.transposed().market(duals.max() - duals, market.run).find_least()
    return least.max() - least


def _proved_by(prices: Doubles, network: TransportNetwork, market: Market) -> float:
    """The lower bound on the total that some prices give."""
    least = market.costs.market(prices, market.run).find_least()
    return float((least * network.supply).sum() - (prices * network.demand).sum())


@kernel
def _fill_offers(
    prices: Doubles,
    offers: Offers,
    sources: Integers,
    limits: Doubles,
    supply: Integers,
    demand: Integers,
    entries: Entries,
    count: int,
) -> int:
    """Add moves to the first `count` entries, and return their new count."""
    for k in range(len(sources)):
        i = sources[k]
        while supply[i]:
            lane, best, _ = two_best(prices, offers, i)
            if not best < limits[i]:
                break
            j = offers.objects[i, lane]
            sent = min(supply[i], demand[j])
            supply[i], demand[j] = supply[i] - sent, demand[j] - sent
            count = enter(entries, count, i, j, sent, offers.costs[i, lane])
            if not demand[j]:
                prices[j] = math.inf
    return count
