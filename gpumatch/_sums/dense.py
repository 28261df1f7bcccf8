"""The Hungarian method, for problems that are small enough to hold as a whole matrix.

It adds the bidders one at a time, each by a shortest augmenting path. The search is Dijkstra's, on
the costs plus the prices, and it handles 16 objects at a time in a vector.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._core.layout import FREE, Array, Doubles, Integers
from .._core.threads.run import Run
from .._jit import lanes
from .._jit.compiler import inline, kernel
from .._jit.lanes import WIDTH
from .costs.dense_matrix import DenseCosts
from .costs.products import ProductCosts
from .costs.source import CostSource
from .prices import PricedAssignment

SMALL_MATRIX = 150_000  # This method is the quickest for matrices with up to this many entries.
# Guessed prices are not used if they are more than this many times a bidder's least cost, since
# they would cost the sum its digits.
_HIGHEST_START = 16
# The paths count as short while each bidder needs at most this many scans of a row, on average.
_EASY = 3.0
BLURRING = 2.0**30  # Beside a cost that is so many times as great, another keeps too few digits.


class CostRows(NamedTuple):
    """The costs: a pair's is `factor * entry - shift[i]`.

    The rows lie end to end. A vector may read past the end of one into the next, where no object is
    open to it, so only the last row needs a longer copy.
    """

    entries: Doubles
    stride: int
    last_row: Doubles
    factor: float
    shift: Doubles
    shifted: bool  # whether each row's least cost is likely to be 0


class Paths(NamedTuple):
    """The method's arrays. Each row is as long as the objects, rounded up to whole vectors."""

    costs: CostRows
    prices: Doubles
    mate: Integers  # the object that each bidder has
    owner: Integers  # the bidder that has each object
    # The next three arrays describe the present search, and have an element for each object.
    # This is the distance from the root. It becomes infinite once the object is settled.
    distance: Doubles
    charge: Doubles  # This is the price, which also becomes infinite once the object is settled.
    via: Integers  # the bidder before it on the shortest path
    # The last two list the settled objects in order, and the distance at which each was settled.
    settled: Integers
    reached: Doubles


