"""Shortens the other pairs of two diagrams' bottleneck matching. It runs on the CPU."""

import sys
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._core.arrays import to_host
from ..._core.backend import Backend
from ..._core.geometry.metric import CHEBYSHEV
from ..._core.geometry.scaling import is_ordinary, scaled
from ..._core.layout import FREE, Doubles, Flags, Integers
from ..._core.statement import Statement
from ..._engines.push_relabel import PushRelabel
from ..._inputs.options import Options
from ..._refine.local import tidy_mates
from ..._results.classes import DiagramMatching
from ..._results.stats import refined_stats
from ..._sums.costs.points import Pricing
from ..._sums.dense import is_small
from ..._sums.penalties import least_with_penalties
from .. import takes
from ..diagram_sum import Bars, pair_infinite_bars, pairs_of, split_bars
from ..diagrams import longest_of
from ..sides import Sides

_EPS = 1e-9
_RISE = 16  # The charge for leaving a bar that must be paired grows by this factor until none is.


@takes.solver("refine", "dimension", "eps")
def refined(
    backend: Backend,
    statement: Statement,
    options: Options,
    search: Callable[[], DiagramMatching],
) -> DiagramMatching:
    result = search()
    if not result.distance:
        return result
    statement = statement._replace(sets=list(map(to_host, statement.sets)), order=1)
    a, b = bars = [split_bars(statement, side) for side in statement.sets]
    mate_a = np.full(len(a.escape), FREE)
    if len(a.finite) and len(b.finite):
        # A pair that is longer than this would be dearer than sending both bars to the diagonal.
        useful = 2 * max(float(side.escape[side.finite].max()) for side in bars)
        radius = min(result.distance, useful, sys.float_info.max)
        with backend.run.stage("refine"), backend.run.aside():
            mates = _finite_mates(backend.host, bars, radius, statement.refine == "local")
        mate_a[a.finite] = np.append(b.finite, FREE)[mates]
    pair_infinite_bars(bars, mate_a)
    i, j, lengths = pairs_of(statement, bars, mate_a)
    changes = {"a_index": i, "b_index": j, "longest_pair": longest_of(i, j, lengths)}
    stats = refined_stats(backend, result.stats)
    return replace(result, **changes, distance=float(lengths.max()), stats=stats)


def _finite_mates(host: Backend, bars: list[Bars], radius: float, local: bool) -> Integers:
    """Mates for the finite bars of a, with which no bar of either side moves beyond the radius."""
    sets = [side.points for side in bars]
    due = [side.escape[side.finite] > radius for side in bars]
    if local and is_small(*sorted(map(len, sets))):
        # The sum of the lengths themselves leaves more bars with their twins.
        return _least_sum(host, bars, due, radius, 1)
    if local and all(map(is_ordinary, sets)):
        mates = _as_points(host, sets, radius)
        longest = host.lengths(CHEBYSHEV, sets[1], sets[0], mates).max()
        if longest <= radius and _pairs_all(due, mates):
            return mates
    return _least_sum(host, bars, due, radius, 2)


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


def _least_sum(
    host: Backend, bars: list[Bars], due: list[Flags], radius: float, power: int
) -> Integers:
    sets, limit, exponent = scaled([side.points for side in bars], radius, lambda: radius)
    escapes, charge = [np.minimum(side.escape[side.finite], radius) for side in bars], limit**power
    with np.errstate(under="ignore"):
        penalties = [np.ldexp(escape, -exponent) ** power for escape in escapes]
    while True:
        charge *= _RISE
        for side in (0, 1):
            penalties[side][due[side]] = charge
        pricing = Pricing(CHEBYSHEV, power)
        mates = least_with_penalties(pricing, _EPS, limit, sets, penalties, host.run).mate_a
        if _pairs_all(due, mates):
            return mates


def _pairs_all(due: list[Flags], mates: Integers) -> bool:
    """Whether each flagged bar of either side is in a pair."""
    paired = mates != FREE
    return bool(paired[due[0]].all() and due[1][mates[paired]].sum() == due[1].sum())
