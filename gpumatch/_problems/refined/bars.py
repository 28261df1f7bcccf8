"""Shortens the other pairs of two diagrams' bottleneck matching. It runs on the CPU."""

import math
import sys
from collections.abc import Callable

import numpy as np

from ..._core.answer import Answer
from ..._core.arrays import to_host
from ..._core.backend import Backend
from ..._core.geometry.metric import CHEBYSHEV
from ..._core.geometry.scaling import is_ordinary, scaled
from ..._core.layout import FREE, Doubles, Flags, Integers
from ..._core.statement import Statement
from ..._engines.push_relabel import PushRelabel
from ..._inputs.options import Options
from ..._refine.local import tidy_mates
from ..._sums.dense import is_small
from ..._sums.small_diagrams import match_bars
from .. import takes
from ..sides import Sides
from ..sums import least_sum
from ..sums.bars import Bars, as_points, pair_infinite_bars, pairs_of, split_bars

_EPS = 1e-9
_RISE = 16  # The charge for leaving a bar that must be paired grows by this factor until none is.


def in_one_call(statement: Statement, answer: Answer) -> Answer | None:
    """The sum of the lengths themselves, and not of their squares, keeps more bars with twins."""
    if statement.refine != "local" or not 0 < answer.value < math.inf:
        return None
    found = match_bars(CHEBYSHEV, 1, statement.sets[0], statement.sets[1], answer.value)
    return found and _with_pairs(answer, found[0]._replace(value=found[1]))


def _with_pairs(answer: Answer, other: Answer) -> Answer:
    return answer._replace(i=other.i, j=other.j, value=other.value, longest_pair=other.longest_pair)


@takes.solver("refine", "dimension", "eps")
def refined(
    backend: Backend, statement: Statement, options: Options, search: Callable[[], Answer]
) -> Answer:
    if not (answer := search()).value:
        return answer
    statement = statement._replace(sets=list(map(to_host, statement.sets)), order=1)
    with backend.run.stage("refine"), backend.run.aside():
        if small := in_one_call(statement, answer):
            return small
        a, b = bars = [split_bars(statement, side) for side in statement.sets]
        mate_a = np.full(len(a.escape), FREE)
        if len(a.finite) and len(b.finite):
            # A longer pair than this would be dearer than sending both bars to the diagonal.
            useful = 2 * max(float(side.escape[side.finite].max()) for side in bars)
            within = statement._replace(radius=min(answer.value, useful, sys.float_info.max))
            mates = _finite_mates(backend.host, within, options, bars)
            mate_a[a.finite] = np.append(b.finite, FREE)[mates]
    pair_infinite_bars(bars, mate_a)
    return _with_pairs(answer, pairs_of(statement, bars, mate_a)[0])


def _finite_mates(host: Backend, within: Statement, options: Options, bars: list[Bars]) -> Integers:
    """Mates for the finite bars of a, with which no bar of either side moves beyond the radius."""
    sets, radius = [side.points for side in bars], within.radius
    due = [side.escape[side.finite] > radius for side in bars]
    power = 1 if within.refine == "local" and is_small(*sorted(map(len, sets))) else 2
    if within.refine == "local" and power == 2 and all(map(is_ordinary, sets)):
        mates = _as_points(host, sets, radius)
        longest = host.lengths(CHEBYSHEV, sets[1], sets[0], mates).max()
        if longest <= radius and _pairs_all(due, mates):
            return mates
    sets, limit, exponent = scaled(sets, radius, lambda: radius)
    escapes, charge = [np.minimum(side.escape[side.finite], radius) for side in bars], limit**power
    with np.errstate(under="ignore"):
        penalties = [np.ldexp(escape, -exponent) ** power for escape in escapes]
    points = as_points(within._replace(order=power, eps=_EPS), sets, penalties)._replace(
        radius=limit
    )
    while True:
        charge *= _RISE
        for side in (0, 1):
            penalties[side][due[side]] = charge
        found, mates = least_sum.solve(host, points, options), host.unmatched(len(sets[0]))
        mates[found.i] = found.j
        if _pairs_all(due, mates):
            return mates


def _as_points(host: Backend, sets: list[Doubles], radius: float) -> Integers:
    """Pair the bars as plain points, giving each set the feet of the other's on the diagonal.

    The feet of two bars are no farther apart than the bars are, so all the points can be matched
    within the radius. Rounding moves the feet, so the radius is a little wider, and now and then a
    pair will be just too long.
    """
    feet = [(points.sum(axis=1, keepdims=True) / 2).repeat(2, axis=1) for points in sets]
    sides = Sides(host, CHEBYSHEV, [np.concatenate((sets[k], feet[1 - k])) for k in (0, 1)])
    radius += 2.0**-50 * max(float(abs(points).max()) for points in sets)
    due = np.ones(len(sides.problem.b.points), bool)
    i, j = sides.pairs(tidy_mates(sides.problem, PushRelabel, radius, due, None))
    mates, real = host.unmatched(len(sets[0])), (i < len(sets[0])) & (j < len(sets[1]))
    mates[i[real]] = j[real]
    return mates


def _pairs_all(due: list[Flags], mates: Integers) -> bool:
    """Whether each flagged bar of either side is in a pair."""
    paired = mates != FREE
    return bool(paired[due[0]].all() and due[1][mates[paired]].sum() == due[1].sum())