def allocate_paths(bidders: int, objects: int) -> tuple[Doubles, Doubles, Integers]:
    """The arguments of `opened_paths`, with prices of 0."""
    width = -(-objects // WIDTH) * WIDTH
    return np.zeros((bidders, width)), np.zeros((5, width)), np.empty((4, width), np.int64)


@inline
def opened_paths(matrix: Doubles, doubles: Doubles, integers: Integers) -> Paths:
    """For a matrix whose rows are padded to whole vectors, as `allocate_paths` makes it."""
    last_row = matrix[len(matrix) - 1] if len(matrix) else doubles[4]
    costs = CostRows(matrix.reshape(matrix.size), matrix.shape[1], last_row, 1.0, doubles[4], False)
    return paths_of(costs, doubles, integers)


@inline
def paths_of(costs: CostRows, doubles: Doubles, integers: Integers) -> Paths:
    prices, distance, charge, reached = doubles[0], doubles[1], doubles[2], doubles[3]
    mate, owner, via, settled = integers[0], integers[1], integers[2], integers[3]
    return Paths(costs, prices, mate, owner, distance, charge, via, settled, reached)


@inline
def _row(costs: CostRows, i: int) -> tuple[Doubles, float]:
    """A bidder's entries, which may run on into the next row, and its shift."""
    start = i * costs.stride
    is_last = start + costs.stride >= len(costs.entries)
    return costs.last_row if is_last else costs.entries[start:], costs.shift[i]


@inline
def _cost(costs: CostRows, i: int, j: int) -> float:
    row, shift = _row(costs, i)
    return costs.factor * row[j] - shift


@inline
def _costs(costs: CostRows, row: Doubles, shift: float, block: int) -> Any:
    return lanes.widen(lanes.load(row, block)) * costs.factor - shift


def is_small(bidders: int, objects: int) -> bool:
    """Whether this method is the quickest for a matrix of this shape.

    Spare objects keep its paths short, so with many of them it suits larger matrices.
    """
    return bidders * objects <= SMALL_MATRIX * (4 if 7 * objects >= 8 * bidders else 1)


def assign_densely(
    costs: CostSource, run: Run, penalties: list[Doubles] | None = None
) -> PricedAssignment:
    """Solve a small problem, which must have no more bidders than objects.

    With penalties, both bidders and objects may stay unassigned.
    """
    n, m = costs.shape
    matrix, doubles, integers = allocate_paths(n, m)
    costs.fill(matrix, run)
    run.check()
    paid, least = np.full((2, n), math.inf)
    if penalties:
        paid[:], doubles[0, :m] = penalties[0], -penalties[1]
    elif n == m > 0 and isinstance(costs, ProductCosts) and not costs.forbids:
        # In many dimensions some objects are near every bidder, which makes the paths long.
        means = matrix[:, :m].mean(axis=0)
        if means.max() <= _HIGHEST_START * matrix[:, :m].min(axis=1).mean():
            doubles[0, :m] = means.max() - means
    _assign_one(m, paid, least, matrix, doubles, integers)
    return PricedAssignment(integers[0, :n], paid, least, doubles[0, :m])


def assign_if_easy(costs: DenseCosts, run: Run) -> PricedAssignment | None:
    """Run the method on a large matrix without copying it, and give up if its paths grow long.

    The paths stay short if there are many spare objects or many ties. No other solver is then
    quicker.
    """
    n, m = costs.shape
    if m < WIDTH or costs.limit < math.inf:
        return None
    _, doubles, integers = allocate_paths(0, m)
    last_row, (paid, least) = np.pad(costs.values[-1], (0, WIDTH)), np.full((2, n), math.inf)
    rows = CostRows(costs.values.ravel(), m, last_row, costs.factor, costs.shift, True)
    if not _assign_rows(rows, paid, least, doubles, integers):
        return None
    return PricedAssignment(integers[0, :n], paid, least, doubles[0, :m])


@kernel
def _assign_one(objects: int, paid: Doubles, least: Doubles, *arrays: Array) -> None:
    hungarian(opened_paths(*arrays), len(paid), objects, paid, least, math.inf)


@kernel
def _assign_rows(
    costs: CostRows, paid: Doubles, least: Doubles, doubles: Doubles, integers: Integers
) -> bool:
    return hungarian(paths_of(costs, doubles, integers), len(paid), costs.stride, paid, least, 0.0)


@inline
def hungarian(
    paths: Paths, bidders: int, objects: int, paid: Doubles, least: Doubles, late_scans: float
) -> bool:
    """Assign so many bidders, whose costs and first prices are in `paths`.

    `paid` comes in with what each bidder pays to stay unassigned. A path can end there too.
    `paid` and `least` go out as in a `PricedAssignment`, and so do the mates and prices of `paths`.
    It gives up, and returns False, once its paths are not short. The last bidders' paths are the
    longest, so by the end it may have scanned `late_scans` more rows for each bidder.
    """
    costs, prices, mate = paths.costs, paths.prices, paths.mate
    for j in range(len(prices)):
        mate[j] = paths.owner[j] = FREE
    for j in range(objects, len(prices)):
        prices[j] = math.inf
    scans, lowest = 0, math.inf
    for j in range(objects):
        lowest = lanes.minimum(prices[j], lowest)
    for root in range(bidders):
        j = _costless_object(paths, root, lowest) if lowest < paid[root] else FREE
        if j != FREE:
            paths.owner[j], mate[root] = root, j
            continue
        j, steps = _shortest_path(paths, paid, root)
        scans += steps
        if scans > (_EASY + late_scans * (root / bidders) ** 3) * (root + 100):
            return False
        while j != FREE:
            i = paths.via[j]
            paths.owner[j], mate[i], j = i, j, mate[i]
    for i in range(bidders):
        cost = 0.0 if mate[i] == FREE else _cost(costs, i, mate[i])
        if mate[i] != FREE and cost + prices[mate[i]] <= lowest:  # No value can be less.
            least[i] = lanes.minimum(lowest, paid[i])
        else:
            values, (row, shift) = lanes.repeat(paid[i]), _row(costs, i)
            for block in range(len(prices) >> 4):
                offer = _costs(costs, row, shift, block) + lanes.load(prices, block)
                values = lanes.minimum(offer, values)
            least[i] = lanes.least(values)
        paid[i] = cost
    return True


@inline
def _costless_object(paths: Paths, i: int, lowest: float) -> int:
    """An unsold object whose value is the least that any can be, or FREE.

    It is only sought in a caller's matrix, where each row has a cost of 0 once it is shifted.
    """
    blocks, (row, shift) = len(paths.prices) >> 4, _row(paths.costs, i)
    for block in range(blocks if paths.costs.shifted else 0):
        found = lanes.at_most(_costs(paths.costs, row, shift, block), 0.0)
        if found:
            found &= lanes.equal(lanes.load(paths.owner, block), FREE)
            found &= lanes.at_most(lanes.load(paths.prices, block), lowest)
            if found:
                return (block << 4) + lanes.first(found)
    return FREE


@inline
def _shortest_path(paths: Paths, penalties: Doubles, root: int) -> tuple[int, int]:
    """Search from a free bidder, and raise the prices so that the path found is tight.

    Returns its last object: an unsold one, or that of a bidder who leaves and pays its penalty. If
    the root itself does so, that is FREE. It also returns how many rows it scanned.
    """
    costs, prices, mate = paths.costs, paths.prices, paths.mate
    for block in range(len(prices) >> 4):
        lanes.store(paths.distance, block, lanes.repeat(math.inf))
        lanes.store(paths.charge, block, lanes.load(prices, block))
    # `base` is the distance to the object that bidder i holds, minus that object's value to i.
    i, base, count = root, 0.0, 0
    leaver, way_out = root, penalties[root]
    while True:
        length, j = _relax(paths, i, base)
        if way_out <= length:
            length, j, mate[leaver] = way_out, mate[leaver], FREE
            count = count if length < math.inf else 0  # With no path at all, the prices stay.
            break
        if paths.owner[j] == FREE:
            break
        paths.settled[count], paths.reached[count], count = j, length, count + 1
        i, paths.distance[j], paths.charge[j] = paths.owner[j], math.inf, math.inf
        base = length - (_cost(costs, i, j) + prices[j])
        if base + penalties[i] < way_out:
            leaver, way_out = i, base + penalties[i]
    for k in range(count):
        prices[paths.settled[k]] += lanes.maximum(length - paths.reached[k], 0.0)
    return j, count + 1


@inline
def _relax(paths: Paths, i: int, base: float) -> tuple[float, int]:
    """Shorten the paths that can go through a bidder. Returns the least distance and its object.

    Among objects that tie, it prefers one that is unsold, since the path can end there.
    """
    blocks, (row, shift) = len(paths.prices) >> 4, _row(paths.costs, i)
    # `where` holds the block in which each lane found its least distance.
    nearest, where = lanes.repeat(math.inf), lanes.repeat(np.int64(0))
    for block in range(blocks):
        costs, known = _costs(paths.costs, row, shift, block), lanes.load(paths.distance, block)
        offer = costs + lanes.load(paths.charge, block) + base
        via = lanes.where(lanes.below(offer, known), i, lanes.load(paths.via, block))
        known = lanes.minimum(offer, known)
        lanes.store(paths.via, block, via)
        lanes.store(paths.distance, block, known)
        where = lanes.where(lanes.below(known, nearest), block, where)
        nearest = lanes.minimum(known, nearest)
    length = lanes.least(nearest)
    tied = lanes.equal(nearest, length)
    for block in range(blocks if tied & (tied - 1) else 0):
        unsold = lanes.equal(lanes.load(paths.owner, block), FREE)
        found = unsold & lanes.equal(lanes.load(paths.distance, block), length)
        if found:
            return length, (block << 4) + lanes.first(found)
    lane = lanes.first(tied)
    return length, (lanes.greatest(lanes.where(1 << lane, where, 0)) << 4) + lane
