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
from .market import Market, drop_anchors, new_market
from .offers import new_offers

_BUDGET = 1.0  # searches a head with little progress, after which the other side bids
_LONGER = 1.2  # each turn than the last, so that in the end one side has the time it needs


def settle(auction: Auction, step: float) -> None:
    """Bid until every bidder has an object."""
    budget = _BUDGET
    auction.bid(auction.free(), step, budget=budget)
    while len(free := auction.free()):
        _reverse(auction, free, step, budget)
        budget *= _LONGER
        auction.bid(auction.free(), step, budget=budget)
    if budget > _BUDGET:
        auction.survey(step)  # for the bidders whose offers a turn made void


def turned(market: Market, values: Array, mate: Array, run: Run) -> Auction:
    """The objects as bidders. One that can win a bidder for x in all is worth a price of -x."""
    other = new_market(market.tariff, market.tree.points, fitted_tree(market.bidders), -values)
    drop_anchors(other, mate)
    return Auction(other, run)


def _values(auction: Auction, free: Array, step: float) -> Array:
    """What each bidder pays in all, or if it is one of these free ones, the least it could."""
    auction.search(free, step)
    auction.review(math.inf)
    mate, _, paid, _ = auction.book
    values = np.where(mate == FREE, math.inf, paid + auction.prices[mate])
    values[free] = auction.least[free]
    return values


def _reverse(forward: Auction, free: Array, step: float, budget: float) -> None:
    """The free objects cut their prices, though not below the floor, to win bidders."""
    market, book, prices = forward.market, forward.book, forward.prices
    floor = float(prices.min()) if len(prices) > len(book.mate) else -math.inf
    if not len(sellers := np.flatnonzero((book.owner == FREE) & (prices > floor))):
        return
    values = _values(forward, free, step)
    del forward.offers  # prices will fall, so they are void, and they are most of the memory
    back = turned(market, values, book.mate, forward.run)
    back.book.mate[:], back.book.owner[:] = book.owner, book.mate
    back.book.paid[:], back.scale = book.paid[book.owner], forward.scale
    back.bid(sellers, step, budget=budget, limit=-floor)
    free = np.flatnonzero((back.book.mate == FREE) & (prices > floor))
    prices[:] = np.maximum(-_values(back, free, step), floor)
    if floor == -math.inf:
        prices -= prices.min()
    book.mate[:], book.owner[:] = back.book.owner, back.book.mate
    book.paid[:] = back.book.paid[book.mate]
    del back
    forward.offers = new_offers(market)
    drop_anchors(market, book.owner)
