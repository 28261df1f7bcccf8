"""Finds a bidder's cheapest objects, in a tree that has a plane under each node's prices.

Prices slope so as to offset the cost of going farther, so a node's least price bounds it poorly.
A plane of the mean slope does far better. Prices only rise, so a stale plane is still a bound.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._core.layout import Array, Tree
from .._core.metric import CHEBYSHEV, EUCLIDEAN, Ball, accumulate
from .._cpu.trees.subsets import closest_lane
from .._cpu.trees.tree import block_of, high_block, leaf_keys, slot_of, used_lanes
from .._jit import lanes
from .._jit.compiler import inline, kernel
from .._jit.lanes import ALL, WIDTH
from .costs import ROUNDING, Tariff, cost_of

_SAFE = ROUNDING / 8
_LIGHT = 0.01


class Market(NamedTuple):
    """Arrays run on past the objects, to a place for each slot of the tree."""

    tariff: Tariff
    bidders: Array
    tree: Tree
    prices: Array  # the least below each slot
    heights: Array  # of each plane, at the low corner of its box
    slopes: Array  # laid out as the corners are


class Offers(NamedTuple):
    """Each bidder's 16 candidates."""

    rows: Array  # bidders at one place share those of the first, so one search serves 16 bids
    objects: Array
    costs: Array
    rest: Array  # no other object's cost and price add up to less


class Walk(NamedTuple):
    stack: Array
    bounds: Array


def new_market(tariff: Tariff, bidders: Array, tree: Tree, prices: Array) -> Market:
    slots = np.full(WIDTH * len(tree.widths), math.inf)
    slots[: len(prices)] = prices
    slopes = np.zeros((len(tree.widths), bidders.shape[1], WIDTH))
    return Market(tariff, bidders, tree, slots, np.zeros(len(slots)), slopes)


def new_offers(market: Market) -> Offers:
    shape, unused = (len(market.bidders), WIDTH), len(market.prices) - 1
    rows = np.arange(shape[0], dtype=np.int32)
    rows[1:][(market.bidders[1:] == market.bidders[:-1]).all(axis=1)] = 0
    objects, rest = np.full(shape, unused, np.int32), np.full(shape[0], -math.inf)
    return Offers(np.maximum.accumulate(rows), objects, np.full(shape, math.inf), rest)


def new_walk() -> Walk:
    return Walk(np.empty((WIDTH, 2), np.int64), np.empty((WIDTH, WIDTH)))


def take_slopes(market: Market, owner: Array) -> None:
    """An object's price falls as fast as its cost to its own bidder rises."""
    weights = np.zeros(len(market.prices))
    _slopes_of_pairs(market, owner, weights)
    _share_slopes(market, weights)
    fit_planes(market)  # the old heights suit only the old slopes


@kernel
def _slopes_of_pairs(market: Market, owner: Array, weights: Array) -> None:
    (ball, power), bidders, tree, _, _, slopes = market
    for j in range(len(tree.points)):
        i, length, widest = owner[j] if len(owner) else -1, 0.0, 0
        for axis in range(bidders.shape[1] if i >= 0 else 0):
            gap = abs(bidders[i, axis] - tree.points[j, axis])
            widest = axis if gap > length else widest
            length = accumulate(ball.norm, 1.0, length, gap)
        length = math.sqrt(length) if ball.norm == EUCLIDEAN else length
        for axis in range(bidders.shape[1] if i >= 0 else 0):
            gap = bidders[i, axis] - tree.points[j, axis]
            scale = length if ball.norm == EUCLIDEAN else abs(gap)
            slope = gap / scale if scale and (ball.norm != CHEBYSHEV or axis == widest) else 0.0
            slopes[j >> 4, axis, j & 15] = slope * (2 * length if power == 2 else 1.0)
        weights[j] = length if power == 1 and i >= 0 else 1.0  # a short pair points anywhere


@kernel
def _share_slopes(market: Market, weights: Array) -> None:
    """A node takes the weighted mean of its children's, or with next to no weight its parent's."""
    tree, slopes = market.tree, market.slopes
    for block in range(tree.root + 1):
        slot, used = slot_of(tree, block), lanes.count(used_lanes(tree, block))
        for lane in range(used):
            weights[slot] += weights[(block << 4) + lane] / used
        for axis in range(slopes.shape[1]):
            total = 0.0
            for lane in range(used):
                total += slopes[block, axis, lane] * weights[(block << 4) + lane] / used
            slopes[slot >> 4, axis, slot & 15] = total / weights[slot] if weights[slot] else 0.0
    for block in range(tree.root - 1, -1, -1):
        slot = slot_of(tree, block)
        above = slot_of(tree, slot >> 4)
        if weights[slot] < _LIGHT * weights[above]:
            weights[slot] = weights[above]
            for axis in range(slopes.shape[1]):
                slopes[slot >> 4, axis, slot & 15] = slopes[above >> 4, axis, above & 15]


