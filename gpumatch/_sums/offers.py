"""Finds a bidder's cheapest objects, and remembers them for its next bids."""

import math
from typing import NamedTuple

import numpy as np

from .._core.geometry.metric import Ball
from .._core.layout import Array, Doubles, Integers
from .._core.threads.run import Run, halted
from .._cpu.trees.subsets import closest_lane
from .._cpu.trees.tree import block_of, leaf_keys
from .._jit import lanes
from .._jit.compiler import kernel
from .._jit.lanes import ALL, WIDTH
from .costs import cost_of
from .market import Market, lower_bounds


class Offers(NamedTuple):
    """Each bidder's 16 candidates."""

    # Bidders at one place share the row of the first, so one search serves 16 bids. Penalties need
    # that: they may differ at one place, so such points cannot be merged for the simplex.
    rows: Integers
    objects: Integers
    costs: Doubles
    others: Doubles  # a lower bound on the cost plus the price of every other object


class Walk(NamedTuple):
    stack: Integers
    bounds: Doubles
    halt: Integers


def new_offers(market: Market) -> Offers:
    shape, unused = (len(market.bidders), WIDTH), len(market.prices) - 1
    rows = np.arange(shape[0], dtype=np.int32)
    rows[1:][(market.bidders[1:] == market.bidders[:-1]).all(axis=1)] = 0
    objects, others = np.full(shape, unused, np.int32), np.full(shape[0], -math.inf)
    return Offers(np.maximum.accumulate(rows), objects, np.full(shape, math.inf), others)


def lower_others(offers: Offers, fall: float) -> None:
    """Keep `others` lower bounds, rounding included, after prices have fallen by up to so much."""
    others = offers.others
    others *= np.where(others > 0, 1 - 2.0**-51, 1 + 2.0**-51)
    others -= fall * (1 + 2.0**-51)


def new_walk(run: Run) -> Walk:
    return Walk(np.empty((WIDTH, 2), np.int64), np.empty((WIDTH, WIDTH)), run.halt)


@kernel
def search(market: Market, offers: Offers, i: int, tolerance: float, walk: Walk) -> int:
    """Renew a bidder's candidates, to within a tolerance. Returns the work."""
    rule, bidders, tree, prices, _, _ = market
    stack, bounds, _ = walk
    values = lanes.load(offers.costs, i)
    for lane in range(WIDTH):
        bounds[0, lane] = prices[offers.objects[i, lane]]
    values = lanes.add(values, lanes.load(bounds, 0))
    block, top, work = tree.root, 0, 0
    bar = lanes.greatest(values) - tolerance
    while True:
        work += 1
        if block < tree.leaves:
            keys = leaf_keys(Ball(rule.ball.norm, 1.0, 0.0), tree, block, bidders, i)
            costs = cost_of(rule, keys)
            offered = lanes.add(costs, lanes.load(prices, block))
            better = lanes.at_most(keys, rule.ball.limit) & lanes.below(offered, bar)
            lanes.store(bounds, WIDTH - 1, costs)
            while better:
                lane = lanes.first(better)
                j, better = (block << 4) + lane, better & (better - 1)
                if lanes.equal(lanes.load(offers.objects, i), j):
                    continue
                place = lanes.first(lanes.equal(values, lanes.greatest(values)))
                offers.objects[i, place], offers.costs[i, place] = j, bounds[WIDTH - 1, lane]
                values = lanes.where(1 << place, bounds[WIDTH - 1, lane] + prices[j], values)
                bar = lanes.greatest(values) - tolerance
                better &= lanes.below(offered, bar)
        else:
            lanes.store(bounds, top, lower_bounds(market, i, block))
            stack[top, 0], stack[top, 1], top = block, ALL, top + 1
        left = 0
        while top and not left:
            left = stack[top - 1, 1] & lanes.below(lanes.load(bounds, top - 1), bar)
            top -= not left
        if not left:
            offers.others[i] = bar
            return work
        lane = closest_lane(lanes.load(bounds, top - 1), left)
        stack[top - 1, 1] = left ^ 1 << lane
        block = block_of(tree, (stack[top - 1, 0] << 4) + lane)


@kernel
def search_all(
    market: Market, offers: Offers, bidders: Array, tolerance: float, walk: Walk
) -> None:
    for k in range(len(bidders)):
        if halted(walk.halt):
            return
        search(market, offers, bidders[k], tolerance, walk)
