"""Prices to begin with, for points in a tree. They decide the time taken, and never the answer."""

from collections.abc import Callable

import numpy as np

from ..._core.geometry.metric import key_length
from ..._core.layout import FREE, Array
from ..._core.threads.run import Run
from ..._cpu.pairs import CpuPairs
from ..costs.anchors import rises
from ..costs.rule import unlimited
from ..costs.source import Market
from ..costs.tree import SUM_GROUP, TreeCosts
from ..prices import PricedAssignment
from .reverse import turned


def coarse_start(
    costs: TreeCosts, solve: Callable[[TreeCosts], PricedAssignment], run: Run
) -> Market:
    """Prices from the same problem on the means of groups, each carried to its points."""
    market, pairs, rule = costs.market(np.zeros(costs.shape[1]), run), CpuPairs(run), costs.rule
    if costs.shape[0] <= SUM_GROUP:
        return market
    few, many = (pairs.centres(points, SUM_GROUP) for points in costs.points)
    anywhere = unlimited(rule)
    with run.aside():
        mate, _, _, prices = solve(TreeCosts(anywhere, few, many))
    if np.median(pairs.lengths(rule.ball.norm, many, few, mate)) > key_length(*rule.ball):
        return market  # the radius makes it another problem
    group = np.arange(costs.shape[1]) // SUM_GROUP
    owner, sample = pairs.invert(mate, len(many))[group], market.for_bidders(few, anywhere)
    sample.follow(owner)
    above = rises(sample.view, few[owner], many[group])
    _set_prices(market, prices[group] + np.where(owner == FREE, 0.0, above))
    _set_prices(market, _highest_offers(market.for_bidders(costs.points[0], anywhere)))
    return market


def _set_prices(market: Market, prices: Array) -> None:
    spare = len(prices) > market.costs.shape[0]
    market.prices[:] = np.maximum(prices, 0.0) if spare else prices - prices.min()


def _highest_offers(market: Market) -> Array:
    """What each object is worth to its keenest bidder. One priced higher holds up the rest."""
    least = market.find_least()
    best = market.best_offers()[0]
    market.forget_offers()
    return -turned(market, least, best).find_least()
