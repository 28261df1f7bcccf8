"""Prices to begin with. They decide the time taken, and never the answer."""

from collections.abc import Callable

import numpy as np

from .._core.geometry.metric import key_length
from .._core.layout import FREE, Array, Tree
from .._core.threads.run import Run
from .._cpu.pairs import CpuPairs
from .._cpu.trees.tree import build_trees
from .auction import Auction
from .costs import CostRule, PricedAssignment, measure_costs, unlimited
from .market import Market, drop_anchors, is_narrow, new_market, reach_of
from .reverse import turned

GROUP = 4


def coarse_start(
    rule: CostRule,
    bidders: Array,
    tree: Tree,
    solve: Callable[[CostRule, Array, Array], PricedAssignment],
    run: Run,
) -> Market:
    """Prices from the same problem on the means of groups, each carried to its points."""
    market, pairs = new_market(rule, bidders, tree, np.zeros(len(tree.points))), CpuPairs(run)
    if len(bidders) <= GROUP:
        return market
    few, many = (pairs.centres(points, GROUP) for points in (bidders, tree.points))
    anywhere = unlimited(rule)
    with run.aside():
        mate, _, _, prices = solve(anywhere, few, many)
    if np.median(pairs.lengths(rule.ball.norm, many, few, mate)) > key_length(*rule.ball):
        return market  # the radius makes it another problem
    group = np.arange(len(tree.points)) // GROUP
    owner, sample = pairs.invert(mate, len(many))[group], market._replace(bidders=few)
    drop_anchors(sample, owner)
    above = rises(sample._replace(rule=anywhere), few[owner], many[group])
    _set_prices(market, prices[group] + np.where(owner == FREE, 0.0, above))
    _set_prices(market, _highest_offers(market._replace(rule=anywhere), run))
    return market


def rises(market: Market, owners: Array, means: Array) -> Array:
    """How far each object's price should be over its group's, for them to tie at their anchor."""
    rule, objects = market.rule, market.tree.points
    anchors = owners + (reach_of(market) - 1) * (owners - means)
    at_mean, at_object, bend = np.zeros((3, len(objects)))
    measure_costs(rule, anchors, means, at_mean)
    measure_costs(rule, anchors, objects, at_object)
    if rule.power == 2 and not is_narrow(market):  # the group's bidders are spread out too
        measure_costs(rule, means, objects, bend)
    return at_mean - at_object + bend / 2


def _set_prices(market: Market, prices: Array) -> None:
    spare = len(prices) > len(market.bidders)
    market.prices[: len(prices)] = np.maximum(prices, 0.0) if spare else prices - prices.min()


def _highest_offers(market: Market, run: Run) -> Array:
    """What each object is worth to its keenest bidder. One priced higher holds up the rest."""
    forward = Auction(market, run)
    least = forward.find_least()
    rows, objects, costs, _ = forward.offers
    best = objects[np.arange(len(objects)), (costs + market.prices[objects]).argmin(axis=1)][rows]
    del forward, objects, costs
    return -turned(market, least, best, run).find_least()


def nearest_objects(rule: CostRule, bidders: Array, objects: Array, run: Run) -> PricedAssignment:
    """Each bidder's cheapest object at prices of 0. With none in reach, `paid` is infinite."""
    [(tree, order)] = build_trees([objects], run)
    auction = Auction(new_market(rule, bidders, tree, prices := np.zeros(len(objects))), run)
    least, (rows, candidates, costs, _) = auction.find_least(), auction.offers
    best = rows, costs.argmin(axis=1)[rows]
    return PricedAssignment(order.take(candidates[best], mode="clip"), costs[best], least, prices)
