"""Transport from coarse to fine, with the arcs that the auction's search finds.

The same problem on the means of groups gives a first plan and first prices. Each source gets its 16
cheapest sinks at those. After the simplex, a new search gives the duals that prove a lower bound,
and any arcs that would lower the cost. Only O(n + m) arcs are listed at a time.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.layout import FREE, Array
from ..._core.threads.run import Run
from ..._cpu.trees.order import spatial_orders
from ..._cpu.trees.tree import fitted_tree
from ..auction import Auction
from ..costs import ROUNDING, CostRule, unlimited
from ..market import Market, drop_anchors, new_market
from ..starts import GROUP, rises
from .basis import Entries
from .network import (
    Network,
    all_arcs,
    least_values,
    new_network,
    north_west,
    spare_arcs,
    with_offers,
)
from .patches import improve
from .pricing import Arcs

MOST_PAIRS = 20_000  # of a problem whose arcs are all listed
_COARSE_EPS = 1e-9  # a rougher plan costs the finer problem more than it saves
_MOST_ARCS = 20  # for each point, from which the dearer half are dropped


class Transported(NamedTuple):
    """The moves between the two sets, and duals that hold for every pair."""

    entries: Entries
    dual_a: Array
    dual_b: Array


def transport(
    rule: CostRule,
    sets: list[Array],
    amounts: list[Array],
    leaving: list[Array] | None,
    eps: float,
    run: Run,
) -> Transported:
    """The cheapest plan for whole amounts above 0, to within 1 + eps.

    `leaving` has what it costs to leave a unit of each point, which may be infinite on one side if
    there is no radius. Without it, the two sides have the same total.
    """
    if len(sets[0]) < len(sets[1]):  # each source lists only a few sinks
        (i, j, *rest), u, v = transport(
            rule, sets[::-1], amounts[::-1], leaving and leaving[::-1], eps, run
        )
        return Transported(Entries(j, i, *rest), v, u)
    if len(sets[0]) * len(sets[1]) <= MOST_PAIRS:
        return _at_once(new_network(rule, sets, amounts, leaving), run)
    with run.stage("trees"):
        orders = spatial_orders(sets, run, GROUP)
    sets, amounts = ([x[0][orders[0]], x[1][orders[1]]] for x in (sets, amounts))
    leaving = leaving and [leaving[0][orders[0]], leaving[1][orders[1]]]
    (i, j, *rest), u, v = _by_searches(new_network(rule, sets, amounts, leaving), eps, run)
    duals = np.empty_like(u), np.empty_like(v)
    duals[0][orders[0]], duals[1][orders[1]] = u, v
    return Transported(Entries(orders[0][i], orders[1][j], *rest), *duals)


def _at_once(network: Network, run: Run) -> Transported:
    arcs, entries = all_arcs(network)
    potentials = np.zeros(len(network.supply) + len(network.demand))
    with run.stage("pivots"):
        fresh_total = math.inf
        while True:
            entries = improve(arcs, entries, potentials, 0.0, run, patches=False)
            prices, total = _prices(network, potentials), _dot(entries.cost, entries.amount)
            if not (2 * total < fresh_total and _too_high(network, prices, entries)):
                break
            potentials[:], fresh_total = 0.0, total
    least = np.empty(len(network.a))
    least_values(arcs, prices, least)
    least = np.minimum(least, network.leave_a) if len(network.leave_a) else least
    return Transported(_between_points(network, entries), least, -prices)


def _by_searches(network: Network, eps: float, run: Run) -> Transported:
    (n, m), spare = (len(network.a), len(network.b)), len(network.leave_a) > 0
    supply, demand, arcs = network.supply[:n], network.demand[:m], spare_arcs(network)
    market = new_market(network.rule, network.a, fitted_tree(network.b), np.zeros(m))
    entries = _coarse_start(network, market, run)
    auction = Auction(market, run, network.leave_a if spare else math.inf)
    potentials, whole = np.zeros(len(network.supply) + len(network.demand)), float(supply.sum())
    last, guessed, fresh_total = math.inf, True, math.inf
    while True:
        moves, owner = _between_points(network, entries), np.full(m, FREE, np.int32)
        owner[moves.sink] = moves.source
        drop_anchors(market, owner)
        if not (total := _dot(entries.cost, entries.amount)):
            return Transported(moves, np.zeros(n), np.zeros(m))
        tolerance = eps / 4 * total / whole
        least, prices = auction.find_least(tolerance), auction.prices
        gap = total - _dot(least, supply) + _dot(prices, demand)
        rounding = 2 * ROUNDING * (total + _dot(abs(prices), demand))
        run.counts["phases"] += 1
        run.report(lower=max(total - gap, 0.0) / whole, upper=total / whole, unmatched=0)
        if gap + rounding <= eps * (total - gap):
            break
        if guessed:
            potentials[:n], potentials[len(network.supply) :][:m] = -least, -prices
        # Arcs are dropped only after a gain, so that the rounds cannot go in a circle.
        crowded = len(arcs.sink) > _MOST_ARCS * (n + m) and total < last
        with run.stage("arcs"):
            bar = _median_reduced_cost(arcs, potentials) if crowded else math.inf
            arcs, new = with_offers(network, arcs, auction.offers, potentials, bar)
        if not guessed and (gap <= rounding or not (new or total < last)):
            if not (2 * total < fresh_total and _too_high(network, prices, entries)):
                break
            potentials[:], fresh_total = 0.0, total
        with run.stage("pivots"):
            entries = improve(arcs, entries, potentials, tolerance, run, patches=True)
        prices[:], last, guessed = _prices(network, potentials), min(total, last), False
    return Transported(moves, least, -prices)


def _too_high(network: Network, prices: Array, entries: Entries) -> bool:
    """Whether the prices are higher than any need be, and so have too few digits left.

    No price need be over the sum of the costs of the plan's entries. But a guess, or an arc that
    has since left the plan, may have lifted a whole part of it. The simplex then goes on from
    potentials of 0. It does so again only if the total has halved, so that it ends.
    """
    whole = float(network.supply[: len(network.a)].sum())
    return _dot(abs(prices), network.demand[: len(prices)]) > float(entries.cost.sum()) * whole


def _dot(values: Array, amounts: Array) -> float:
    return float((values * amounts).sum())


def _median_reduced_cost(arcs: Arcs, potentials: Array) -> float:
    sources, some = len(arcs.first) - 1, np.arange(0, len(arcs.sink), len(arcs.sink) // 999 + 1)
    tails = arcs.first.searchsorted(some, "right") - 1
    reduced = arcs.cost[some] + potentials[tails] - potentials[sources + arcs.sink[some]]
    return float(np.median(reduced))


def _between_points(network: Network, entries: Entries) -> Entries:
    if not len(network.leave_a):
        return entries
    real = (entries.source < len(network.a)) & (entries.sink < len(network.b))
    return Entries(*(part[real] for part in entries))


def _prices(network: Network, potentials: Array) -> Array:
    """The sinks' prices. The potentials are first moved to where they keep the most digits."""
    sinks = potentials[len(network.supply) :]
    if len(network.leave_a):
        potentials -= sinks[-1]
        return np.maximum(-sinks[:-1], -network.leave_b)
    order = sinks.argsort()
    weights = network.demand[order].cumsum()
    potentials -= sinks[order[weights.searchsorted(weights[-1] // 2)]]
    return -sinks


def _coarse_start(network: Network, market: Market, run: Run) -> Entries:
    """A first plan, from the problem on the means of groups. It also sets the market's prices."""
    sets, spare = [network.a, network.b], len(network.leave_a) > 0
    groups = [GROUP if 3 * len(points) > len(network.a) else 1 for points in sets]
    firsts = [np.arange(0, len(x), group) for x, group in zip(sets, groups, strict=True)]
    fine = network.supply[: len(sets[0])], network.demand[: len(sets[1])]
    amounts = [np.add.reduceat(x, at) for x, at in zip(fine, firsts, strict=True)]

    def means(values: Array, side: int) -> Array:
        shares = fine[side] / np.repeat(amounts[side], groups[side])[: len(values)]
        mean = np.add.reduceat((values.T * shares).T, firsts[side])
        # The mean of equal points must be that point, or costs of 0 would become rounding errors.
        low, high = (pick.reduceat(values, firsts[side]) for pick in (np.minimum, np.maximum))
        return np.clip(mean, low, high)

    few, many = np.ascontiguousarray(means(sets[0], 0)), np.ascontiguousarray(means(sets[1], 1))
    leaving = [means(network.leave_a, 0), means(network.leave_b, 1)] if spare else None
    with run.aside():
        coarse, _, duals = transport(network.rule, [few, many], amounts, leaving, _COARSE_EPS, run)
    owner, group = np.full(len(many), FREE, np.int32), np.arange(len(sets[1])) // groups[1]
    owner[coarse.sink] = coarse.source
    above = rises(
        market._replace(rule=unlimited(network.rule), bidders=few), few[owner[group]], many[group]
    )
    prices = np.where(owner[group] == FREE, 0.0, above) - duals[group]
    market.prices[: len(prices)] = np.maximum(prices, -network.leave_b) if spare else prices
    if spare:
        coarse = _with_what_is_left(coarse, amounts, int(network.supply[-1]))
        firsts = [np.append(at, len(points)) for at, points in zip(firsts, sets, strict=True)]
    order = np.lexsort((coarse.sink, coarse.source))
    return north_west(network, Entries(*(part[order] for part in coarse)), firsts)


def _with_what_is_left(moves: Entries, amounts: list[Array], spare_supply: int) -> Entries:
    """A plan with its entries of the spare source and sink. Their costs are not filled in."""
    (n, m), left = map(len, amounts), [side.copy() for side in amounts]
    np.subtract.at(left[0], moves.source, moves.amount)
    np.subtract.at(left[1], moves.sink, moves.amount)
    sources = np.r_[moves.source, np.arange(n), np.full(m + 1, n)].astype(np.int32)
    sinks = np.r_[moves.sink, np.full(n, m), np.arange(m + 1)].astype(np.int32)
    amount = np.r_[moves.amount, left[0], left[1], spare_supply - left[1].sum()]
    return Entries(sources, sinks, amount, np.zeros(len(amount)))
