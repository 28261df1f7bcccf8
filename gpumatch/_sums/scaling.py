"""Solves one part: a start from a coarser problem, then auctions with ever smaller increments."""

import functools
import math

import numpy as np

from .._core.layout import FREE, Array
from .._core.run import Run
from .._cpu.trees.order import spatial_orders
from .._cpu.trees.tree import fitted_tree
from .auction import Auction
from .costs import ROUNDING, Assignment, Tariff
from .dense import assign_densely, is_small
from .market import Market, drop_anchors
from .starts import GROUP, along_a_line, coarse_start
from .turns import settle

_CUT = 6  # of the increment, from one round to the next
_SPARSE = 0.9  # the quantile of the bidders' spreads that sets the scale of the increments
_FIRST = 0.1  # of the scale: the first increment
_ROUGH = 0.02  # of the scale: the increment at which a start is good enough
_WIDEST = 1000  # times the median: the largest scale of an increment


def assign(tariff: Tariff, bidders: Array, objects: Array, eps: float, run: Run) -> Assignment:
    """Every bidder can have an object. The sum is within 1 + eps of the least."""
    if is_small(len(bidders), len(objects)):
        with run.stage("dense"):
            return assign_densely(tariff, bidders, objects, run.halt)
    with run.stage("trees"):
        orders = spatial_orders([bidders, objects], run, GROUP)
        bidders, tree = bidders[orders[0]], fitted_tree(objects[orders[1]])
    sold = along_a_line(tariff, bidders, tree, eps, run)
    if sold is None:
        roughly = functools.partial(assign, eps=math.inf, run=run)
        sold = _sell(coarse_start(tariff, bidders, tree, roughly, run), eps, run)
    mate, *rest = sold
    assignment = Assignment(*map(np.empty_like, (mate, *rest)))
    for part, values, order in zip(assignment, (orders[1][mate], *rest), (0, 0, 0, 1), strict=True):
        part[orders[order]] = values
    return assignment


def _sell(market: Market, eps: float, run: Run, most: float = math.inf) -> Assignment:
    """An infinite eps asks only for a start. The first increment is less than `most`."""
    auction = Auction(market, run)
    book, prices, least = auction.book, auction.prices, auction.least
    auction.survey()
    scale = auction.scale = min(_scale(auction), most)
    step = settle(auction, _FIRST * scale, first=True)
    while True:
        step = _leave_the_cheapest(auction, step)
        auction.review(math.inf)
        total, values = float(book.paid.sum()), book.paid + prices[book.mate]
        gap, rounding = float((values - least).sum()), 4 * ROUNDING * float(values.sum())
        run.counts["phases"] += 1
        run.report(lower=max(total - gap, 0.0), upper=total, unmatched=0)
        if not total:
            return Assignment(book.mate, book.paid, np.zeros_like(least), np.zeros_like(prices))
        if step <= _ROUGH * scale if eps == math.inf else gap + rounding <= eps * (total - gap):
            break
        if rounding > eps * total and prices.mean() > 1.5 * total and 2 * total < most * len(least):
            prices[:] = 0.0  # they are far higher than any need be, and so have too few digits left
            return _sell(market, eps, run, total / len(least))
        if gap <= rounding:
            break
        step = min(step, gap / len(least)) / _CUT
        drop_anchors(market, book.owner)
        auction.review(step)
        step = settle(auction, step)
    return Assignment(book.mate, book.paid, least, prices)


def _scale(auction: Auction) -> float:
    """How far apart a bidder's candidates are where the points are sparse."""
    rows, _, costs, rest = auction.offers
    spread = rest[rows] - auction.least
    few = np.isinf(spread)  # within the radius
    costs = costs[rows[few]]
    spread[few] = np.max(costs, axis=1, initial=0, where=np.isfinite(costs))
    known = spread[spread > 64 * ROUNDING * auction.least]
    widest = auction.market.tree.widths.max() ** auction.market.tariff.power
    usual = float(np.median(known)) if 2 * len(known) > len(spread) else widest / len(spread) or 1.0
    return float(np.clip(np.quantile(spread, _SPARSE), usual, _WIDEST * usual))


def _leave_the_cheapest(auction: Auction, step: float) -> float:
    """The objects left over must be the cheapest, so the floor rises until they are on it.

    That moves the bidders at the floor on to them. At the end, prices are counted from it.
    """
    prices, owner = auction.prices, auction.book.owner
    floor, rise = float(prices.min()), step
    while (highest := float(prices.max(initial=floor, where=owner == FREE))) > floor:
        floor, rise = min(floor + rise, highest), 2 * max(rise, step)
        np.maximum(prices, floor, out=prices)
        auction.review(2 * step)
        step = settle(auction, step)
    prices -= floor
    rest = auction.offers.rest
    rest *= np.where(rest > 0, 1 - 2.0**-51, 1.0)
    rest -= floor
    return step
