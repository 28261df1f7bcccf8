"""Ends price wars, by letting the objects bid for the bidders (Bertsekas, Castanon, Tsaknakis).

Where many offers tie, as in a cluster far tighter than the increment, all of them must rise by
increments before one bidder too many can leave. Turned round, that cluster need not move.
"""

import math

import numpy as np

from .._core.layout import FREE, Array
from .._core.run import Run
from .._cpu.trees.tree import fitted_tree
from .auction import Auction
from .costs import ROUNDING
from .market import Market, drop_anchors, new_market
from .offers import new_offers

_BUDGET = 1.0  # searches a head with little progress, after which the other side bids
_HASTY = 0.5  # the same in the first round, whose step is a guess
_LONGER = 1.2  # each turn than the last, so that in the end one side has the time it needs
_PATIENCE = 5  # turns of a later round, after which its step grows


def settle(auction: Auction, step: float, first: bool = False) -> float:
    """Bid until every bidder has an object. Returns the step, which grows if that takes long.

    Later rounds wait longer after each such setback, so that the steps cannot go round for ever.
    """
    budget, patience = (_HASTY, 0) if first else (_BUDGET, _PATIENCE + auction.setbacks)
    given, growth, void = step, 2.0, False
    auction.bid(auction.free(), step, budget)
    while len(auction.free()):
        void |= _reverse(auction, step, budget)
        if patience or step >= (dearest := auction.dearest()):
            budget, patience = _LONGER * budget, max(patience - 1, 0)
        elif len(auction.free()):
            step, growth = min(growth * step, dearest), min(growth**1.4, 1e6)
        auction.bid(auction.free(), step, budget)
    if void:
        auction.survey(step)  # a turn leaves the bidders with no offers
    auction.setbacks += step > given and not first
    return step


def turned(market: Market, values: Array, mate: Array, run: Run) -> Auction:
    """The objects as bidders. One that can win a bidder for x in all is worth a price of -x."""
    other = new_market(market.tariff, market.tree.points, fitted_tree(market.bidders), -values)
    drop_anchors(other, mate)
    return Auction(other, run)


def _reverse(forward: Auction, step: float, budget: float) -> bool:
    """The free objects cut their prices to win bidders. False if all are at the floor."""
    market, book, prices = forward.market, forward.book, forward.prices
    floor = float(prices.min()) if len(prices) > len(book.mate) else -math.inf
    if not len(sellers := np.flatnonzero((book.owner == FREE) & (prices > floor))):
        return False
    free, values = forward.free(), book.paid + prices[book.mate]
    values[free] = forward.survey(step, free)
    del forward.offers  # prices will fall, so they are void, and they are most of the memory
    back = turned(market, values, book.mate, forward.run)
    back.book.mate[:], back.book.owner[:] = book.owner, book.mate
    back.book.paid[:], back.scale = book.paid[book.owner], forward.scale
    back.bid(sellers, step, budget, limit=-floor)
    mate, owner, paid, _ = back.book
    unsold = np.flatnonzero((mate == FREE) & (prices > floor))
    won = (mate != FREE) & (back.prices > -values)[mate]
    # A far bidder's rounding must fall on that bidder: in a low price, all others would feel it.
    rounding = np.maximum(ROUNDING * (paid + abs(back.prices[mate])) - step, 0.0)
    prices[won] = (rounding - paid - back.prices[mate])[won]
    prices[unsold] = -back.survey(step, unsold)
    np.maximum(prices, floor, out=prices)
    if floor == -math.inf:
        prices -= prices.min()
    book.mate[:], book.owner[:] = owner, mate
    book.paid[:] = paid[owner]
    del back
    forward.offers = new_offers(market)
    drop_anchors(market, book.owner)
    return True
