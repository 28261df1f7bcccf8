"""Masses as 64-bit whole amounts with one total, so that no flow is lost to rounding.

Rounding the masses themselves can matter. If it leaves one group of points a unit short, that unit
must come from another group, however far away. So masses are kept exact wherever they can be.
"""

import math

import numpy as np

from .._core.layout import Array, Doubles, Integers
from .._jit.compiler import inline, kernel
from .bounds import add_exactly

_MOST_UNITS = 2**61
# A mass may be at most this many times the unit. With more, masses could be close to whole
# multiples by chance.
_MOST_MULTIPLES = 2**32
_LAST_DIGIT = 2.0**-51  # The roundings of a mass, a unit and their ratio add up to at most this.


def whole_masses(given: list[Array | None], sizes: list[int]) -> tuple[list[Integers], int]:
    """Each side's masses as whole amounts, and the total that both sides have.

    A side that is given as None has equal masses.
    """
    masses = [np.empty(0) if side is None else side for side in given]
    amounts = [np.empty(size, np.int64) for size in sizes]
    return amounts, fill_amounts(masses[0], masses[1], amounts[0], amounts[1])


def masses_in_one_unit(masses: list[Doubles]) -> tuple[list[Integers], int]:
    """Whole amounts for masses that are not scaled, and the total of both sides together."""
    (amounts, _), total = whole_masses([np.concatenate(masses), None], [sum(map(len, masses)), 1])
    return np.split(amounts, [len(masses[0])]), total


def amounts_left(masses: Doubles, ends: Integers, moved: Doubles, total: float) -> Doubles:
    """What a plan leaves at each point of one side, where that is more than rounding.

    `ends` and `moved` are the plan's entries, and `total` is the mean of the two sides' totals.
    """
    order, left = ends.argsort(kind="stable"), masses.copy()
    starts = np.flatnonzero(np.diff(ends[order], prepend=-1))
    left[ends[order[starts]]] -= np.add.reduceat(moved[order], starts)
    return np.where((left > 2.0**-42 * masses + 2.0**-58 * total) | (left == masses), left, 0.0)


@kernel
def fill_amounts(mass_a: Doubles, mass_b: Doubles, supply: Integers, demand: Integers) -> int:
    """The compiled part of `whole_masses`. An empty array stands for equal masses."""
    sum_a, sum_b = _find_counts(mass_a, supply), _find_counts(mass_b, demand)
    multiple = max(sum_a, sum_b, 1)
    if sum_a and sum_b:
        factor = sum_a // _greatest_divisor(sum_a, sum_b)
        if factor <= _MOST_UNITS // sum_b:
            multiple = factor * sum_b
        elif not len(mass_a) or (len(mass_b) and sum_b > sum_a):
            multiple, sum_b = sum_a, 0  # Only one side can be exact, and equal masses must be.
        else:
            multiple, sum_a = sum_b, 0
    total = _MOST_UNITS - _MOST_UNITS % multiple
    present_a, present_b = (
        _scale(mass_a, supply, sum_a, total),
        _scale(mass_b, demand, sum_b, total),
    )
    if not (sum_a or sum_b):  # Sides with the same masses then need no repair.
        total = present_a
    _make_up_total(supply, present_a, total)
    _make_up_total(demand, present_b, total)
    return total


@inline
def _greatest_divisor(x: int, y: int) -> int:
    """By Euclid's algorithm."""
    while y and x != 1:
        x, y = y, x % y
    return x


@inline
def _find_counts(masses: Doubles, counts: Integers) -> int:
    """Find the least whole numbers in the proportions of the masses. Returns their sum, or 0.

    Masses such as 0.3, or counts that were divided by their sum, are whole multiples of a unit but
    for their last digit. They are taken as those multiples. Any others must be whole in binary,
    with a sum that 61 bits hold.
    """
    if not len(masses):
        for k in range(len(counts)):
            counts[k] = 1
        return len(counts)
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
    """Write each mass as a whole multiple of the unit, to within a relative error.

    The multiples are divided by their greatest common divisor. Returns their sum, or 0 on failure.
    """
    divisor, total = 0, 0
    for k in range(len(masses)):
        ratio = masses[k] / unit
        counts[k] = np.rint(ratio)
        if abs(ratio - counts[k]) > error * counts[k] or (masses[k] > 0 and counts[k] == 0):
            return 0
        divisor = _greatest_divisor(divisor, counts[k])
    for k in range(len(masses)):
        if divisor > 1:
            counts[k] //= divisor
        total += counts[k]
    return total if total <= _MOST_UNITS else 0


@inline
def _scale(masses: Doubles, amounts: Integers, counted: int, total: int) -> int:
    """Make amounts whose sum is about `total`, and return their actual sum.

    If `counted` is above 0, the amounts already hold whole counts with that sum, and are
    multiplied. Otherwise the masses are scaled and rounded. Each amount then depends only on its
    own mass, and not on its index.
    """
    if counted:
        factor = total // counted
        for k in range(len(amounts)):
            amounts[k] *= factor
        return total
    greatest, shares, lost, present = 0.0, 0.0, 0.0, 0
    for k in range(len(masses)):
        greatest = max(greatest, masses[k])
    for k in range(len(masses)):
        shares, lost = add_exactly(shares, lost, masses[k] / greatest)
    for k in range(len(masses)):
        amounts[k] = np.rint(masses[k] / greatest * (total / (shares + lost)))
        present += amounts[k]
    return present


@inline
def _make_up_total(amounts: Integers, present: int, total: int) -> None:
    """Share out what is missing in proportion, so that each amount is right to its last digits."""
    running, added = 0, 0
    for k in range(len(amounts) if present != total else 0):
        running += amounts[k]
        due = int(np.rint(running / present * (total - present)))
        amounts[k], added = amounts[k] + due - added, due
