"""Ends price wars by a reverse auction, in which the objects bid for the bidders
(Bertsekas, Castanon, Tsaknakis).

Where many offers tie, as in a cluster far tighter than epsilon, all their prices must rise in steps
of epsilon before one bidder too many can leave. In reverse, that cluster need not move.
"""

import math

import numpy as np

from .._core.layout import FREE, Array
from .._core.threads.run import Run
from .._cpu.trees.tree import fitted_tree
from .auction import Auction
from .costs import ROUNDING
from .market import Market, drop_anchors, new_market
from .offers import new_offers

_BUDGET = 1.0  # searches a head with little progress, after which the other side bids
_HASTY = 0.5  # that budget in the first phase, whose epsilon is a guess
_LONGER = 1.2  # each budget than the last, so that in the end one side has the time it needs
_PATIENCE = 5  # reversals in a later phase, after which its epsilon grows


def assign_all(auction: Auction, epsilon: float, first: bool = False) -> float:
    """Bid until every bidder has an object. Returns epsilon, which grows if that takes long.

    Later phases wait longer after each such setback, so that epsilon cannot rise and fall for ever.
    """
    budget, patience = (_HASTY, 0) if first else (_BUDGET, _PATIENCE + auction.setbacks)
    given, growth, void = epsilon, 2.0, False
    auction.bid(auction.free(), epsilon, budget)
    while len(auction.free()):
        void |= _reverse(auction, epsilon, budget)
        if patience or epsilon >= (max_cost := auction.max_cost()):
            budget, patience = _LONGER * budget, max(patience - 1, 0)
        elif len(auction.free()):
            epsilon, growth = min(growth * epsilon, max_cost), min(growth**1.4, 1e6)
        auction.bid(auction.free(), epsilon, budget)
    if void:
        auction.find_least(epsilon)  # a turn leaves the bidders with no offers
    auction.setbacks += epsilon > given and not first
    return epsilon


def turned(
    market: Market, values: Array, mate: Array, run: Run, limits: Array | float = math.inf
) -> Auction:
    """The reverse auction. A bidder's price in it is minus its value, and likewise an object's."""
    other = new_market(market.rule, market.tree.points, fitted_tree(market.bidders), -values)
    drop_anchors(other, mate)
    return Auction(other, run, limits)


def _reverse(forward: Auction, epsilon: float, budget: float) -> bool:
    """Let unsold objects cut their prices to win bidders. Returns whether any could."""
    market, assignment, prices = forward.market, forward.assignment, forward.prices
    floor = float(prices.min()) if len(prices) > len(assignment.mate) else -math.inf
    if not len(sellers := np.flatnonzero((assignment.owner == FREE) & (prices > floor))):
        return False
    free, values = forward.free(), assignment.paid + prices[assignment.mate]
    values[free] = forward.find_least(epsilon, free)
    del forward.offers  # prices will fall, so they are void, and they are most of the memory
    back = turned(market, values, assignment.mate, forward.run, -floor)
    back.assignment.mate[:], back.assignment.owner[:] = assignment.owner, assignment.mate
    back.assignment.paid[:], back.spacing = assignment.paid[assignment.owner], forward.spacing
    back.bid(sellers, epsilon, budget)
    mate, owner, paid, _ = back.assignment
    unsold = np.flatnonzero((mate == FREE) & (prices > floor))
    won = (mate != FREE) & (back.prices > -values)[mate]
    # A far bidder's rounding must fall on that bidder: in a low price, all others would feel it.
    rounding = np.maximum(ROUNDING * (paid + abs(back.prices[mate])) - epsilon, 0.0)
    prices[won] = (rounding - paid - back.prices[mate])[won]
    prices[unsold] = -back.find_least(epsilon, unsold)
    np.maximum(prices, floor, out=prices)
    if floor == -math.inf:
        prices -= prices.min()
    assignment.mate[:], assignment.owner[:] = owner, mate
    assignment.paid[:] = paid[owner]
    del back
    forward.offers = new_offers(market)
    drop_anchors(market, assignment.owner)
    return True
