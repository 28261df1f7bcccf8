"""Ends price wars by a reverse auction, in which the objects bid for the bidders.

The method is that of Bertsekas, Castanon and Tsaknakis. A price war arises where many offers tie,
as in a cluster that is far tighter than epsilon. All their prices must rise in steps of epsilon
before one surplus bidder will leave. In a reverse auction, an unsold object lowers its price
instead, and the cluster's prices need not move.

two_way.py also runs reverse auctions, and could solve a sum without penalties if it were given high
ones. This module exists because it builds the reverse market only when the bids stall, and then
drops it. A phase that does not stall needs just one tree and one set of offers. It can also start
from the prices of a coarser problem, which two_way.py cannot. Together, those make it 2 to 6 times
as quick.
"""

import math
from collections.abc import Callable

import numpy as np

from ..._core.layout import FREE, Array
from ..costs.source import Market
from ..prices import ROUNDING
from .bidding import Auction

# The other side takes its turn after this many searches for each bidder have brought little
# progress.
_BUDGET = 1.0
_HASTY = 0.5  # The budget is smaller in the first phase, whose epsilon is only a guess.
# The budget grows by this factor, so that in the end one side has all the time that it needs.
_LONGER = 1.2
_PATIENCE = 5  # In a later phase, epsilon grows after the sides have changed this many times.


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
        auction.find_least(phase.epsilon)  # A reverse turn has discarded all the offers.
    auction.setbacks += phase.epsilon > epsilon and not first
    return phase.epsilon


def turned(market: Market, values: Array, mate: Array) -> Market:
    """The market in which the objects bid for the bidders. A bidder's price is minus its value."""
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
    # Prices will fall, which makes the offers invalid. They also take most of the memory.
    market.forget_offers()
    back = Auction(turned(market, values, assignment.mate), -floor)
    back.assignment.mate[:], back.assignment.owner[:] = assignment.owner, assignment.mate
    back.assignment.paid[:], back.spacing = assignment.paid[assignment.owner], forward.spacing
    back.bid(sellers, epsilon, budget)
    mate, owner, paid, _ = back.assignment
    unsold = np.flatnonzero((mate == FREE) & (prices > floor))
    won = (mate != FREE) & (back.prices > -values)[mate]
    # The rounding error of a distant bidder is charged to that bidder. If it lowered the object's
    # price instead, it would affect all the other bidders.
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
