"""Small parts, by the Hungarian method on the whole matrix: a shortest path from each bidder."""

import math

import numpy as np

from .._core.layout import FREE, Array
from .._core.threads.run import halted
from .._jit import lanes
from .._jit.compiler import inline, kernel
from .._jit.lanes import WIDTH
from .costs import CostRule, PricedAssignment, pair_cost

MOST_PAIRS = 150_000


def is_small(bidders: int, objects: int) -> bool:
    """Spare objects make the paths short, so the matrix pays for longer."""
    return bidders * objects <= MOST_PAIRS * (4 if 7 * objects >= 8 * bidders else 1)


def is_one_call(sets: list[Array]) -> bool:
    """Whether the sets are so small that they need no thread, and no watch for Ctrl-C."""
    return is_small(*sorted(map(len, sets))) and sets[0].shape[1] <= 32


def assign_densely(
    rule: CostRule,
    bidders: Array,
    objects: Array,
    halt: Array,
    penalties: list[Array] | None = None,
) -> PricedAssignment:
    """There must be no more bidders than objects. With penalties, either may stay unassigned."""
    width = -(-len(objects) // WIDTH) * WIDTH
    (paid, least), marks = np.empty((2, len(bidders))), np.full((4, width), FREE, np.int64)
    reals, costs = np.zeros((4, width)), np.empty((len(bidders), width))
    mate, prices = marks[0, : len(bidders)], reals[0, : len(objects)]
    if penalties:
        paid[:], prices[:] = penalties[0], -penalties[1]
    else:
        paid.fill(math.inf)
    _hungarian(rule, bidders, objects, costs, marks, reals, paid, least, halt)
    return PricedAssignment(mate, paid, least, prices)


def assign_each(rule: CostRule, bidders: Array, objects: Array, halt: Array) -> PricedAssignment:
    """For two stacks of sets that all have one size. Each field has a row for each pair of sets."""
    shape = bidders.shape[:2]
    width = -(-shape[1] // WIDTH) * WIDTH
    found = PricedAssignment(np.empty(shape, np.int64), *np.full((3, *shape), math.inf))
    space = np.empty((shape[1], width)), np.empty((4, width), np.int64), np.empty((4, width))
    _hungarian_each(rule, bidders, objects, *space, found, halt)
    return found


@kernel
def _hungarian_each(
    rule: CostRule,
    bidders: Array,
    objects: Array,
    costs: Array,
    marks: Array,
    reals: Array,
    found: PricedAssignment,
    halt: Array,
) -> None:
    for k in range(len(bidders)):
        for j in range(marks.shape[1]):
            marks[0, j], marks[1, j], reals[0, j] = FREE, FREE, 0.0
        paid, least = found.paid[k], found.least[k]
        hungarian(rule, bidders[k], objects[k], costs, marks, reals, paid, least, halt)
        for j in range(len(paid)):
            found.mate[k, j], found.prices[k, j] = marks[0, j], reals[0, j]


@kernel
def _hungarian(rule: CostRule, bidders: Array, objects: Array, *arrays: Array) -> None:
    hungarian(rule, bidders, objects, *arrays)


@inline
def hungarian(
    rule: CostRule,
    bidders: Array,
    objects: Array,
    costs: Array,
    marks: Array,
    reals: Array,
    paid: Array,
    least: Array,
    halt: Array,
) -> None:
    """`paid` comes in with what each bidder pays to stay unassigned. A path can end there too."""
    mate, owner, via, settled = marks[0], marks[1], marks[2], marks[3]
    prices, distance, charge, reached = reals[0], reals[1], reals[2], reals[3]
    blocks = len(prices) >> 4
    for i in range(len(bidders)):
        if halted(halt):
            return
        for j in range(len(prices)):
            costs[i, j] = pair_cost(rule, bidders, i, objects, j) if j < len(objects) else math.inf
    for root in range(len(bidders)):
        for j in range(len(prices)):
            distance[j], charge[j] = math.inf, prices[j]  # a settled object's charge is infinite
        row, base, count = root, 0.0, 0
        leaver, way_out = root, paid[root]
        while True:
            nearest, places = lanes.repeat(math.inf), lanes.repeat(np.int64(0))
            for block in range(blocks):
                offer = lanes.add(
                    lanes.load(costs, row * blocks + block), lanes.load(charge, block)
                )
                offer, known = lanes.add(offer, base), lanes.load(distance, block)
                lanes.store(
                    via, block, lanes.where(lanes.below(offer, known), row, lanes.load(via, block))
                )
                known = lanes.minimum(offer, known)
                lanes.store(distance, block, known)
                places = lanes.where(lanes.below(known, nearest), block, places)
                nearest = lanes.minimum(known, nearest)
            length = lanes.least(nearest)
            if way_out <= length:
                length, j, mate[leaver] = way_out, mate[leaver], FREE
                break
            lane = lanes.first(lanes.equal(nearest, length))
            j = (lanes.greatest(lanes.where(1 << lane, places, 0)) << 4) + lane
            if owner[j] == FREE:
                break
            settled[count], reached[count], count, row = j, length, count + 1, owner[j]
            base, distance[j], charge[j] = length - (costs[row, j] + prices[j]), math.inf, math.inf
            if base + paid[row] < way_out:
                leaver, way_out = row, base + paid[row]
        for k in range(count):
            prices[settled[k]] += lanes.maximum(length - reached[k], 0.0)
        while j != FREE:
            row = via[j]
            owner[j], mate[row], j = row, j, mate[row]
    for i in range(len(bidders)):
        values = lanes.repeat(paid[i])
        for block in range(blocks):
            offer = lanes.add(lanes.load(costs, i * blocks + block), lanes.load(prices, block))
            values = lanes.minimum(offer, values)
        paid[i], least[i] = 0.0 if mate[i] == FREE else costs[i, mate[i]], lanes.least(values)
