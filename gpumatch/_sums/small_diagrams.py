"""The Wasserstein distance of two small diagrams, in one compiled call.

It takes ordinary bars, whose deaths may be infinite. It leaves anything else, and any sum that it
cannot prove, to the general path, whose Python takes ten times as long on 20 bars.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.answer import Answer
from .._core.geometry.metric import Ball
from .._core.geometry.scaling import ORDINARY
from .._core.layout import FREE, Array, Doubles, Integers
from .._jit.compiler import inline, kernel
from .._jit.lanes import WIDTH
from .costs.rule import CostRule, fill_costs, pair_cost
from .dense import Paths, allocate_paths, hungarian, is_small, opened_paths
from .prices import with_margin

# With at most this many bars in all, a running sum is off by less than the share _SUMMING of its
# terms.
_MOST_BARS = 2000
_SUMMING = 2.0**-42
_NOT_ORDINARY = -1  # This is returned instead of a count of bars if some bar is not ordinary.


class _Sides(NamedTuple):
    """Each array has a part for each diagram."""

    # Of the finite bars that are off the diagonal, which are the Hungarian method's points:
    points: Doubles
    penalties: Doubles  # the cost of going to the diagonal
    rows: Integers  # in the diagram
    endless: Integers  # the rows of the bars that never die, in order of birth
    # Of every bar, by its row:
    mates: Integers
    duals: Doubles


def match_bars(
    norm: int, order: int, a: Doubles, b: Doubles, radius: float = math.inf
) -> tuple[Answer, float] | None:
    """The least sum, whose bound may be too low to prove it, and the cost of its dearest pair.

    A radius must allow some matching, and is for the maximum norm and order 1 alone.
    """
    few, many = sorted((len(a), len(b)))
    if few + many > _MOST_BARS or not is_small(few, many):
        return None
    width = many // WIDTH * WIDTH + WIDTH
    # Fields of one type share an array, since each argument adds to a tiny call's time.
    points, doubles = np.empty((2, width, 2)), np.zeros((3, 2, width))
    integers, ends = np.empty((3, 2, width), np.int64), np.empty((2, few + many), np.int64)
    arrays = points, doubles, integers, *allocate_paths(few, width)
    total, lower, count, dearest, cost = _match(norm, order, radius, a, b, ends, *arrays)
    if math.isnan(total):
        return None
    i, j, dual_a, dual_b = (
        ends[0, :count],
        ends[1, :count],
        doubles[0, 0, : len(a)],
        doubles[0, 1, : len(b)],
    )
    pair = (i.item(dearest), j.item(dearest)) if count else None
    return Answer(
        i, j, None, total, lower, dual_a=dual_a, dual_b=dual_b, longest_pair=pair, method="dense"
    ), cost


@kernel
def _match(
    norm: int, order: int, radius: float, a: Doubles, b: Doubles, ends: Integers, *arrays: Array
) -> tuple[float, float, int, int, float]:
    """Returns the total or NaN, its lower bound, and what `_list_pairs` does."""
    points, doubles, integers, costs, path_doubles, path_integers = arrays
    rule = CostRule(Ball(norm, 1.0, radius), order, False)
    duals, penalties, paid, least = doubles[0], doubles[1], doubles[2, 0], doubles[2, 1]
    mates, rows, endless_rows = integers[0], integers[1], integers[2]
    sides = _Sides(points, penalties, rows, endless_rows, mates, duals)
    paths = opened_paths(costs, path_doubles, path_integers)
    (n, endless), (m, others) = _gather(rule, a, 0, sides), _gather(rule, b, 1, sides)
    if n == _NOT_ORDINARY or m == _NOT_ORDINARY or endless != others:
        return math.nan, math.nan, 0, 0, 0.0
    own, few, many = _bidding_side(points, n, m), min(n, m), max(n, m)
    for k in range(many):
        paid[k], paths.prices[k] = penalties[own, k], -penalties[1 - own, k]
    fill_costs(rule, points[own, :few], points[1 - own, :many], costs)
    hungarian(paths, few, many, paid, least, math.inf)
    total, lower = _settle_finite(sides, paths, paid, least, own, few, many)
    total, lower = _pair_endless(rule, a, b, sides, endless, total, lower)
    count, dearest, cost = _list_pairs(rule, a, b, mates, ends)
    return total, min(max(lower, 0.0), total), count, dearest, cost


@inline
def _list_pairs(
    rule: CostRule, a: Doubles, b: Doubles, mates: Integers, ends: Integers
) -> tuple[int, int, float]:
    """List each bar of a with its mate, and then the bars of b that go to the diagonal.

    Returns the number of pairs, the position of the dearest, and its cost.
    """
    count, dearest, highest = 0, 0, 0.0
    for k in range(len(a) + len(b)):
        i, j = (k, mates[0, k]) if k < len(a) else (FREE, k - len(a))
        if i == FREE and mates[1, j] != FREE:
            continue
        if i == FREE or j == FREE:
            cost = _penalty(rule, b, j) if i == FREE else _penalty(rule, a, i)
        elif a[i, 1] == math.inf:
            cost = abs(a[i, 0] - b[j, 0]) ** rule.power
        else:
            cost = pair_cost(rule, a, i, b, j)
        if cost > highest:
            dearest, highest = count, cost
        ends[0, count], ends[1, count], count = i, j, count + 1
    return count, dearest, highest


@inline
def _penalty(rule: CostRule, bars: Doubles, row: int) -> float:
    """The cost of going to the diagonal. Beyond the radius, it is above that of any matching."""
    norm, _, radius = rule.ball
    length = abs(bars[row, 1] - bars[row, 0]) * (2 ** (1 / norm - 1) if norm else 0.5)
    return length**rule.power if length <= radius else 2 * _MOST_BARS * radius


@inline
def _gather(rule: CostRule, bars: Doubles, side: int, sides: _Sides) -> tuple[int, int]:
    """Sort a diagram's bars by kind. Returns how many are finite and how many never die."""
    finite = endless = 0
    for row in range(len(bars)):
        birth, death, sides.mates[side, row] = bars[row, 0], bars[row, 1], FREE
        if not _is_ordinary(birth) or not (death == math.inf or _is_ordinary(death)):
            return _NOT_ORDINARY, 0
        if death == math.inf:
            _insert_by_birth(sides.endless[side], endless, bars, row)
            endless += 1
        elif birth != death:
            sides.points[side, finite, 0], sides.points[side, finite, 1] = birth, death
            sides.penalties[side, finite] = _penalty(rule, bars, row)
            sides.rows[side, finite], finite = row, finite + 1
    return finite, endless


