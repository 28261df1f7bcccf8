"""Prices to begin with. They decide the time taken, and never the answer."""

import math
from collections.abc import Callable

import numpy as np

from .._core.layout import Array, Tree
from .._core.metric import closed_ball, key_length
from .._core.run import Run
from .._cpu.pairs import CpuPairs
from .._cpu.trees.tree import fitted_tree
from .._jit.lanes import WIDTH
from .auction import Auction
from .costs import ROUNDING, Assignment, Tariff, measure_costs
from .planes import Market, new_market, take_slopes

GROUP = 4


def coarse_start(
    tariff: Tariff,
    bidders: Array,
    tree: Tree,
    solve: Callable[[Tariff, Array, Array], Assignment],
    run: Run,
) -> Market:
    """Prices from the same problem on the means of groups, each carried along its slope."""
    market, pairs = new_market(tariff, bidders, tree, np.zeros(len(tree.points))), CpuPairs(run)
    if len(bidders) <= GROUP:
        return market
    few, many = (pairs.centres(points, GROUP) for points in (bidders, tree.points))
    unlimited = _unlimited(tariff)
    with run.aside():
        mate, _, _, prices = solve(unlimited, few, many)
    if np.median(pairs.lengths(tariff.ball.norm, many, few, mate)) > key_length(*tariff.ball):
        return market  # the radius makes it another problem
    coarse = new_market(unlimited, few, fitted_tree(many), prices)
    take_slopes(coarse, pairs.invert(mate, len(many)))
    group = np.arange(tree.leaves * WIDTH) // GROUP
    slopes = coarse.slopes.transpose(0, 2, 1).reshape(-1, many.shape[1])[group]
    market.slopes[: tree.leaves] = slopes.reshape(tree.leaves, WIDTH, -1).transpose(0, 2, 1)
    take_slopes(market, np.empty(0, np.int32))
    group = group[: len(tree.points)]
    _set_prices(
        market,
        prices[group] + np.einsum("ij,ij->i", slopes[: len(group)], tree.points - many[group]),
    )
    _set_prices(market, _highest_offers(market._replace(tariff=unlimited), run))
    return market


def _unlimited(tariff: Tariff) -> Tariff:
    return tariff._replace(ball=closed_ball(tariff.ball.norm, math.inf))


def _set_prices(market: Market, prices: Array) -> None:
    spare = len(prices) > len(market.bidders)
    market.prices[: len(prices)] = np.maximum(prices, 0.0) if spare else prices - prices.min()


def _highest_offers(market: Market, run: Run) -> Array:
    """What each object is worth to its keenest bidder. One priced higher holds up the rest."""
    forward = Auction(market, run)
    forward.survey()
    (rows, objects, costs, _), top = forward.offers, forward.least.max()
    best = objects[np.arange(len(objects)), (costs + market.prices[objects]).argmin(axis=1)][rows]
    turned = new_market(
        market.tariff, market.tree.points, fitted_tree(market.bidders), top - forward.least
    )
    del forward, objects, costs
    take_slopes(turned, best)
    back = Auction(turned, run)
    back.survey()
    return top - back.least


def along_a_line(
    tariff: Tariff, bidders: Array, tree: Tree, eps: float, run: Run
) -> Assignment | None:
    """There, ties make an auction slow, and the best pairs are those in order. None if not so."""
    objects, size = tree.points, len(bidders)
    sample = np.concatenate((bidders[:: size // 32 + 1], objects[:: len(objects) // 32 + 1]))
    _, spreads, axes = np.linalg.svd(sample - sample[0], full_matrices=False)
    if size < len(objects) or spreads[1:].sum() > 1e-9 * spreads[0]:
        return None
    rows, columns = (np.argsort(np.einsum("ij,j", x, axes[0])) for x in (bidders, objects))
    paid, onward = np.empty((2, size))
    measure_costs(tariff, bidders[rows], objects[columns], paid)
    measure_costs(
        _unlimited(tariff),
        bidders[rows[:-1]],
        objects[columns[1:]],
        onward[1:],
    )
    if not np.isfinite(paid).all():
        return None
    mate, prices, onward[0] = np.empty(size, np.int32), np.empty(size), 0.0
    mate[rows], prices[columns] = (
        columns,
        np.cumsum(np.r_[0, paid[:-1]] - onward, dtype=np.longdouble),
    )
    paid[rows], total = paid.copy(), float(paid.sum())
    auction = Auction(new_market(tariff, bidders, tree, prices - prices.min()), run)
    tolerance = max(min(eps, 1e-3) * total / size, 4 * ROUNDING * float(np.ptp(prices)))
    take_slopes(auction.market, CpuPairs(run).invert(mate, size))
    auction.survey(tolerance)
    gap = float((paid + auction.prices[mate] - auction.least).sum())
    good = gap <= max(
        eps * (total - gap), 2.0**-42 * min(float(auction.prices.sum()), 100 * size * total)
    )
    return Assignment(mate, paid, auction.least, auction.prices) if total and good else None
