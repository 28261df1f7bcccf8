"""Ends price wars by a reverse auction, in which the objects bid for the bidders
(Bertsekas, Castanon, Tsaknakis).

Where many offers tie, as in a cluster far tighter than epsilon, all their prices must rise in steps
of epsilon before one bidder too many can leave. In reverse, that cluster need not move.

two_way.py has reverse turns too, and could solve a plain sum with high penalties. This one exists
because it is built only for a stall and then dropped, so that a phase without one needs one tree,
one set of offers and no second turn. With the coarse start, which penalties have not, that makes a
plain sum 2 to 6 times as quick.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._core.layout import FREE, Array
from ..costs.source import Market
from ..prices import ROUNDING
from .bidding import Auction

_BUDGET = 1.0  # searches a head with little progress, after which the other side bids
_HASTY = 0.5  # that budget in the first phase, whose epsilon is a guess
_LONGER = 1.2  # each budget than the last, so that in the end one side has the time it needs
_PATIENCE = 5  # reversals in a later phase, after which its epsilon grows


class Patience:
    """The epsilon of one phase, and the budget of its bids. Both grow as the bids stall.

    A phase ends. No turn loses a pair, and at a fixed epsilon an auction needs only so many bids,
    since each raises a price by epsilon / 2 and prices cannot drift far apart (Bertsekas, 1988). A
    stall either doubles epsilon, which can happen only until `most`, or multiplies the budget by
    _LONGER. So in the end a turn has the budget to finish.

    The scaling ends too. A phase whose epsilon grew is a *setback*. Each gives every later phase
    one more stall before its epsilon may grow, so at last a phase at the epsilon that is wanted has
    the budget to finish.
    """

    def __init__(self, epsilon: float, first: bool, setbacks: int) -> None:
        self.epsilon, self._growth = epsilon, 2.0
        self.budget, self._turns = (_HASTY, 0) if first else (_BUDGET, _PATIENCE + setbacks)

    def stalled(self, most: Callable[[], float]) -> None:
        """`most` gives the greatest epsilon that is of use."""
        if self._turns or self.epsilon >= (limit := most()):
            self.budget, self._turns = _LONGER * self.budget, max(self._turns - 1, 0)
        else:
            self.epsilon = min(self._growth * self.epsilon, limit)
            self._growth = min(self._growth**1.4, 1e6)


def assign_all(auction: Auction, epsilon: float, first: bool = False) -> float:
    """Bid until every bidder has an object. Returns epsilon, which grows if that takes long."""
    phase, void = Patience(epsilon, first, auction.setbacks), False
    while len(auction.bid(auction.free(), phase.epsilon, phase.budget)):
        void |= _reverse(auction, phase.epsilon, phase.budget)
        if len(auction.free()):
            phase.stalled(auction.market.costs.max_cost)
    if void:
        auction.find_least(phase.epsilon)  # a turn leaves the bidders with no offers
    auction.setbacks += phase.epsilon > epsilon and not first
    return phase.epsilon


def turned(market: Market, values: Array, mate: Array) -> Market:
    """The reverse market. A bidder's price in it is minus its value, and likewise an object's."""
    other = market.costs.transposed().market(-values, market.run)
    other.follow(mate)
    return other


def _reverse(forward: Auction, epsilon: float, budget: float) -> bool:
    """Let unsold objects cut their prices to win bidders. Returns whether any could."""
    market, assignment, prices = forward.market, forward.assignment, forward.prices
    floor = float(prices.min()) if len(prices) > len(assignment.mate) else -math.inf
    if not len(sellers := np.flatnonzero((assignment.owner == FREE) & (prices > floor))):
        return False
    free, values = forward.free(), assignment.paid + prices[assignment.mate]
    values[free] = forward.find_least(epsilon, free)
    market.forget_offers()  # prices will fall, so they are void, and they are most of the memory
    back = Auction(turned(market, values, assignment.mate), -floor)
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
    market.follow(assignment.owner)
    return True
