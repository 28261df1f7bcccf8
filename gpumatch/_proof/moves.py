"""The claims in which a set's neighbours have too little capacity or mass. They run on the host."""

import math
from typing import Any

import numpy as np

from .._core.arrays import to_host
from .._core.layout import Array
from .claims import bounds, covers, enough_pairs, indices, require, witness_of
from .geometry import longest_pair
from .nearness import within

SHORTFALL = 1e-9  # of all the mass: so little may always stay behind
_ROUNDING = 1e-13  # in a sum of masses


def _shared_pairs(result: Any, a: Array, b: Array) -> tuple[Array, Array, Array]:
    """Check that no point is used too often. Returns the pairs' ends, and b's capacities."""
    j, capacity = to_host(result.b_index), to_host(result.capacity)
    require(capacity.shape in ((), (len(b),)), "there is not one capacity for each point of b")
    capacity = np.minimum(np.broadcast_to(capacity, len(b)), len(a)).astype(np.int64)
    i = indices("a_index", result.a_index, a, len(a))
    require(j.shape == i.shape, "a_index and b_index differ in length")
    indices("b_index", np.unique(j), b, len(b))
    require((np.bincount(j, minlength=len(b)) <= capacity).all(), "a point is over its capacity")
    return i, j, capacity


def within_radius(result: Any, a: Array, b: Array) -> Array:
    """Check that no more pairs fit the radius and the capacities. Returns the capacities."""
    i, j, capacity = _shared_pairs(result, a, b)
    longest = longest_pair(result.metric, a, b, i, j)
    require(longest <= result.radius, f"a pair of length {longest!r} is longer than the radius")
    cover_a, cover_b = covers(result, a, b)
    require(
        len(cover_a) + capacity[cover_b].sum() == len(i), "the cover is not the matching's size"
    )
    return capacity


def with_capacity(result: Any, a: Array, b: Array, slack: float = 0.0) -> None:
    a, b = to_host(a), to_host(b)
    i, j, capacity = _shared_pairs(result, a, b)
    enough_pairs(len(i), len(a), result.outliers)
    _bounds(result, a, b, i, j, slack)
    if result.lower_bound > slack:
        require(result.witness.side == "a", "the witness is from a side that need not be matched")
        members, near = _neighbours(result, a, b, slack)
        offered = int(capacity[near].sum())
        require(
            offered < len(members) - result.outliers,
            f"the witness proves nothing: there is a capacity of {offered} near its {len(members)}",
        )


def allowed_shortfall(shortfall: float, precision: float) -> None:
    """Check that a result ignores no more mass than the precision of the masses explains."""
    most = max(SHORTFALL, precision)
    require(
        SHORTFALL <= shortfall <= most,
        f"it ignores a shortfall of {shortfall!r}, where masses of this precision allow {most!r}",
    )


def possible_precision(masses: Array | None) -> float:
    """The coarsest precision in which these scaled masses can have been given.

    Scaling keeps their ratios. So each significand that the greatest can have had is tried, to see
    whether the others then have as few bits. Single precision has too many to try, and is allowed.
    """
    if masses is None or not masses.any() or np.ptp(masses) <= _ROUNDING * masses.max():
        return 0.0
    ratios = np.unique(masses) / abs(masses).max()
    for bits in (7, 10):  # bfloat16 and float16
        greatest = np.arange(2.0**bits, 2.0 ** (bits + 1))
        for first in range(0, len(ratios), 256):
            digits = np.frexp(greatest[:, None] * ratios[first : first + 256])[0] * 2 ** (bits + 1)
            greatest = greatest[(abs(digits - np.rint(digits)) < 1e-9).all(axis=1)]
            if not len(greatest):
                break
        else:
            return 2.0**-bits
    return 2.0**-23


def transport(result: Any, a: Array, b: Array, slack: float = 0.0) -> None:
    a, b, plan = to_host(a), to_host(b), result.plan.tocoo()
    require(plan.shape == (len(a), len(b)), f"the plan has shape {plan.shape}")
    masses = _masses(result.mass_a, len(a)), _masses(result.mass_b, len(b))
    for side, mass, ends in zip("ab", masses, (plan.row, plan.col), strict=True):
        order = np.argsort(ends, kind="stable")
        starts = np.flatnonzero(np.diff(ends[order], prepend=-1))
        left = mass.copy()
        left[ends[order[starts]]] -= np.add.reduceat(plan.data[order], starts)
        met = abs(left).sum() <= result.shortfall + _ROUNDING
        require(met, f"the plan does not add up to the masses of {side}")
    used = plan.data > 0
    _bounds(result, a, b, plan.row[used], plan.col[used], slack)
    if result.lower_bound > slack:
        members, near = _neighbours(result, a, b, slack)
        own, other = masses if result.witness.side == "a" else masses[::-1]
        needed, offered = float(own[members].sum()), float(other[near].sum())
        require(
            needed - offered > result.shortfall - _ROUNDING,
            f"the witness proves nothing: a mass of {offered} is near its {needed}",
        )


def _masses(given: Array | None, size: int) -> Array:
    masses = np.full(size, 1 / max(size, 1)) if given is None else to_host(given).astype(float)
    fits = masses.shape == (size,) and (masses >= 0).all() and abs(masses.sum() - 1) <= _ROUNDING
    require(fits, "there is not one mass for each point, with a total of 1")
    return masses


def _bounds(result: Any, a: Array, b: Array, i: Array, j: Array, slack: float) -> None:
    longest = longest_pair(result.metric, a, b, i, j)
    bounds(longest, result.distance, result.lower_bound, result.eps, slack)


def _neighbours(result: Any, a: Array, b: Array, slack: float) -> tuple[Array, Array]:
    own, members, other = witness_of(result, a, b)
    radius = math.nextafter(result.lower_bound - slack, 0.0)
    return members, within(result.metric, own[members], other, radius)
