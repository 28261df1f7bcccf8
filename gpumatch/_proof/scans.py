"""Checks that no pair costs less than the sum of its duals, by looking at every pair.

It is for many dimensions, where boxes prune nothing. For Euclidean lengths, a matrix product first
clears each pair that holds by more than the product can be wrong. The others are measured.
"""

import math

import numpy as np

from .._core.layout import Array
from .._core.threads import blas
from .._jit.compiler import inline, kernel
from .geometry import Rule
from .watch import current_run

_ROWS, _COLUMNS = 256, 1024  # One block of pairs has this shape.


def hold_by_scan(rule: Rule, sets: list[Array], duals: list[Array]) -> bool:
    """Whether the duals hold for every pair. The squares of the coordinates must fit a double."""
    (a, b), run = map(np.ascontiguousarray, sets), current_run()
    parts = [slice(left, left + _COLUMNS) for left in range(0, len(b), _COLUMNS)]
    centre = np.sort(b[:: len(b) // 15 + 1], axis=0)
    centre = centre[len(centre) // 2]
    if rule.norm == 2:
        columns, theirs = _centred(b, centre)
    else:
        by_axis = [np.ascontiguousarray(b[part].T) for part in parts]

    def holds(top: int) -> bool:
        some, own = a[top : top + _ROWS], duals[0][top : top + _ROWS]
        rows, ours = _centred(some, centre) if rule.norm == 2 else (some, own)
        for k, part in enumerate(parts):
            run.check()
            if rule.norm == 2:
                dots, sides = blas.product(rows, columns[part].T), (some, b[part])
                fine = _hold_given(rule, dots, (ours, theirs[part]), sides, (own, duals[1][part]))
            else:
                fine = _hold_by_axes(
                    rule, some, by_axis[k], own, duals[1][part], np.empty(_COLUMNS)
                )
            if not fine:
                return False
        return True

    return all(run.map(holds, range(0, len(a), _ROWS), len(a) * len(b) // 16))


def _centred(points: Array, centre: Array) -> tuple[Array, Array]:
    """The points minus the centre, and their squared norms, lowered to allow for rounding.

    In d dimensions, the product, the norms and the length together are off by at most 4 d roundings
    of the squared norms. Twice that is allowed.
    """
    with np.errstate(under="ignore"):
        moved, slack = points - centre, (points.shape[1] + 16) * 2.0**-50
        return moved, np.einsum("ij,ij->i", moved, moved) * (1 - slack) - 1e-300


@kernel
def _hold_given(
    rule: Rule,
    dots: Array,
    squares: tuple[Array, Array],
    points: tuple[Array, Array],
    duals: tuple[Array, Array],
) -> bool:
    """Whether the duals hold for a block of pairs, given the products of their centred points."""
    theirs, other_duals, beyond = squares[1], duals[1], rule.radius * rule.radius * (1 + 2.0**-48)
    for i in range(len(dots)):
        row, own, dual = dots[i], squares[0][i], duals[0][i]
        for j in range(len(row)):  # This loop runs on vectors. It leaves 1 for a pair in doubt.
            square = max(own + theirs[j] - 2 * row[j], 0.0)
            needed = max(dual + other_duals[j], 0.0)
            needed = needed if rule.power == 2 else needed * needed * (1 + 2.0**-48)
            row[j] = (square <= beyond) & (max(needed, 1e-300) > square)
        for j in range(len(row)):
            if row[j] and dual + other_duals[j] > _cost(rule, points[0], i, points[1], j):
                return False
    return True


@inline
def _cost(rule: Rule, a: Array, i: int, b: Array, j: int) -> float:
    """For Euclidean lengths. It is infinite beyond the radius."""
    square = 0.0
    for axis in range(a.shape[1]):
        square += (a[i, axis] - b[j, axis]) ** 2
    if math.sqrt(square) > rule.radius:
        return math.inf
    return square if rule.power == 2 else math.sqrt(square)


@kernel
def _hold_by_axes(
    rule: Rule, a: Array, by_axis: Array, own: Array, other: Array, lengths: Array
) -> bool:
    """Whether the duals hold for a block of pairs, in the cityblock or the Chebyshev metric."""
    for i in range(len(a)):
        for j in range(len(other)):
            lengths[j] = 0.0
        for axis in range(a.shape[1]):
            x, row = a[i, axis], by_axis[axis]
            if rule.norm:
                for j in range(len(other)):
                    lengths[j] += abs(x - row[j])
            else:
                for j in range(len(other)):
                    gap = abs(x - row[j])
                    lengths[j] = gap if gap > lengths[j] else lengths[j]
        for j in range(len(other)):
            cost = lengths[j] * lengths[j] if rule.power == 2 else lengths[j]
            if lengths[j] <= rule.radius and own[i] + other[j] > cost:
                return False
    return True
