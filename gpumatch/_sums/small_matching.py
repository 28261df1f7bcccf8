"""The least sum between two small sets of single points, with no thread and no scaling."""

import math

import numpy as np

from .._core.answer import Answer
from .._core.geometry.metric import Ball, closed_ball
from .._core.geometry.scaling import all_ordinary, radius_in_range
from .._core.layout import FREE, Array, Doubles
from .._jit.compiler import kernel
from .costs.gates import blurs
from .costs.rule import CostRule, fill_costs
from .dense import BLURRING, allocate_paths, hungarian, is_small, opened_paths
from .prices import with_margin

_MOST_AXES = 32  # With more, the costs would take so long that Ctrl-C must be able to stop them.


def match_points(
    norm: int, power: int, radius: float, sets: list[Doubles], penalties: list[Array] | None = None
) -> Answer | None:
    """The least sum, or None if the sets are too large or their numbers are not ordinary.

    Without penalties, it has as many pairs as the radius allows. If that leaves some of the smaller
    set out, the bound may be too low to prove it.
    """
    step = -1 if len(sets[0]) > len(sets[1]) else 1
    bidders, objects = sets[::step]
    n, m = len(bidders), len(objects)
    if not (n and is_small(n, m) and bidders.shape[1] <= _MOST_AXES):
        return None
    matrix, doubles, integers = allocate_paths(n, m)
    radius, values, prices = radius_in_range(radius), np.empty((2, n)), doubles[0, :m]
    values[0] = (n + 1) * radius**power  # No pairs add up to this charge for leaving a bidder out.
    if penalties:
        own, other = penalties[::step]
        values[0], prices[:] = own, np.negative(other)
        if not (all_ordinary(values[0]) and all_ordinary(prices)):
            return None
    limit = closed_ball(norm, radius).limit
    if not _match(norm, limit, power, bidders, objects, values, matrix, doubles, integers):
        return None
    mate, owner, terms = integers[0, :n], integers[1, :m], values[0]
    if penalties:
        terms = np.concatenate((terms, own * (mate == FREE), other * (owner == FREE)))
        if 0 < values[0].sum() < terms.max() / BLURRING:
            return None
    if blurs(terms, BLURRING):
        return None
    total, duals = math.fsum(terms.data), (values[1], -prices)[::step]
    counted = values[1] if penalties else values[1][mate != FREE]
    bound = min(max(math.fsum(counted.tolist() + (-prices).tolist()), 0.0), total)
    [i] = ((mates := (mate, owner)[step < 0]) != FREE).nonzero()
    return Answer(i, mates[i], None, total, bound, dual_a=duals[0], dual_b=duals[1], method="dense")


@kernel
def _match(
    norm: int, limit: float, power: int, a: Doubles, b: Doubles, values: Doubles, *arrays: Array
) -> bool:
    if not (all_ordinary(a.reshape(a.size)) and all_ordinary(b.reshape(b.size))):
        return False
    paths = opened_paths(*arrays)
    fill_costs(CostRule(Ball(norm, 1.0, limit), power, False), a, b, arrays[0])
    hungarian(paths, len(a), len(b), values[0], values[1], math.inf)
    for i in range(len(a)):
        values[1, i] = with_margin(values[1, i])
    for j in range(len(b)):
        paths.prices[j] = -with_margin(-paths.prices[j])
    return True
