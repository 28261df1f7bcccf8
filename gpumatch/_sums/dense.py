"""Small parts, by the Hungarian method on the whole matrix: a shortest path from each bidder.

The search is Dijkstra's, on costs plus prices, and it takes the objects 16 at a time.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.layout import FREE, Array, Doubles, Integers
from .._core.threads.run import Run, halted
from .._jit import lanes
from .._jit.compiler import inline, kernel
from .._jit.lanes import WIDTH
from .costs.rule import CostRule, fill_costs
from .costs.source import CostSource
from .prices import PricedAssignment

MOST_PAIRS = 150_000


class Paths(NamedTuple):
    """The method's arrays. Each row is as long as the objects, rounded up to whole vectors."""

    costs: Doubles  # a row for each bidder
    prices: Doubles
    mate: Integers  # of each bidder
    owner: Integers  # of each object
    # Of the present search, for each object:
    distance: Doubles  # from its first bidder; infinite once the object is settled
    charge: Doubles  # its price; likewise infinite
    via: Integers  # the bidder before it on the shortest path
    # And in the order in which they were settled:
    settled: Integers
    reached: Doubles  # at which distance


def allocate_paths(bidders: int, objects: int) -> tuple[Doubles, Doubles, Integers]:
    """The arguments of `opened_paths`, with prices of 0."""
    width = -(-objects // WIDTH) * WIDTH
    return np.empty((bidders, width)), np.zeros((4, width)), np.empty((4, width), np.int64)


@inline
def opened_paths(costs: Doubles, doubles: Doubles, integers: Integers) -> Paths:
    prices, distance, charge, reached = doubles[0], doubles[1], doubles[2], doubles[3]
    mate, owner, via, settled = integers[0], integers[1], integers[2], integers[3]
    return Paths(costs, prices, mate, owner, distance, charge, via, settled, reached)


def is_small(bidders: int, objects: int) -> bool:
    """Spare objects make the paths short, so the matrix pays for longer."""
    return bidders * objects <= MOST_PAIRS * (4 if 7 * objects >= 8 * bidders else 1)


def is_one_call(sets: list[Doubles]) -> bool:
    """Whether the sets are so small that they need no thread, and no watch for Ctrl-C."""
    return is_small(*sorted(map(len, sets))) and sets[0].shape[1] <= 32


def assign_densely(
    costs: CostSource, run: Run, penalties: list[Doubles] | None = None
) -> PricedAssignment:
    """There must be no more bidders than objects. With penalties, either may stay unassigned."""
    n, m = costs.shape
    matrix, doubles, integers = allocate_paths(n, m)
    costs.fill(matrix, run)
    run.check()
    paid, least = np.full((2, n), math.inf)
    if penalties:
        paid[:], doubles[0, :m] = penalties[0], -penalties[1]
    _assign_one(m, paid, least, matrix, doubles, integers)
    return PricedAssignment(integers[0, :n], paid, least, doubles[0, :m])


def assign_each(
    rule: CostRule, bidders: Doubles, objects: Doubles, halt: Integers
) -> PricedAssignment:
    """For two stacks of sets that all have one size. Each field has a row for each pair of sets."""
    shape = bidders.shape[:2]
    mate, paid = np.empty(shape, np.int64), np.full(shape, math.inf)
    found = PricedAssignment(mate, paid, np.empty(shape), np.zeros(shape))
    _assign_each(rule, bidders, objects, halt, found, *allocate_paths(shape[1], shape[1]))
    return found


@kernel
def _assign_one(objects: int, paid: Doubles, least: Doubles, *arrays: Array) -> None:
    hungarian(opened_paths(*arrays), len(paid), objects, paid, least)


@kernel
def _assign_each(
    rule: CostRule,
    bidders: Doubles,
    objects: Doubles,
    halt: Integers,
    found: PricedAssignment,
    *arrays: Array,
) -> None:
    paths, size = opened_paths(*arrays), bidders.shape[1]
    for k in range(len(bidders)):
        if halted(halt):
            return
        fill_costs(rule, bidders[k], objects[k], paths.costs)
        for j in range(size):
            paths.prices[j] = 0.0
        hungarian(paths, size, size, found.paid[k], found.least[k])
        for j in range(size):
            found.prices[k, j], found.mate[k, j] = paths.prices[j], paths.mate[j]


@inline
def hungarian(paths: Paths, bidders: int, objects: int, paid: Doubles, least: Doubles) -> None:
    """Assign so many bidders, whose costs and first prices are in `paths`.

    `paid` comes in with what each bidder pays to stay unassigned. A path can end there too.
    `paid` and `least` go out as in a `PricedAssignment`, and so do the mates and prices of `paths`.
    """
    costs, prices, mate = paths.costs, paths.prices, paths.mate
    for j in range(len(prices)):
        mate[j] = paths.owner[j] = FREE
    for i in range(bidders):
        for j in range(objects, len(prices)):
            costs[i, j] = math.inf
    for root in range(bidders):
        j = _shortest_path(paths, paid, root)
        while j != FREE:
            i = paths.via[j]
            paths.owner[j], mate[i], j = i, j, mate[i]
    blocks = len(prices) >> 4
    for i in range(bidders):
        values = lanes.repeat(paid[i])
        for block in range(blocks):
            offer = lanes.add(lanes.load(costs, i * blocks + block), lanes.load(prices, block))
            values = lanes.minimum(offer, values)
        paid[i], least[i] = 0.0 if mate[i] == FREE else costs[i, mate[i]], lanes.least(values)


@inline
def _shortest_path(paths: Paths, penalties: Doubles, root: int) -> int:
    """Search from a free bidder, and raise the prices so that the path found is tight.

    Returns its last object: an unsold one, or that of a bidder who leaves and pays its penalty. If
    the root itself does so, that is FREE.
    """
    costs, prices, mate = paths.costs, paths.prices, paths.mate
    for j in range(len(prices)):
        paths.distance[j], paths.charge[j] = math.inf, prices[j]
    i, base, count = root, 0.0, 0  # base: the distance to i's object, less its value to i
    leaver, way_out = root, penalties[root]
    while True:
        length, j = _relax(paths, i, base)
        if way_out <= length:
            length, j, mate[leaver] = way_out, mate[leaver], FREE
            break
        if paths.owner[j] == FREE:
            break
        paths.settled[count], paths.reached[count], count = j, length, count + 1
        i, paths.distance[j], paths.charge[j] = paths.owner[j], math.inf, math.inf
        base = length - (costs[i, j] + prices[j])
        if base + penalties[i] < way_out:
            leaver, way_out = i, base + penalties[i]
    for k in range(count):
        prices[paths.settled[k]] += lanes.maximum(length - paths.reached[k], 0.0)
    return j


@inline
def _relax(paths: Paths, i: int, base: float) -> tuple[float, int]:
    """Shorten the paths that can go through a bidder. Returns the least distance and its object."""
    blocks = len(paths.prices) >> 4
    nearest, where = lanes.repeat(math.inf), lanes.repeat(np.int64(0))  # for each lane: its block
    for block in range(blocks):
        costs, known = (
            lanes.load(paths.costs, i * blocks + block),
            lanes.load(paths.distance, block),
        )
        offer = lanes.add(lanes.add(costs, lanes.load(paths.charge, block)), base)
        via = lanes.where(lanes.below(offer, known), i, lanes.load(paths.via, block))
        known = lanes.minimum(offer, known)
        lanes.store(paths.via, block, via)
        lanes.store(paths.distance, block, known)
        where = lanes.where(lanes.below(known, nearest), block, where)
        nearest = lanes.minimum(known, nearest)
    length = lanes.least(nearest)
    lane = lanes.first(lanes.equal(nearest, length))
    return length, (lanes.greatest(lanes.where(1 << lane, where, 0)) << 4) + lane
