"""How a cheapest plan and its total change with the masses."""

import math

import numpy as np

from .._core.answer import Answer
from .._core.geometry.globe import GREAT_CIRCLE
from .._core.geometry.metric import EUCLIDEAN
from .._core.layout import FREE, Doubles, Integers
from .._core.statement import Statement
from .._core.threads.run import Run
from .._sums.amounts import amounts_left
from .._sums.costs.points import Pricing
from .._sums.parts import cheapest_partners
from .._sums.simplex.subtrees import subtree_ranges

# A point counts as empty if its mass is below this share of the greatest mass in its set. The
# solver may round such a mass to 0.
_EMPTY = 2.0**-60


def with_empty_points(
    bare: Statement, sets: list[Doubles], masses: list[Doubles], moves: Answer
) -> tuple[Answer, list[Integers]]:
    """The moves, with the dual and the move that each empty point would have if it gained mass.

    The duals of a proof must hold between two empty points too. That would make a derivative too
    low, since mass that is added can only go to a point that has some.

    It also returns the points of each side at which mass stays, or would stay if it were added.
    """
    (n, m), shares = map(len, sets), [side / side.max() for side in masses]
    empty, run, arcs = [side <= _EMPTY for side in shares], Run(), bare.metric == GREAT_CIRCLE
    original = moves.i, moves.j
    ends, duals = list(original), [moves.dual_a.copy(), moves.dual_b.copy()]
    staying = [np.zeros(len(side), bool) for side in sets]
    for side in (0, 1):
        asked, among = np.flatnonzero(empty[side]), np.flatnonzero(~empty[1 - side])
        if bare.outliers:
            own = shares[side] / shares[side].sum()
            staying[side] = amounts_left(own, original[side], moves.amount, 1.0) > 0
        if not len(asked) or not len(moves.amount):
            continue
        pricing = Pricing(EUCLIDEAN if arcs else bare.norm, bare.power, arcs=arcs)
        costs = pricing.costs(sets[:: -1 if side else 1], math.inf, run)
        mates = np.full(len(sets[1 - side]), FREE, np.int32)
        mates[original[1 - side]] = original[side]
        least, partners = cheapest_partners(costs, asked, among, duals[1 - side], mates, run)
        # The points at which mass stays have the highest dual of their side.
        level = duals[side][~empty[side]].max() if bare.outliers else math.inf
        duals[side][asked], staying[side][asked] = np.minimum(least, level), least > level
        asked, partners = asked[least <= level], partners[least <= level]
        ends[side], ends[1 - side] = np.r_[ends[side], asked], np.r_[ends[1 - side], partners]
    mass = np.concatenate((moves.amount, np.zeros(len(ends[0]) - len(moves.amount))))
    moves = Answer(
        ends[0][: n + m], ends[1][: n + m], mass[: n + m], dual_a=duals[0], dual_b=duals[1]
    )
    return moves, list(map(np.flatnonzero, staying))


def plan_ranges(
    moves: Answer, staying: list[Integers], n: int, m: int
) -> tuple[Integers, Integers, Integers]:
    """An order of all the points, those of b after those of a; and two ranks for each move.

    The moves form a forest, so each one carries the surplus of the subtree that it cuts off. In
    this order, a subtree is a range. With S the running sum of the masses of a and of minus those
    of b, a move's mass is S at its second rank less S at its first.
    """
    # The mass that stays goes to a spare sink, or comes from a spare source. Those have no rank.
    spare_sink, spare_source = (np.full(len(x), n + m + k) for k, x in enumerate(staying))
    tails = np.concatenate((moves.i, staying[0], spare_source), dtype=np.int64)
    heads = np.concatenate((moves.j + n, spare_sink, staying[1] + n), dtype=np.int64)
    order, ranges = subtree_ranges(tails, heads, n + m)
    return order, ranges[0, : len(moves.amount)], ranges[1, : len(moves.amount)]
