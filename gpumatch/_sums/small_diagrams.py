"""The Wasserstein distance of two small diagrams, in one compiled call.

It takes ordinary bars, whose deaths may be infinite. It leaves anything else, and any sum that it
cannot prove, to the general path, whose Python takes ten times as long on 20 bars.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.geometry.metric import closed_ball
from .._core.geometry.scaling import ORDINARY
from .._core.layout import FREE, Array
from .._jit.compiler import inline, kernel
from .._jit.lanes import WIDTH
from .costs import ROUNDING, CostRule
from .dense import hungarian, is_small

_MOST_BARS = 2000  # in all, so that a running sum is off by under _SUMMING of its terms
_SUMMING = 2.0**-42
# The first rows of the two scratch arrays are the Hungarian method's. These follow them.
_PAID, _LEAST, _POINTS, _PENALTIES, _DUALS, _REALS = 4, 5, 6, 10, 12, 14
_ROWS, _ENDLESS, _MATES, _MARKS = 4, 6, 8, 10
_NEVER = np.zeros(1, np.int64)  # the halt flag of a call too short to need one


class Matched(NamedTuple):
    total: float
    lower: float
    mate_a: Array
    duals: Array  # a row for each diagram, which may be longer than it


class _Sides(NamedTuple):
    """Each array has a part for each diagram."""

    points: Array  # the finite bars that are off the diagonal
    penalties: Array
    rows: Array  # of those bars
    endless: Array  # the rows of the bars that never die, in order of birth
    mates: Array
    duals: Array


def match_small(norm: int, order: int, eps: float, a: Array, b: Array) -> Matched | None:
    few, many = sorted((len(a), len(b)))
    if few + many > _MOST_BARS or not is_small(few, many):
        return None
    width = many // WIDTH * WIDTH + WIDTH
    reals, marks = np.zeros((_REALS, width)), np.empty((_MARKS, width), np.int64)
    rule, costs = CostRule(closed_ball(norm, math.inf), order), np.empty((few, width))
    total, lower = _match(rule, a, b, reals, marks, costs, _NEVER)
    if not total <= (1 + eps) * lower:
        return None
    return Matched(total, lower, marks[_MATES, : len(a)], reals[_DUALS:])


@inline
def _gather(rule: CostRule, bars: Array, side: int, sides: _Sides) -> tuple[int, int]:
    """Returns how many bars are finite and how many never die, or -1 if one is not ordinary."""
    finite = endless = 0
    to_diagonal = 2 ** (1 / rule.ball.norm - 1) if rule.ball.norm else 0.5
    for row in range(len(bars)):
        birth, death = bars[row, 0], bars[row, 1]
        for size in (abs(birth), 0.0 if death == math.inf else abs(death)):
            if size > ORDINARY or 0 < size < 1 / ORDINARY:
                return -1, 0
        if death == math.inf:
            place, endless = endless, endless + 1
            while place and bars[sides.endless[side, place - 1], 0] > birth:
                sides.endless[side, place], place = sides.endless[side, place - 1], place - 1
            sides.endless[side, place] = row
        elif birth != death:
            sides.points[side, finite, 0], sides.points[side, finite, 1] = birth, death
            sides.penalties[side, finite] = (abs(death - birth) * to_diagonal) ** rule.power
            sides.rows[side, finite], finite = row, finite + 1
    return finite, endless


@inline
def _bidding_side(points: Array, n: int, m: int) -> int:
    """The one with fewer bars, or else the one that sorts first, so the distance is symmetric."""
    for k in range(2 * n if n == m else 0):
        if points[0, k >> 1, k & 1] != points[1, k >> 1, k & 1]:
            return int(points[0, k >> 1, k & 1] > points[1, k >> 1, k & 1])
    return int(n > m)


@kernel
def _match(
    rule: CostRule, a: Array, b: Array, reals: Array, marks: Array, costs: Array, halt: Array
) -> tuple[float, float]:
    """Returns the total and its lower bound, or NaN. The mates and duals are left in their rows."""
    points = reals[_POINTS:_PENALTIES].reshape((2, reals.shape[1], 2))
    rows, endless_rows, mates = marks[_ROWS:_ENDLESS], marks[_ENDLESS:_MATES], marks[_MATES:]
    sides = _Sides(points, reals[_PENALTIES:_DUALS], rows, endless_rows, mates, reals[_DUALS:])
    marks[:] = FREE
    (n, endless), (m, others) = _gather(rule, a, 0, sides), _gather(rule, b, 1, sides)
    if n < 0 or m < 0 or endless != others:
        return math.nan, math.nan
    own = _bidding_side(points, n, m)
    other, few, many = 1 - own, min(n, m), max(n, m)
    mate, owner, prices, paid, least = marks[0], marks[1], reals[0], reals[_PAID], reals[_LEAST]
    for k in range(many):
        paid[k], prices[k] = sides.penalties[own, k], -sides.penalties[other, k]
    hungarian(rule, points[own, :few], points[other, :many], costs, marks, reals, paid, least, halt)
    total = lower = 0.0
    for k in range(few + many):
        if k < few:
            side, place, dual, alone = own, k, least[k], mate[k] == FREE
            if not alone:
                i, j = sides.rows[own, k], sides.rows[other, mate[k]]
                sides.mates[own, i], sides.mates[other, j], total = j, i, total + paid[k]
        else:
            side, place, dual, alone = other, k - few, -prices[k - few], owner[k - few] == FREE
        total += sides.penalties[side, place] if alone else 0.0
        dual -= abs(dual) * (ROUNDING / 2)
        sides.duals[side, sides.rows[side, place]], lower = (
            dual,
            lower + dual - _SUMMING * abs(dual),
        )
    for k in range(endless):
        i, j = sides.endless[0, k], sides.endless[1, k]
        cost = abs(a[i, 0] - b[j, 0]) ** rule.power
        sides.mates[0, i], total, lower = j, total + cost, lower + cost * (1 - _SUMMING)
    return total, min(max(lower, 0.0), total)
