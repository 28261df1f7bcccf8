"""The auction in which a point of either set may stay unmatched, for a penalty.

Each set has an auction in which it bids for the other, where a point's price is minus its dual.
A bidder stays out rather than take a value above its penalty. The sets take turns: once the first
is done, points of the second that are unsold, with duals below their penalties, bid in reverse.
Those bids never free a point of the first, so a phase needs two turns unless the bids stall.

Unlike a plain sum, this needs a reverse turn in every phase, so both auctions are kept, with their
offers. reverse.py says what a plain sum gains by not doing so.
"""

import numpy as np

from ..._core.layout import FREE, Array
from ..._core.threads.run import Run
from ..costs.source import CostSource
from ..prices import ROUNDING, PricedAssignment, in_given_order
from .bidding import Auction
from .epsilon_scaling import REDUCTION, end_of_phase, offer_spacing
from .reverse import Patience

# The first epsilon is this share of the spacing of the offers. It is high because the prices start
# at 0.
_FIRST_EPSILON = 0.5
_LEAST_EPSILON = 2.0**-450  # This is far below any cost that matters, and far above underflow.


def assign_or_pay(
    costs: CostSource, penalties: list[Array], eps: float, run: Run
) -> PricedAssignment:
    """The pairs whose costs and penalties add up to within 1 + eps of the least.

    The first set, which must not be the larger, are the bidders of the result.
    """
    costs, orders = costs.ordered(run)
    penalties = [own[order] for own, order in zip(penalties, orders, strict=True)]
    with run.stage("trees"):
        sides = [_Side(costs, penalties[0], run), _Side(costs.transposed(), penalties[1], run)]
    for side, theirs in zip(sides, penalties[::-1], strict=True):
        side.find_candidates(float(theirs.max()))
    return in_given_order(_scale_both_ways(sides[0], sides[1], eps), orders)


class _Side(Auction):
    """One set as the bidders. Their limits are their penalties."""

    def __init__(self, costs: CostSource, penalties: Array, run: Run) -> None:
        super().__init__(costs.market(np.zeros(costs.shape[1]), run), penalties)
        self._handed = self.prices.copy()  # the prices as the other side last knew them

    def find_candidates(self, highest_penalty: float) -> None:
        """Search at prices of 0, and mark the bidders that will never need another search.

        No price falls below minus its object's penalty. So if few objects are near enough to a
        bidder to be worth a pair, it has now found them all.
        """
        self.find_least()
        self.spacing = offer_spacing(self)
        rows, _, _, others = self.market.offers
        complete = np.ones(len(rows), bool)
        complete[rows[others[rows] <= (self.limits + highest_penalty) * (1 + ROUNDING)]] = False
        others[complete] = np.inf

    def take_over(self, other: "_Side", waiting: Array, epsilon: float) -> None:
        """Learn the pairs and the duals that the other side's bids have left.

        `waiting` are those of its bidders that have yet to bid.
        """
        mate, owner, paid, _ = other.assignment
        duals = np.where(mate == FREE, other.limits, -self.prices)
        if len(waiting):
            duals[waiting] = other.find_least(epsilon, waiting)
        sold = np.flatnonzero((other.prices != other._handed) & (owner != FREE))
        cost, price = paid[owner[sold]], other.prices[sold]
        # The rounding error of a distant bidder must not lower its price, since that would affect
        # all the other bidders.
        rounding = np.maximum(ROUNDING * (cost + abs(price)) - epsilon, 0.0)
        duals[owner[sold]] = cost + price - rounding
        prices = -np.minimum(duals, other.limits)
        if (fall := float((self.prices - prices).max())) > 0:
            self.market.lower_others(fall)
        self.prices[:] = self._handed[:] = prices
        self.assignment.mate[:], self.assignment.owner[:] = owner, mate
        self.assignment.paid[:] = paid[owner]
        self.market.follow(mate)

    def renew_least(self, epsilon: float) -> None:
        """Update `least`, with a search wherever the candidates no longer decide it."""
        self.enforce_slackness(np.inf)
        rows, _, _, others = self.market.offers
        if len(
            doubtful := np.flatnonzero((others[rows] <= self.least) & (self.least < self.limits))
        ):
            self.find_least(epsilon, doubtful)


def _scale_both_ways(first: _Side, second: _Side, eps: float) -> PricedAssignment:
    """Run phases as epsilon_scaling.py does, except that an unmatched point pays its penalty.

    The penalties fix the level of the prices, so the prices are never shifted.
    """
    run, (mate, owner, paid, _), prices = first.run, first.assignment, first.prices
    most = max(float(first.limits.max() + second.limits.max()), _LEAST_EPSILON)
    first.spacing = second.spacing = spacing = min(first.spacing, second.spacing, most)
    phase = Patience(max(_FIRST_EPSILON * spacing, _LEAST_EPSILON), True, 0)
    epsilon, setbacks = _run_phase(first, second, phase, most), 0
    while True:
        first.renew_least(epsilon / REDUCTION)
        paired = mate != FREE
        costs, own = paid[paired], prices[mate[paired]]
        total = float(
            costs.sum() + first.limits[~paired].sum() + second.limits[owner == FREE].sum()
        )
        gap = float((np.where(paired, paid + prices[mate], first.limits) - first.least).sum())
        rounding = 4 * ROUNDING * float(costs.sum() + abs(own).sum())
        if end_of_phase(run, total, gap, rounding, eps) or not total or gap <= rounding:
            break
        if epsilon <= max(rounding / 1024 / len(mate), _LEAST_EPSILON):
            break
        wanted = max(min(epsilon, gap / len(mate)) / REDUCTION, _LEAST_EPSILON)
        first.enforce_slackness(wanted)
        epsilon = _run_phase(first, second, Patience(wanted, False, setbacks), most)
        setbacks += epsilon > wanted
    return PricedAssignment(mate, np.where(paired, paid, 0.0), first.least, prices)


def _run_phase(first: _Side, second: _Side, phase: Patience, most: float) -> float:
    """Bid until each free point's dual is its penalty. Returns epsilon, which may have grown.

    The first side's `least` must be up to date, and it ends with the pairs and the prices.
    """
    own, other = first, second
    due = np.flatnonzero((first.assignment.mate == FREE) & (first.least < first.limits))
    while True:
        waiting = own.bid(due, phase.epsilon, phase.budget)
        other.take_over(own, waiting, phase.epsilon)
        due = np.flatnonzero((other.assignment.mate == FREE) & (-own.prices < other.limits))
        if len(waiting):
            phase.stalled(lambda: most)
        elif not len(due):
            return phase.epsilon
        own, other = other, own
