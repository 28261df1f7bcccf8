"""Masses as 64-bit whole amounts with one total, so that no flow is lost to rounding.

Rounding the masses themselves can matter. If it leaves one group of points a unit short, that unit
must come from another group, however far away. So masses are kept exact wherever they can be.
"""

import math

import numpy as np

from .._core.layout import Array, Doubles, Integers
from .._jit.compiler import inline, kernel

_MOST_UNITS = 2**61
_MOST_MULTIPLES = 2**32  # of a unit; with more, masses could be near whole multiples by chance
_LAST_DIGIT = 2.0**-51  # what the rounding of a mass, a unit and their ratio can add up to


def whole_masses(given: list[Array | None], sizes: list[int]) -> tuple[list[Array], int]:
    """Each side's amounts, and their total. None stands for equal masses."""
    found = [_counts(masses, size) for masses, size in zip(given, sizes, strict=True)]
    counts, sums = [side for side, _ in found], [own for _, own in found]
    if math.lcm(*sums) > _MOST_UNITS:  # Only one side can be exact, and equal masses must be.
        side = int(given[0] is None or (given[1] is not None and sums[1] > sums[0]))
        counts[side], sums[side] = None, 1
    total = _MOST_UNITS - _MOST_UNITS % math.lcm(*sums)
    amounts = [
        _rounded(masses, total) if exact is None else exact * (total // own)
        for masses, exact, own in zip(given, counts, sums, strict=True)
    ]
    if counts[0] is None and counts[1] is None:  # Sides with the same masses then need no repair.
        total = int(amounts[0].sum())
    for side_amounts in amounts:
        _make_up_total(side_amounts, total)
    return amounts, total


def _counts(masses: Array | None, size: int) -> tuple[Array | None, int]:
    """A side's counts and their sum; or None and 1 if its masses must be rounded."""
    if masses is None:
        return np.ones(size, np.int64), size
    found = _find_counts(masses, counts := np.empty(size, np.int64))
    return (counts, found) if found else (None, 1)


@kernel
def _find_counts(masses: Doubles, counts: Integers) -> int:
    """Find the least whole numbers in the proportions of the masses. Returns their sum, or 0.

    Masses such as 0.3, or counts that were divided by their sum, are whole multiples of a unit but
    for their last digit. They are taken as those multiples. Any others must be whole in binary,
    with a sum that 61 bits hold.
    """
    least, greatest, shares = math.inf, 0.0, 0.0
    for k in range(len(masses)):
        if masses[k]:
            least, greatest = min(least, masses[k]), max(greatest, masses[k])
    for k in range(len(masses)):
        shares += masses[k] / greatest
    decimal = 10.0 ** np.ceil(math.log10(greatest) - math.log10(_MOST_MULTIPLES))
    binary = 2.0 ** np.ceil(np.log2(greatest) + np.log2(shares / _MOST_UNITS))
    for unit, error in ((least, _LAST_DIGIT), (decimal, _LAST_DIGIT), (binary, 0.0)):
        if unit > 0 and (error == 0 or greatest / unit <= _MOST_MULTIPLES):
            total = _as_multiples(masses, unit, error, counts)
            if total:
                return total
    return 0


@inline
def _as_multiples(masses: Doubles, unit: float, error: float, counts: Integers) -> int:
    """As `_find_counts`, for one unit, and a relative error up to which a multiple is whole."""
    divisor, total = 0, 0
    for k in range(len(masses)):
        ratio = masses[k] / unit
        counts[k] = np.rint(ratio)
        if abs(ratio - counts[k]) > error * counts[k] or (masses[k] > 0 and counts[k] == 0):
            return 0
        rest = counts[k]
        while rest and divisor != 1:  # This is Euclid's algorithm.
            divisor, rest = rest, divisor % rest
    for k in range(len(masses)):
        counts[k] //= divisor
        total += counts[k]
    return total if total <= _MOST_UNITS else 0


def _rounded(masses: Array, total: int) -> Array:
    """Amounts of about this total. Each depends on its own mass, and not on its place in order."""
    with np.errstate(under="ignore"):
        shares = masses / masses.max()
        return np.rint(shares * (total / math.fsum(memoryview(shares)))).astype(np.int64)


@kernel
def _make_up_total(amounts: Integers, total: int) -> None:
    """Share out what is missing in proportion, so that each amount is right to its last digits."""
    present, running, added = 0, 0, 0
    for k in range(len(amounts)):
        present += amounts[k]
    for k in range(len(amounts)):
        running += amounts[k]
        due = int(np.rint(running / present * (total - present)))
        amounts[k], added = amounts[k] + due - added, due