@kernel
def fit_planes(market: Market) -> None:
    _, _, tree, prices, heights, _ = market
    for block in range(tree.root + 1):
        slot = slot_of(tree, block)
        prices[slot], heights[slot] = lanes.least(lanes.load(prices, block)), math.inf
    for leaf in range(tree.leaves):
        block = leaf
        while block < tree.root:
            slot = slot_of(tree, block)
            block, heights[slot] = (
                slot >> 4,
                lanes.minimum(heights[slot], _height(market, leaf, slot)),
            )


@inline
def _height(market: Market, leaf: int, slot: int) -> float:
    """Of the highest plane of a slot's slope that is under a leaf's prices."""
    _, _, tree, prices, _, slopes = market
    dimension, block, lane = tree.points.shape[1], slot >> 4, slot & 15
    height = lanes.multiply(lanes.load(prices, leaf), 1 - _SAFE)
    for axis in range(dimension):
        x, slope = lanes.load(tree.corners, leaf * dimension + axis), slopes[block, axis, lane]
        along = lanes.subtract(x, tree.corners[block, axis, lane])
        height = lanes.subtract(height, lanes.multiply(along, slope + _SAFE * abs(slope)))
    return lanes.least(lanes.where(used_lanes(tree, leaf), height, math.inf))


@inline
def tighten(market: Market, leaf: int) -> None:
    """After a price in the leaf has risen. Among ties, stale bounds would prune nothing."""
    _, _, tree, prices, heights, slopes = market
    block, dimension = leaf, tree.points.shape[1]
    while block < tree.root:
        slot = slot_of(tree, block)
        least, parent, lane = lanes.least(lanes.load(prices, block)), slot >> 4, slot & 15
        if block == leaf:
            height = _height(market, leaf, slot)
        else:  # under the planes of its children
            below = lanes.load(heights, block)
            doubt = _size(below)
            for axis in range(dimension):
                row, slope = block * dimension + axis, slopes[parent, axis, lane]
                low = lanes.load(tree.corners, row)
                width = lanes.subtract(
                    lanes.load(tree.corners, high_block(tree, block) * dimension + axis), low
                )
                dip = lanes.minimum(
                    lanes.multiply(lanes.subtract(lanes.load(slopes, row), slope), width), 0.0
                )
                rise = lanes.multiply(lanes.subtract(low, tree.corners[parent, axis, lane]), slope)
                below = lanes.add(below, lanes.subtract(dip, rise))
                doubt = lanes.add(doubt, lanes.subtract(_size(rise), dip))
            below = lanes.subtract(below, lanes.multiply(doubt, _SAFE / 4))
            height = lanes.least(lanes.where(used_lanes(tree, block), below, math.inf))
        if least == prices[slot] and not height > heights[slot]:
            return
        block, prices[slot], heights[slot] = parent, least, lanes.maximum(height, heights[slot])


@inline
def _size(x: Any) -> Any:
    return lanes.maximum(x, lanes.subtract(0.0, x))


