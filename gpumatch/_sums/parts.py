"""Parts the problem by a vertex cover, and joins the parts' duals into one proof.

Every maximum matching pairs each point of a least cover with a point outside it. So the cover's
points of A bid for the other points of B, and the reverse (Dulmage and Mendelsohn).
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.layout import FREE, Array
from .._core.metric import closed_ball
from .._core.run import Run
from .costs import ROUNDING, Tariff
from .dense import assign_densely, is_small
from .market import rough_width
from .shared import assign_unshared


class LeastSum(NamedTuple):
    mate_a: Array
    total: float
    dual_a: Array
    dual_b: Array


def whole_cover(sets: list[Array]) -> list[Array]:
    """That of a matching of all of the smaller set, or else of the wider, whose searches prune."""
    ranks = [(len(points), -rough_width(points)) for points in sets]
    smaller = int(ranks[1] <= ranks[0])
    return [np.arange(len(points) * (side == smaller)) for side, points in enumerate(sets)]


def small_least_sum(norm: int, power: int, sets: list[Array], side: int) -> LeastSum | None:
    """With no radius, and None unless one compiled call will do. `side` is the smaller."""
    bidders, objects = sets[side], sets[1 - side]
    if not (len(bidders) and is_small(len(bidders), len(objects)) and objects.shape[1] <= 32):
        return None
    if not 1e-100 < np.vdot(bidders, bidders) + np.vdot(objects, objects) < 1e100:
        return None
    tariff = Tariff(closed_ball(norm, math.inf), power)
    mate, paid, least, prices = assign_densely(tariff, bidders, objects)
    duals, mate_a = [least * (1 - ROUNDING / 2), -prices], mate
    if side:
        mate_a = np.full(len(objects), FREE)
        mate_a[mate] = np.arange(len(mate))
    return LeastSum(mate_a, float(paid.sum()), duals[side], duals[1 - side])


def least_sum(
    norm: int,
    power: int,
    radius: float,
    eps: float,
    sets: list[Array],
    covers: list[Array],
    run: Run,
) -> LeastSum:
    """`covers` are the indices of each set's points in a least cover at the radius."""
    exponent = math.frexp(max(float(abs(points).max(initial=0.0)) for points in sets))[1]
    exponent *= abs(exponent) > 200  # so that squares stay in range; it changes no digit
    with np.errstate(over="ignore"):
        tariff = Tariff(closed_ball(norm, float(np.ldexp(radius, -exponent))), power)
    sets = [np.ldexp(points, -exponent) for points in sets] if exponent else sets
    duals, mate_a, total = (
        [np.zeros(len(points)) for points in sets],
        np.full(len(sets[0]), FREE),
        0.0,
    )
    for side, bidders in enumerate(covers):
        if not len(bidders):
            continue
        objects = np.delete(np.arange(len(sets[1 - side])), covers[1 - side])
        mate, paid, least, prices = assign_unshared(
            tariff, sets[side][bidders], sets[1 - side][objects], eps, run
        )
        duals[side][bidders], duals[1 - side][objects] = (
            least - abs(least) * (ROUNDING / 2),
            -prices,
        )
        mate_a[objects[mate] if side else bidders] = bidders if side else objects[mate]
        total += float(paid.sum())
    if len(covers[0]) < len(sets[0]) and len(covers[1]) < len(sets[1]):
        _join(duals, covers)
    if exponent:
        with np.errstate(over="ignore"):
            total = float(np.ldexp(total, exponent * power))
            duals = [np.nextafter(np.ldexp(dual, exponent * power), -math.inf) for dual in duals]
    return LeastSum(mate_a, total, *duals)


def _join(duals: list[Array], covers: list[Array]) -> None:
    """Shift A's part, so that the points left over have the highest duals of their sides.

    The pairs between the two covers, which neither part knows of, then hold too.
    """
    shift = sum(float(dual.max(initial=0.0)) for dual in duals)
    duals[0][covers[0]] -= shift * (1 + ROUNDING / 8)
    duals[1][np.delete(np.arange(len(duals[1])), covers[1])] += shift
