"""Solves a transport while listing only a few arcs at a time, which the market's searches find.

It begins with a guessed plan and guessed prices, and lists each source's 16 cheapest sinks at those
prices. The simplex then finds the best plan on the listed arcs. A new search gives duals that prove
a lower bound, and finds any other arcs that would lower the cost. This repeats until the bound is
close enough. Only O(n + m) arcs are listed at any time.
"""

import math

import numpy as np

from ..._core.layout import FREE, Doubles, Integers
from ..._core.threads.run import Run
from ..bounds import quantile
from ..costs.source import CostSource, Market
from ..costs.tree import TreeCosts
from ..prices import ROUNDING
from .basis import Entries, Transported
from .network import (
    TransportNetwork,
    all_arcs,
    first_plan,
    least_values,
    new_network,
    spare_arcs,
    with_offers,
)
from .patches import improve
from .pricing import Arcs
from .staircase import along_staircase
from .starts import LOOSE, coarse_moves, greedy_moves

ALL_ARCS_UP_TO = 20_000  # A problem with at most this many pairs has all its arcs listed at once.
_COARSE_EPS = 1e-9  # A rougher coarse plan would cost the finer problem more time than it saves.
# Once there are this many arcs for each point, the more expensive half are dropped.
_MOST_ARCS = 20
# At power 1, very many pivots gain almost nothing. With so many sources, those that gain less than
# this share of the mean gap wait until more arcs are listed.
_MANY_SOURCES, _HASTE = 3000, 0.06


def transport(
    costs: CostSource,
    amounts: list[Integers],
    leaving: list[Doubles] | None,
    eps: float,
    run: Run,
    quota: int = 0,
    start: Entries | None = None,
) -> Transported:
    """The cheapest plan for whole amounts above 0, to within 1 + eps.

    `leaving` has what it costs to leave a unit of each point, which may be infinite on one side.
    Without it, the two sides have the same total.

    With a `quota`, exactly so much moves, and leaving is free. If some pairs are forbidden and
    some amount has to move, `start` must be allowed moves of at least that amount.
    """
    if leaving is None and (found := along_staircase(costs, amounts, eps, run)):
        return found
    (n, m), in_a_tree = costs.shape, isinstance(costs, TreeCosts)
    # Each source lists only a few sinks, so the larger side should be the sources. A matrix is
    # worth turning only if it is much the larger, and its sources must each reach several sinks.
    if n < m if in_a_tree else 2 * n < m and amounts[0].max(initial=0) > 1:
        turned = costs.transposed(), amounts[::-1], leaving and leaving[::-1]
        moves, u, v = transport(*turned, eps, run, quota, start and start.turned())
        return Transported(moves.turned(), v, u)
    if n * m <= ALL_ARCS_UP_TO and not start:
        return _at_once(new_network(amounts, leaving, quota), costs, run)
    costs, orders = costs.ordered(run)
    amounts = [amounts[0][orders[0]], amounts[1][orders[1]]]
    leaving = leaving and [leaving[0][orders[0]], leaving[1][orders[1]]]
    network = new_network(amounts, leaving, quota)

    coarse_eps = 0.7 * eps if eps >= LOOSE else _COARSE_EPS

    def solve_coarse(
        few: CostSource, sums: list[Integers], left: list[Doubles] | None
    ) -> Transported:
        with run.aside():
            moves, u, v = transport(few, sums, left, coarse_eps, run, quota)
        shift = v.max() if quota else 0.0  # A sink that has room must have a price of 0.
        return Transported(moves, u + shift, v - shift)

    market = costs.market(np.zeros(m), run)
    if start:
        ranks = [order.argsort().astype(np.int32) for order in orders]
        moves = start.renumbered(*ranks)
    elif in_a_tree:
        moves = coarse_moves(network, market, solve_coarse, eps)
    else:
        moves = greedy_moves(network, market, solve_coarse)
    moves, u, v = by_searches(network, market, moves, eps)
    duals = np.empty_like(u), np.empty_like(v)
    duals[0][orders[0]], duals[1][orders[1]] = u, v
    return Transported(moves.renumbered(*orders), *duals)


def _at_once(network: TransportNetwork, costs: CostSource, run: Run) -> Transported:
    """Solve a small transport by listing all its arcs."""
    arcs, entries = all_arcs(network, costs, run)
    potentials = np.zeros(len(network.supply) + len(network.demand))
    with run.stage("pivots"):
        fresh_total = math.inf
        while True:
            entries = improve(arcs, entries, potentials, 0.0, run, patches=False)
            prices, total = _prices(network, potentials), _dot(entries.cost, entries.amount)
            if not (2 * total < fresh_total and _too_high(network, prices, entries)):
                break
            potentials[:], fresh_total = 0.0, total
    least = np.empty(network.sources)
    least_values(arcs, prices, least)
    moves = _between_points(network, entries)
    return Transported(moves, _or_left(network, least), -prices)


def _or_left(network: TransportNetwork, least: Doubles) -> Doubles:
    """Each source's least value, when leaving its mass behind is also a choice.

    With a quota, leaving a unit is worth as much as the most expensive unit that has to move.
    """
    if network.quota:
        return np.minimum(least, quantile(least, network.supply[:-1], network.quota))
    return np.minimum(least, network.leave_a) if len(network.leave_a) else least