@inline
def _bounds(market: Market, i: int, block: int) -> Any:
    """For each slot of an inner block, the least that a cost and a price below it can add up to."""
    tariff, bidders, tree, prices, heights, slopes = market
    norm, dimension = tariff.ball.norm, bidders.shape[1]
    lows, highs = block * dimension, high_block(tree, block) * dimension
    squares = norm == EUCLIDEAN and tariff.power == 2
    near = ranged = key = sloped = lanes.repeat(0.0)
    for axis in range(dimension):
        low = lanes.subtract(lanes.load(tree.corners, lows + axis), bidders[i, axis])
        high = lanes.subtract(lanes.load(tree.corners, highs + axis), bidders[i, axis])
        gap = lanes.maximum(lanes.maximum(low, lanes.subtract(0.0, high)), 0.0)
        near = accumulate(norm, 1.0, near, gap)
        ranged = accumulate(norm, tariff.ball.scale, ranged, gap)
        slope = lanes.load(slopes, lows + axis)
        # For squares, where the cost plus the plane is least. Otherwise the middle of the box.
        best = lanes.multiply(slope, -0.5) if squares else lanes.multiply(lanes.add(low, high), 0.5)
        best = lanes.minimum(lanes.maximum(best, low), high)
        key = accumulate(norm, 1.0, key, _size(best))
        sloped = lanes.add(sloped, lanes.multiply(slope, lanes.subtract(best, low)))
    cost = cost_of(tariff, key)
    loss = lanes.repeat(0.0) if squares else _tangent_loss(market, i, block, key)
    height = lanes.load(heights, block)
    doubt = lanes.multiply(
        lanes.add(lanes.add(cost, loss), lanes.add(_size(sloped), _size(height))), _SAFE
    )
    sloped = lanes.subtract(lanes.add(lanes.add(cost, sloped), height), lanes.add(loss, doubt))
    plain = lanes.add(cost_of(tariff, near), lanes.load(prices, block))
    return lanes.where(
        lanes.at_most(ranged, tariff.ball.limit), lanes.maximum(sloped, plain), math.inf
    )


@inline
def _tangent_loss(market: Market, i: int, block: int, key: Any) -> Any:
    """How far the plane plus the cost's tangent, which is below the cost, falls within each box."""
    (ball, power), bidders, tree, _, _, slopes = market
    dimension, loss, open_lanes = bidders.shape[1], lanes.repeat(0.0), ALL
    length = lanes.sqrt(key) if ball.norm == EUCLIDEAN else key
    steepness = lanes.add(length, length) if power == 2 else lanes.repeat(1.0)
    for axis in range(dimension):
        low = lanes.subtract(lanes.load(tree.corners, block * dimension + axis), bidders[i, axis])
        high = lanes.load(tree.corners, high_block(tree, block) * dimension + axis)
        high = lanes.subtract(high, bidders[i, axis])
        middle = lanes.multiply(lanes.add(low, high), 0.5)
        tangent = lanes.divide(middle, length if ball.norm == EUCLIDEAN else _size(middle))
        counts = lanes.below(0.0, _size(middle)) & open_lanes
        if ball.norm == CHEBYSHEV:  # the first of the widest axes
            counts &= lanes.equal(_size(middle), length)
            open_lanes ^= counts
        tangent = lanes.where(counts, lanes.multiply(tangent, steepness), 0.0)
        fall = _size(lanes.add(tangent, lanes.load(slopes, block * dimension + axis)))
        loss = lanes.add(loss, lanes.multiply(fall, lanes.subtract(high, middle)))
    return loss


@kernel
def search(market: Market, offers: Offers, i: int, tolerance: float, walk: Walk) -> int:
    """Renew a bidder's candidates, to within a tolerance. Returns the work."""
    tariff, bidders, tree, prices, _, _ = market
    stack, bounds = walk
    values = lanes.load(offers.costs, i)
    for lane in range(WIDTH):
        bounds[0, lane] = prices[offers.objects[i, lane]]
    values = lanes.add(values, lanes.load(bounds, 0))
    block, top, work = tree.root, 0, 0
    bar = lanes.greatest(values) - tolerance
    while True:
        work += 1
        if block < tree.leaves:
            keys = leaf_keys(Ball(tariff.ball.norm, 1.0, 0.0), tree, block, bidders, i)
            costs = cost_of(tariff, keys)
            if tariff.ball.scale != 1.0:
                keys = leaf_keys(tariff.ball, tree, block, bidders, i)
            offered = lanes.add(costs, lanes.load(prices, block))
            better = lanes.at_most(keys, tariff.ball.limit) & lanes.below(offered, bar)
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
            lanes.store(bounds, top, _bounds(market, i, block))
            stack[top, 0], stack[top, 1], top = block, ALL, top + 1
        left = 0
        while top and not left:
            left = stack[top - 1, 1] & lanes.below(lanes.load(bounds, top - 1), bar)
            top -= not left
        if not left:
            offers.rest[i] = bar
            return work
        lane = closest_lane(lanes.load(bounds, top - 1), left)
        stack[top - 1, 1] = left ^ 1 << lane
        block = block_of(tree, (stack[top - 1, 0] << 4) + lane)


@kernel
def search_all(
    market: Market, offers: Offers, bidders: Array, tolerance: float, walk: Walk
) -> None:
    for k in range(len(bidders)):
        search(market, offers, bidders[k], tolerance, walk)
