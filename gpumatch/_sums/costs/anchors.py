"""The objects' tree, with a bound on what a bidder could have any object of a node for.

Prices slope so as to offset the cost of going farther, so a node's least price bounds it poorly.
Instead it keeps an anchor c, a position among the bidders that own its objects, and its value V:
the least that a bidder at c would pay in all. For a bidder at x and any object y of the node,

    cost(x, y) + price(y) >= V + cost(x, y) - cost(c, y) >= V + excess,

where the *excess* is a lower bound on that difference of costs over the node's box. It needs
geometry alone. Prices only rise, so a stale value is still a bound. Each bound is lowered by
`_SAFE` times the size of its terms, which is more than their rounding.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._core.geometry.metric import CHEBYSHEV, EUCLIDEAN, Ball, accumulate
from ..._core.layout import FREE, Array, Doubles, Integers, Tree
from ..._cpu.trees.tree import high_block, leaf_keys, slot_of, used_lanes
from ..._jit import lanes
from ..._jit.compiler import inline, kernel
from ..._jit.lanes import WIDTH
from ..prices import ROUNDING
from .arcs import arc_excess
from .rule import CostRule, cost_of, measure_costs

_SAFE = ROUNDING / 8
_FAR = 16.0  # An anchor that is farther away prunes no better, and its value keeps fewer digits.


class Anchored(NamedTuple):
    """The bidders and the objects. Each array has an element for each slot of the objects' tree."""

    rule: CostRule
    bidders: Doubles
    tree: Tree
    prices: Doubles  # each object's own, and for an inner slot the least below it
    values: Doubles  # the least cost plus price below each inner slot, for a bidder at its anchor
    anchors: Doubles  # laid out as the tree's corners are


def new_view(rule: CostRule, bidders: Doubles, tree: Tree, prices: Doubles) -> Anchored:
    slots = np.full(WIDTH * len(tree.widths), math.inf)
    slots[: len(prices)] = prices
    anchors = np.zeros((len(tree.widths), bidders.shape[1], WIDTH))
    return Anchored(rule, bidders, tree, slots, np.zeros(len(slots)), anchors)


def reach_of(view: Anchored) -> float:
    """How far an object's anchor is from it, as a multiple of the distance to its owner.

    For power 1, prices fall along the lines of the pairs, and the anchor is best placed where those
    lines meet. That is at the bidders if they are much the narrower set, and otherwise far beyond
    them. On the globe it must stay inside the sphere.
    """
    return 1.0 if view.rule.power == 2 or view.rule.arcs or is_narrow(view) else _FAR


def is_narrow(view: Anchored) -> bool:
    return 2 * rough_width(view.bidders) < rough_width(view.tree.points)


