"""The one rule by which least sums keep their costs within the range of a double.

docs/algorithm.md states the contract that this serves, under "Rounding".
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._jit.compiler import kernel
from ..layout import Array

ORDINARY = 2.0**150  # Coordinates within this factor of 1 have squares and gaps that fit.
_FAR = 2.0**93  # Beyond this, two doubles differ by more than 2^30 pairs of length 1 add up to.
_FAR_SPACING = 2.0**41  # The doubles there are so far apart.
_RADII = 2.0**250  # Beyond this factor of 1, a radius's square might not fit.
_PENALTIES = 2.0**800  # No scaled penalty is higher.
_LEAST_MEAN = 2.0**-1020  # With a lower mean cost, the duals would lose digits.


class Scaled(NamedTuple):
    """A length here is 2^-exponent of the caller's, or less if it is too long for a least sum."""

    sets: list[Array]
    radius: float
    exponent: int


def is_ordinary(points: Array) -> bool:
    """Whether the coordinates need no scaling."""
    return all_ordinary(np.ascontiguousarray(points).ravel())


@kernel
def all_ordinary(values: Array) -> bool:
    """As `is_ordinary`, for a flat array. NaN is not ordinary."""
    odd = False
    for k in range(len(values)):
        size = abs(values[k])
        odd |= (not size <= ORDINARY) | ((size < 1 / ORDINARY) & (size > 0))
    return not odd


def scaled(sets: list[Array], radius: float, longest: Callable[[], float]) -> Scaled:
    """The sets in a unit in which no cost that matters overflows or underflows.

    `longest` gives the longest pair of a good matching, and is called only if the sets are not
    ordinary. The pairs set the unit, since a far point that is never matched must not.
    """
    return _in_unit(sets, radius, None if all(map(is_ordinary, sets)) else longest())


def scaled_by_penalties(sets: list[Array], radius: float, penalties: Array, power: int) -> Scaled:
    """As `scaled`, but the highest penalty sets the unit, since no far dearer pair is made."""
    if all(map(is_ordinary, (*sets, penalties))):
        return _in_unit(sets, radius, None)
    length = float(penalties.max()) ** (1 / power)
    # A shorter unit keeps a small radius in range too.
    unit = min(length, max(radius * _RADII / 1024, length / _PENALTIES ** (1 / power)))
    return _in_unit(sets, radius, unit)


def _in_unit(sets: list[Array], radius: float, length: float | None) -> Scaled:
    exponent = 0
    if length is not None:
        exponent = math.frexp(length or math.ulp(0.0))[1]
        sets = _drawn_in(sets, exponent)
    return Scaled(sets, radius_in_range(times_power_of_2(radius, -exponent)), exponent)


def radius_in_range(radius: float) -> float:
    """A radius that allows the same pairs of ordinary points, and whose square fits a double."""
    return max(radius, 1 / _RADII) if radius < _RADII else math.inf


def times_power_of_2(value: float, exponent: int) -> float:
    """As `math.ldexp` of a value that is not negative, but infinite where that would raise."""
    try:
        return math.ldexp(value, exponent)
    except OverflowError:
        return math.inf


def range_fault(total: float, longest: float, pairs: int) -> str | None:
    """Why doubles cannot hold a sum of so many costs and its proof, or None if they can."""
    if total == math.inf:
        return "a and b are too far apart: the sum overflows a double"
    if longest and total < pairs * _LEAST_MEAN:
        return "a and b are too close together: the sum underflows a double; scale them up"
    return None


def _drawn_in(sets: list[Array], exponent: int) -> list[Array]:
    """Scale the sets, and pack their far coordinates into consecutive doubles, in order.

    No gap grows by that. Equal coordinates stay equal, and others stay too far apart to be paired.
    """
    limit = times_power_of_2(_FAR, exponent)
    far = [abs(points) > limit for points in sets]
    ranked = np.unique(np.concatenate([abs(x[mask]) for x, mask in zip(sets, far, strict=True)]))
    with np.errstate(over="ignore", under="ignore"):
        results = [np.ldexp(points, -exponent) for points in sets]
    for result, points, mask in zip(results, sets, far, strict=True):
        ranks = ranked.searchsorted(abs(points[mask]), "right")
        result[mask] = np.copysign(_FAR + _FAR_SPACING * ranks, points[mask])
    return results
