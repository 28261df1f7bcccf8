"""Epsilon-scaling: auctions with ever smaller epsilon, each starting from the last one's prices.

Each of those auctions is a *phase*. After a phase, each bidder's slack is at most d + 3/2 epsilons,
apart from rounding. bidding.py defines the slack and d. A bid alone keeps it to d + 1/2 epsilons,
and `_leave_the_cheapest` allows one more.

The *gap* is the sum of the slacks. It is measured after each phase, and the phases stop once it is
within the caller's `eps` of the total, or is no more than rounding. They always get there, because
epsilon falls by the factor REDUCTION in every phase, except the few in which reverse.py makes it
grow.
"""

import math

import numpy as np

from ..._core.layout import FREE
from ..._core.threads.run import Run
from ..costs.source import Market
from ..prices import ROUNDING, PricedAssignment
from .bidding import Auction
from .reverse import assign_all

REDUCTION = 6  # Epsilon is divided by this from one phase to the next.
_FIRST_EPSILON = 0.1  # The first epsilon is this share of `offer_spacing`.
# Once epsilon is this share of the spacing, the prices are good enough to start a finer problem.
_ROUGH_EPSILON = 0.02
_SPARSE = 0.9  # The spacing is this quantile of the spreads of the bidders' offers.
_WIDEST = 1000  # The spacing is at most this many times the median spread.


def scale_epsilon(market: Market, eps: float, most: float = math.inf) -> PricedAssignment:
    """An object for each bidder, with a total within 1 + eps of the least. One must exist.

    The phases start from an epsilon below `most`. An infinite eps asks only for rough prices.
    """
    auction, run = Auction(market), market.run
    assignment, prices, least = auction.assignment, auction.prices, auction.least
    auction.find_least()
    spacing = auction.spacing = min(offer_spacing(auction), most)
    epsilon = assign_all(auction, _FIRST_EPSILON * spacing, first=True)
    while True:
        epsilon = _leave_the_cheapest(auction, epsilon)
        auction.enforce_slackness(math.inf)
        total, values = float(assignment.paid.sum()), assignment.paid + prices[assignment.mate]
        gap, rounding = float((values - least).sum()), 4 * ROUNDING * float(values.sum())
        proved = end_of_phase(run, total, gap, rounding, eps)
        if not total:
            return PricedAssignment(
                assignment.mate, assignment.paid, np.zeros_like(least), np.zeros_like(prices)
            )
        if epsilon <= _ROUGH_EPSILON * spacing if eps == math.inf else proved:
            break
        if rounding > eps * total and prices.mean() > 1.5 * total and 2 * total < most * len(least):
            # The prices are far higher than they need be, and so have too few digits left.
            prices[:] = 0.0
            market.forget_offers()
            return scale_epsilon(market, eps, total / len(least))
        if gap <= rounding:
            break
        epsilon = min(epsilon, gap / len(least)) / REDUCTION
        market.follow(assignment.owner)
        auction.enforce_slackness(epsilon)
        epsilon = assign_all(auction, epsilon)
    return PricedAssignment(assignment.mate, assignment.paid, least, prices)


def end_of_phase(run: Run, total: float, gap: float, rounding: float, eps: float) -> bool:
    """Count and report a phase. Returns whether its total is proved to be within 1 + eps."""
    run.counts["phases"] += 1
    run.report(lower=max(total - gap, 0.0), upper=total, unmatched=0)
    return gap + rounding <= eps * (total - gap)


def offer_spacing(auction: Auction) -> float:
    """How much more a bidder's 17th best offer costs than its best, where the points are sparse."""
    rows, _, costs, others = auction.market.offers
    spread = others[rows] - auction.least
    few = np.isinf(spread)  # These bidders have at most 16 objects within the radius.
    costs = costs[rows[few]]
    spread[few] = np.max(costs, axis=1, initial=0, where=np.isfinite(costs))
    known = spread[spread > 64 * ROUNDING * auction.least]
    widest = auction.market.cost_scale()
    usual = float(np.median(known)) if 2 * len(known) > len(spread) else widest / len(spread) or 1.0
    return float(np.clip(np.quantile(spread, _SPARSE), usual, _WIDEST * usual))


def _leave_the_cheapest(auction: Auction, epsilon: float) -> float:
    """Raise the least price until every unsold object has it, as optimality requires.

    That moves bidders from cheaper objects to unsold ones. Prices are then shifted so that the
    least is 0. Returns epsilon, which may have grown.
    """
    prices, owner = auction.prices, auction.assignment.owner
    floor, rise = float(prices.min()), epsilon
    while (highest := float(prices.max(initial=floor, where=owner == FREE))) > floor:
        floor, rise = min(floor + rise, highest), 2 * max(rise, epsilon)
        np.maximum(prices, floor, out=prices)
        auction.enforce_slackness((1.5 + auction.market.doubt) * epsilon)
        epsilon = assign_all(auction, epsilon)
    prices -= floor
    auction.market.lower_others(floor)
    return epsilon
