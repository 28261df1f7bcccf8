"""Brings the input of a sum into a unit in which the checker's costs fit a double.

It keeps the contract under "Rounding" in docs/algorithm.md, as the solver does with other code.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.layout import Array

_REMOTE = 100  # Coordinates beyond 2 to this power keep only their order.
_SPACING = _REMOTE - 52  # Consecutive doubles of that size differ by 2 to this power.


class InUnit(NamedTuple):
    """Sets and a radius in units of 2^exponent. No pair is longer here than for the caller."""

    sets: list[Array]
    radius: float
    exponent: int


def in_unit(sets: list[Array], radius: float, unit: float, total: float = 0.0) -> InUnit:
    """The sets in units of about the length `unit`.

    They are left unchanged if they and the total are in range already.
    """
    sizes = abs(np.concatenate([*(points.ravel() for points in sets), [total]]))
    if sizes.max() <= 2.0**150 and not sizes[sizes < 2.0**-150].any():
        return InUnit(sets, radius, 0)
    exponent, points = math.frexp(unit)[1], np.concatenate(sets)
    with np.errstate(over="ignore", under="ignore"):
        moved, reach = np.ldexp(points, -exponent), float(np.ldexp(radius, -exponent))
    remote = abs(moved) > 2.0**_REMOTE
    ranks = np.unique(abs(points[remote]), return_inverse=True)[1] + 1.0
    moved[remote] = np.sign(points[remote]) * (2.0**_REMOTE + np.ldexp(ranks, _SPACING))
    return InUnit(np.split(moved, [len(sets[0])]), reach, exponent)


def unit_with_penalties(length: float, radius: float, power: int) -> float:
    """The length, or less if the square of the radius would underflow in that unit."""
    return sorted((math.ldexp(length, -800 // power), radius * 2.0**240, length))[1]