@inline
def _is_ordinary(x: float) -> bool:
    return not (abs(x) > ORDINARY or 0 < abs(x) < 1 / ORDINARY)


@inline
def _insert_by_birth(rows: Integers, count: int, bars: Doubles, row: int) -> None:
    while count and bars[rows[count - 1], 0] > bars[row, 0]:
        rows[count], count = rows[count - 1], count - 1
    rows[count] = row


@inline
def _bidding_side(points: Doubles, n: int, m: int) -> int:
    """The diagram that bids: the one with fewer bars, or else the one that sorts first.

    The choice does not depend on which diagram was given first, so the distance is symmetric.
    """
    for k in range(n if n == m else 0):
        for end in range(2):
            if points[0, k, end] != points[1, k, end]:
                return int(points[0, k, end] > points[1, k, end])
    return int(n > m)


@inline
def _settle_finite(
    sides: _Sides, paths: Paths, paid: Doubles, least: Doubles, own: int, few: int, many: int
) -> tuple[float, float]:
    """Give the finite bars their mates and duals. Returns their total and its lower bound."""
    other, total, lower = 1 - own, 0.0, 0.0
    for k in range(few):
        if paths.mate[k] == FREE:
            total += sides.penalties[own, k]
        else:
            i, j = sides.rows[own, k], sides.rows[other, paths.mate[k]]
            sides.mates[own, i], sides.mates[other, j], total = j, i, total + paid[k]
        lower = _add_dual(sides, own, k, least[k], lower)
    for k in range(many):
        total += sides.penalties[other, k] if paths.owner[k] == FREE else 0.0
        lower = _add_dual(sides, other, k, -paths.prices[k], lower)
    return total, lower


@inline
def _add_dual(sides: _Sides, side: int, k: int, dual: float, lower: float) -> float:
    sides.duals[side, sides.rows[side, k]] = dual = with_margin(dual)
    return lower + dual - _SUMMING * abs(dual)


@inline
def _pair_endless(
    rule: CostRule, a: Doubles, b: Doubles, sides: _Sides, count: int, total: float, lower: float
) -> tuple[float, float]:
    """Pair the bars that never die, and add their costs to the total and to its bound.

    Those bars lie on a line, so it is cheapest to pair them in order of birth.
    """
    for k in range(count):
        i, j = sides.endless[0, k], sides.endless[1, k]
        cost = abs(a[i, 0] - b[j, 0]) ** rule.power
        sides.mates[0, i], sides.mates[1, j] = j, i
        total, lower = total + cost, lower + cost * (1 - _SUMMING)
    return total, lower
