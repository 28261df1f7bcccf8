"""Guesses the first prices for points in a tree. They affect the time, and never the answer."""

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
    """A market whose prices come from solving the same problem on the means of small groups."""
    market, pairs, rule = costs.market(np.zeros(costs.shape[1]), run), CpuPairs(run), costs.rule
    if costs.shape[0] <= SUM_GROUP:
        return market
    few, many = (pairs.centres(points, SUM_GROUP) for points in costs.points)
    anywhere = unlimited(rule)
    with run.aside():
        mate, _, _, prices = solve(TreeCosts(anywhere, few, many))
    if np.median(pairs.lengths(rule.ball.norm, many, few, mate)) > key_length(*rule.ball):
        # Most of the coarse pairs are longer than the radius, so their prices are no guide.
        return market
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
    """The most that any bidder would pay for each object.

    An object with a higher price than that would delay the auction.
    """
    least = market.find_least()
    best = market.best_offers()[0]
    market.forget_offers()
    return -turned(market, least, best).find_least()