def rough_width(points: Array) -> float:
    with np.errstate(over="ignore"):
        return (
            float(np.ptp(points[:: len(points) // 64 + 1, :256], axis=0).max())
            if len(points)
            else 0.0
        )


def rises(view: Anchored, owners: Array, means: Array) -> Array:
    """How far each object's price must be above its group's, for the group to tie at its anchor."""
    rule, objects = view.rule, view.tree.points
    anchors = owners + (reach_of(view) - 1) * (owners - means)
    at_mean, at_object, bend = np.zeros((3, len(objects)))
    measure_costs(rule, anchors, means, at_mean)
    measure_costs(rule, anchors, objects, at_object)
    if rule.power == 2 and not is_narrow(view):  # The bidders of a group are spread out too.
        measure_costs(rule, means, objects, bend)
    return at_mean - at_object + bend / 2


def drop_anchors(view: Anchored, owner: Integers) -> None:
    """Put each node's anchor at a weighted mean of the owners of its objects.

    A node whose objects have no owners takes its parent's anchor.
    """
    weights = np.zeros(len(view.prices))
    _weigh_owners(view, owner, reach_of(view), weights)
    _share_anchors(view, weights)
    fit_values(view)


@kernel
def _weigh_owners(view: Anchored, owner: Integers, reach: float, weights: Doubles) -> None:
    """Anchor each owned object, with a weight that grows with the density of the objects there.

    A box that reaches into a sparse tail is then anchored for its dense end, which most bid for.
    """
    points, whole = view.tree.points, view.tree.widths[view.tree.root]
    for j in range(len(points)):
        if owner[j] != FREE:
            spacing = 0.0
            for axis in range(points.shape[1]):
                position = view.bidders[owner[j], axis]
                position += (reach - 1) * (position - points[j, axis])
                view.anchors[j >> 4, axis, j & 15] = position
                for k in range(j & ~3, min((j | 3) + 1, len(points))):
                    spacing += abs(points[k, axis] - points[j, axis])
            share = (spacing / whole if whole else 0.0) + 1e-60
            weights[j] = 1 / (share * share)


@kernel
def _share_anchors(view: Anchored, weights: Doubles) -> None:
    tree, anchors = view.tree, view.anchors
    for block in range(tree.root + 1):
        slot = slot_of(tree, block)
        for lane in range(WIDTH):
            weights[slot] += weights[(block << 4) + lane]
        for axis in range(anchors.shape[1] if weights[slot] else 0):
            total = 0.0
            for lane in range(WIDTH):
                total += anchors[block, axis, lane] * weights[(block << 4) + lane]
            anchors[slot >> 4, axis, slot & 15] = total / weights[slot]
    for block in range(tree.root - 1, -1, -1):
        slot = slot_of(tree, block)
        above = slot_of(tree, slot >> 4)
        for axis in range(0 if weights[slot] else anchors.shape[1]):
            anchors[slot >> 4, axis, slot & 15] = anchors[above >> 4, axis, above & 15]


@kernel
def fit_values(view: Anchored) -> None:
    _, _, tree, prices, values, _ = view
    for block in range(tree.root + 1):
        slot = slot_of(tree, block)
        prices[slot], values[slot] = lanes.least(lanes.load(prices, block)), math.inf
    for leaf in range(tree.leaves):
        block = leaf
        while block < tree.root:
            slot = slot_of(tree, block)
            block, values[slot] = slot >> 4, lanes.minimum(values[slot], _value(view, leaf, slot))


@inline
def _value(view: Anchored, leaf: int, slot: int) -> float:
    """A lower bound on the least cost plus price in a leaf, for a bidder at a slot's anchor."""
    rule, _, tree, prices, _, anchors = view
    keys = leaf_keys(Ball(rule.ball.norm, 1.0, 0.0), tree, leaf, anchors[slot >> 4].T, slot & 15)
    value = lanes.least(cost_of(rule, keys) + lanes.load(prices, leaf))
    return value - _SAFE * abs(value)


@inline
def tighten(view: Anchored, leaf: int) -> None:
    """Raise the bounds on the path above a leaf whose price has risen.

    Where many offers tie, bounds that are out of date would prune nothing.
    """
    _, _, tree, prices, values, anchors = view
    block = leaf
    while block < tree.root:
        slot = slot_of(tree, block)
        least = lanes.least(lanes.load(prices, block))
        if block == leaf:
            value = _value(view, leaf, slot)
        else:
            below = _by_anchors(view, anchors[slot >> 4, :, slot & 15], block)
            value = lanes.least(lanes.where(used_lanes(tree, block), below, math.inf))
        if least == prices[slot] and not value > values[slot]:
            return
        block, prices[slot], values[slot] = slot >> 4, least, lanes.maximum(value, values[slot])


@inline
def lower_bounds(view: Anchored, i: int, block: int) -> Any:
    """For each slot of an inner block, the least that a cost and a price below it can add up to."""
    rule, bidders, tree, prices, _, _ = view
    near = lanes.repeat(0.0)
    for axis in range(bidders.shape[1]):
        gap = _nearest(_sides(tree, block, axis, bidders[i, axis]))
        near = accumulate(rule.ball.norm, 1.0, near, gap)
    plain = cost_of(rule, near) + lanes.load(prices, block)
    bounds = lanes.maximum(_by_anchors(view, bidders[i], block), plain)
    return lanes.where(lanes.at_most(near, rule.ball.limit), bounds, math.inf)


@inline
def _by_anchors(view: Anchored, point: Doubles, block: int) -> Any:
    """Each slot's value, plus the least excess in its box of the point's cost over the anchor's."""
    (ball, power, arcs), _, tree, _, values, anchors = view
    if ball.norm != EUCLIDEAN:
        excess = _excess_by_axes(ball.norm, power, tree, anchors, point, block)
    elif power == 2:
        excess = _excess_of_squares(tree, anchors, point, block)
    else:
        excess = _excess_of_lengths(tree, anchors, point, block)
    if arcs:
        near = far = lanes.repeat(0.0)
        for axis in range(len(point)):
            sides = _sides(tree, block, axis, lanes.load(anchors, block * len(point) + axis))
            near, far = _plus_square(near, _nearest(sides)), _plus_square(far, _farthest(sides))
        excess = arc_excess(power, excess, near, far)
    return lanes.load(values, block) + excess


@inline
def _excess_of_squares(tree: Tree, anchors: Doubles, point: Doubles, block: int) -> Any:
    """The excess of each box for squared Euclidean lengths, which is exact.

    With `move` = x - c and s = y - x, the difference of costs is
    |s|^2 - |s + move|^2 = -2 s.move - |move|^2. That is linear in s, so it is least at the corner
    that lies farthest along the move.
    """
    excess = lanes.repeat(0.0)
    for axis in range(len(point)):
        anchor = lanes.load(anchors, block * len(point) + axis)
        move = point[axis] - anchor
        low, high = _sides(tree, block, axis, point[axis])
        side = lanes.where(lanes.below(0.0, move), high, low)
        twice = (side + side) * move
        square = move * move
        doubt = (_size(twice) + square) * _SAFE
        excess -= twice + square + doubt
    return excess


@inline
def _excess_of_lengths(tree: Tree, anchors: Doubles, point: Doubles, block: int) -> Any:
    """The excess of each box for Euclidean lengths.

    Let P = |y - x| and Q = |y - c|. At the box's middle they are p and q, with m = p - q, and their
    gradients are the unit vectors u and v. Write y as the middle plus h. Then

        P - Q = m + g / (P + Q),  where g = P^2 - Q^2 - m (P + Q).

    At the middle, g is 0 and its gradient is (p + q) (u - v). P^2 - Q^2 is linear, so only the last
    term bends. If m <= 0, that is convex, and g is above its tangent. If m > 0, use
    P <= p + u.h + |h|^2 / 2p, and the like for Q. Either way,

        g >= -(p + q) fall,  where fall = tilt + max(m, 0) |h|^2 / 2pq,

    with tilt the greatest |(u - v).h| in the box, and |h| taken at a corner. P + Q is at least
    `shortest`: the two distances to the box added up, or else |x - c|. So the excess is
    m - fall (p + q) / shortest. By the triangle inequality it is also at least -|x - c|.
    """
    p = q = near_p = near_q = apart = corner = tilt = lanes.repeat(0.0)
    for axis in range(len(point)):
        anchor = lanes.load(anchors, block * len(point) + axis)
        own, other = _sides(tree, block, axis, point[axis]), _sides(tree, block, axis, anchor)
        p, near_p = _plus_square(p, _middle(own)), _plus_square(near_p, _nearest(own))
        q, near_q = _plus_square(q, _middle(other)), _plus_square(near_q, _nearest(other))
        apart = _plus_square(apart, anchor - point[axis])
    p, q, apart = lanes.sqrt(p), lanes.sqrt(q), lanes.sqrt(apart)
    for axis in range(len(point)):
        anchor = lanes.load(anchors, block * len(point) + axis)
        own, other = _sides(tree, block, axis, point[axis]), _sides(tree, block, axis, anchor)
        half = (own[1] - own[0]) * 0.5
        turn = _middle(own) / p - _middle(other) / q
        tilt += _size(turn) * half
        corner = _plus_square(corner, half)
    middle, both, reach = p - q, p + q, lanes.sqrt(corner)
    bend = corner * 0.5 / (p * q)
    fall = tilt + lanes.maximum(middle, 0.0) * bend
    fall += (both + reach + fall) * _SAFE
    shortest = lanes.maximum(lanes.sqrt(near_p) + lanes.sqrt(near_q), apart)
    excess = middle - fall * (both / shortest)
    # If p or q is 0, the first bound is NaN and the second is taken.
    return lanes.maximum(excess, apart * (-1 - _SAFE))


@inline
def _excess_by_axes(
    norm: int, power: int, tree: Tree, anchors: Doubles, point: Doubles, block: int
) -> Any:
    """The excess of each box for the other metrics, with P and Q the lengths from x and c to y.

    On one axis, |y - x| - |y - c| is monotone in y, so it is least at an end of the box: `part`.
    For cityblock, P - Q is the sum of those. For Chebyshev, P - Q is at least that of the axis on
    which Q is reached. An axis can be that one only if its far end is beyond Q's least, `near_q`.
    For power 2, P^2 - Q^2 = (P - Q) (P + Q), and P + Q is from `near` to `far`.
    """
    near_p = near_q = far_p = far_q = lanes.repeat(0.0)
    for axis in range(len(point)):
        anchor = lanes.load(anchors, block * len(point) + axis)
        own, other = _sides(tree, block, axis, point[axis]), _sides(tree, block, axis, anchor)
        near_p = accumulate(norm, 1.0, near_p, _nearest(own))
        near_q = accumulate(norm, 1.0, near_q, _nearest(other))
        far_p = accumulate(norm, 1.0, far_p, _farthest(own))
        far_q = accumulate(norm, 1.0, far_q, _farthest(other))
    excess = lanes.repeat(math.inf if norm == CHEBYSHEV else 0.0)
    for axis in range(len(point)):
        anchor = lanes.load(anchors, block * len(point) + axis)
        own, other = _sides(tree, block, axis, point[axis]), _sides(tree, block, axis, anchor)
        part = lanes.minimum(
            _size(own[0]) - _size(other[0]),
            _size(own[1]) - _size(other[1]),
        )
        if norm == CHEBYSHEV:
            counts = lanes.at_most(near_q, _farthest(other))
            excess = lanes.where(counts, lanes.minimum(part, excess), excess)
        else:
            excess += part
    near, far = near_p + near_q, far_p + far_q
    excess -= far * _SAFE
    if power == 2:
        excess *= lanes.where(lanes.below(excess, 0.0), far, near)
    return excess


@inline
def _sides(tree: Tree, block: int, axis: int, origin: Any) -> tuple[Any, Any]:
    dimension = tree.points.shape[1]
    low = lanes.load(tree.corners, block * dimension + axis)
    high = lanes.load(tree.corners, high_block(tree, block) * dimension + axis)
    return low - origin, high - origin


@inline
def _nearest(sides: Any) -> Any:
    low, high = sides
    return lanes.maximum(lanes.maximum(low, 0.0 - high), 0.0)


@inline
def _middle(sides: Any) -> Any:
    low, high = sides
    return (low + high) * 0.5


@inline
def _farthest(sides: Any) -> Any:
    low, high = sides
    return lanes.maximum(high, 0.0 - low)


@inline
def _size(x: Any) -> Any:
    return lanes.maximum(x, 0.0 - x)


@inline
def _plus_square(total: Any, x: Any) -> Any:
    return total + x * x
