"""How a cheapest plan and its total change with the masses."""

import math

import numpy as np

from .._core.geometry.globe import GREAT_CIRCLE
from .._core.geometry.metric import EUCLIDEAN
from .._core.layout import FREE, Doubles, Integers
from .._core.statement import Statement
from .._core.threads.run import Run
from .._jit.compiler import inline, kernel
from .._sums.amounts import amounts_left
from .._sums.costs.points import Pricing
from .._sums.simplex.masses import cheapest_partners
from .earth_mover import Moves

_EMPTY = 2.0**-60  # of the greatest mass of its set; the solver may give such a point no amount


def with_empty_points(
    bare: Statement, sets: list[Doubles], masses: list[Doubles], moves: Moves
) -> tuple[Moves, list[Integers]]:
    """The moves, with the dual and the move that each empty point would have if it gained mass.

    The duals of a proof must hold between two empty points too. That would make a derivative too
    low, since mass that is added can only go to a point that has some.

    It also returns the points of each side at which mass stays, or would stay if it were added.
    """
    (n, m), shares = map(len, sets), [side / side.max() for side in masses]
    empty, run, arcs = [side <= _EMPTY for side in shares], Run(), bare.metric == GREAT_CIRCLE
    ends, duals = [moves.a_index, moves.b_index], [side.copy() for side in moves.duals]
    staying = [np.zeros(len(side), bool) for side in sets]
    for side in (0, 1):
        asked, among = np.flatnonzero(empty[side]), np.flatnonzero(~empty[1 - side])
        if bare.outliers:
            own = shares[side] / shares[side].sum()
            staying[side] = amounts_left(own, moves[side], moves.mass, 1.0) > 0
        if not len(asked) or not len(moves.mass):
            continue
        pricing = Pricing(EUCLIDEAN if arcs else bare.norm, bare.power, arcs=arcs)
        costs = pricing.costs(sets[:: -1 if side else 1], math.inf, run)
        mates = np.full(len(sets[1 - side]), FREE, np.int32)
        mates[moves[1 - side]] = moves[side]
        least, partners = cheapest_partners(costs, asked, among, duals[1 - side], mates, run)
        # The points at which mass stays have the highest dual of their side.
        level = duals[side][~empty[side]].max() if bare.outliers else math.inf
        duals[side][asked], staying[side][asked] = np.minimum(least, level), least > level
        asked, partners = asked[least <= level], partners[least <= level]
        ends[side], ends[1 - side] = np.r_[ends[side], asked], np.r_[ends[1 - side], partners]
    mass = np.concatenate((moves.mass, np.zeros(len(ends[0]) - len(moves.mass))))
    moves = Moves(ends[0][: n + m], ends[1][: n + m], mass[: n + m], duals)
    return moves, list(map(np.flatnonzero, staying))


def plan_ranges(
    moves: Moves, staying: list[Integers], n: int, m: int
) -> tuple[Integers, Integers, Integers]:
    """An order of all the points, those of b after those of a; and two ranks for each move.

    The moves form a forest, so each one carries the surplus of the subtree that it cuts off. In
    this order, a subtree is a range. With S the running sum of the masses of a and of minus those
    of b, a move's mass is S at its second rank less S at its first.
    """
    # The mass that stays goes to a spare sink, or comes from a spare source. Those have no rank.
    spare_sink, spare_source = (np.full(len(x), n + m + k) for k, x in enumerate(staying))
    tails = np.concatenate((moves.a_index, staying[0], spare_source), dtype=np.int64)
    heads = np.concatenate((moves.b_index + n, spare_sink, staying[1] + n), dtype=np.int64)
    order, ranges = np.empty(n + m, np.int64), np.zeros((2, len(tails)), np.int64)
    _rank_subtrees(tails, heads, order, ranges, np.zeros((5, n + m + 2), np.int64))
    return order, ranges[0, : len(moves.mass)], ranges[1, : len(moves.mass)]


@kernel
def _rank_subtrees(
    tails: Integers, heads: Integers, order: Integers, ranges: Integers, work: Integers
) -> None:
    """Peel off the leaves, and then hand out the ranks from the roots down."""
    degree, link, size, peeled, following = work[0], work[1], work[2], work[3], work[4]
    for arc in range(len(tails)):
        for node in (tails[arc], heads[arc]):
            # Once a node has one arc left, the exclusive or of its arcs is that arc.
            degree[node], link[node] = degree[node] + 1, link[node] ^ arc
    for node in range(len(order)):
        size[node] = 1
    count = 0
    for start in range(len(degree)):
        node = start
        while degree[node] == 1:
            arc = link[node]
            parent = tails[arc] + heads[arc] - node
            degree[node], degree[parent], link[parent] = -1, degree[parent] - 1, link[parent] ^ arc
            size[parent] += size[node]
            peeled[count], count, node = node, count + 1, parent
    rank = 0
    for node in range(len(degree)):
        if degree[node] >= 0:
            following[node], rank = _take_rank(order, node, rank), rank + size[node]
    for turn in range(count - 1, -1, -1):
        node = peeled[turn]
        arc = link[node]
        parent = tails[arc] + heads[arc] - node
        first = following[parent]
        stop = first + size[node]
        following[node], following[parent] = _take_rank(order, node, first), stop
        ranges[0, arc], ranges[1, arc] = (first, stop) if node == tails[arc] else (stop, first)


@inline
def _take_rank(order: Integers, node: int, rank: int) -> int:
    """Give a node this rank, unless it is a spare one. Returns the next rank that is free."""
    if node >= len(order):
        return rank
    order[rank] = node
    return rank + 1