def finish_exactly(market: Market, mate: Integers, quota: int = 0) -> Transported:
    """The exact least sum, starting from an auction's pairs and its nearly optimal prices.

    With a quota, only so many pairs are wanted, and the auction has made at least as many.
    """
    (n, m), sources = market.costs.shape, np.flatnonzero(mate != FREE).astype(np.int32)
    leaving = [np.full(n, 0.0 if quota else math.inf), np.zeros(m)] if n < m or quota else None
    network = new_network([np.ones(n, np.int64), np.ones(m, np.int64)], leaving, quota)
    sinks, ones = mate[sources].astype(np.int32), np.ones(len(sources), np.int64)
    return by_searches(network, market, Entries(sources, sinks, ones, np.empty(len(ones))), 0.0)


def by_searches(
    network: TransportNetwork, market: Market, moves: Entries, eps: float
) -> Transported:
    """The cheapest plan, from some first moves and the market's prices."""
    (n, m), prices, run = market.costs.shape, market.prices, market.run
    supply, demand, arcs = network.supply[:n], network.demand[:m], spare_arcs(network)
    entries = first_plan(network, market.costs, moves)
    potentials, whole = np.zeros(len(network.supply) + len(network.demand)), float(supply.sum())
    last, guessed, fresh_total, hasty = math.inf, True, math.inf, False
    costs = market.costs
    many_ties = n >= _MANY_SOURCES and isinstance(costs, TreeCosts) and costs.rule.power == 1
    while True:
        moves, owner = _between_points(network, entries), np.full(m, FREE, np.int32)
        owner[moves.sink] = moves.source
        market.follow(owner)
        if not (total := _dot(entries.cost, entries.amount)):
            least, prices = np.zeros(n), np.zeros(m)
            break
        tolerance = eps / 4 * total / whole
        least = _or_left(network, market.find_least(tolerance))
        level = float(least.max()) if network.quota else 0.0
        gap = total - _dot(least - level, supply) - level * network.quota + _dot(prices, demand)
        rounding = 2 * ROUNDING * (total + _dot(abs(prices), demand))
        run.counts["phases"] += 1
        run.report(lower=max(total - gap, 0.0) / whole, upper=total / whole, unmatched=0)
        if gap + rounding <= eps * (total - gap):
            break
        if market.costs.whole:  # With whole potentials too, the simplex rounds nothing.
            rounding = 0.0
        if guessed:
            potentials[:n], potentials[len(network.supply) :][:m] = -least, -prices
            potentials[-1] -= level
            potentials = np.rint(potentials) if market.costs.whole else potentials
        # Arcs are dropped only after a gain, so that the rounds cannot go in a circle.
        crowded = len(arcs.sink) > _MOST_ARCS * (n + m) and total < last
        with run.stage("arcs"):
            bar = _median_reduced_cost(arcs, potentials) if crowded else math.inf
            arcs, new = with_offers(network, arcs, market.offers, potentials, bar)
        stalled = not (new or total < last)
        if not guessed and (gap <= rounding or (stalled and not hasty)):
            if not (2 * total < fresh_total and _too_high(network, prices, entries)):
                break
            potentials[:], fresh_total = 0.0, total
        with run.stage("pivots"):
            hasty = many_ties and not stalled and _HASTE * gap / whole > tolerance
            enough = _HASTE * gap / whole if hasty else tolerance
            entries = improve(arcs, entries, potentials, enough, run, patches=True)
        prices[:], last, guessed = _prices(network, potentials), min(total, last), False
    return Transported(moves, least, -prices)


def _too_high(network: TransportNetwork, prices: Doubles, entries: Entries) -> bool:
    """Whether the prices are higher than any need be, and so have too few digits left.

    No price need be over the sum of the costs of the plan's entries. But a guess, or an arc that
    has since left the plan, may have lifted a whole part of it. The simplex then goes on from
    potentials of 0. It does so again only if the total has halved, so that it ends.
    """
    whole = float(network.supply[: network.sources].sum())
    return _dot(abs(prices), network.demand[: len(prices)]) > float(entries.cost.sum()) * whole


def _dot(values: Doubles, amounts: Integers) -> float:
    return float((values * amounts).sum())


def _median_reduced_cost(arcs: Arcs, potentials: Doubles) -> float:
    sources, some = len(arcs.first) - 1, np.arange(0, len(arcs.sink), len(arcs.sink) // 999 + 1)
    tails = arcs.first.searchsorted(some, "right") - 1
    reduced = arcs.cost[some] + potentials[tails] - potentials[sources + arcs.sink[some]]
    return float(np.median(reduced))


def _between_points(network: TransportNetwork, entries: Entries) -> Entries:
    """The entries that touch no spare node."""
    if not len(network.leave_a):
        return entries
    real = (entries.source < network.sources) & (entries.sink < network.sinks)
    return entries.at(real)


def _prices(network: TransportNetwork, potentials: Doubles) -> Doubles:
    """The sinks' prices. The potentials are first moved to where they keep the most digits."""
    sinks = potentials[len(network.supply) :]
    if len(network.leave_a):
        potentials -= potentials[network.sources] if network.quota else sinks[-1]
        return np.maximum(-sinks[:-1], -network.leave_b)
    order = sinks.argsort()
    weights = network.demand[order].cumsum()
    potentials -= sinks[order[weights.searchsorted(weights[-1] // 2)]]
    return -sinks
