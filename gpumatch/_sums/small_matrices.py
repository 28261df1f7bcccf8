"""Assigns small matrices in one compiled call, which also checks their entries."""

import math

import numpy as np

from .._core.layout import FREE, Doubles, Integers
from .._core.threads.run import NEVER_HALTED, halted
from .._jit.compiler import inline, kernel
from .._jit.lanes import WIDTH
from .costs.dense_matrix import survey_rows
from .costs.gates import blurs, has_gate, lower_in_place
from .dense import BLURRING, SMALL_MATRIX, CostRows, hungarian, paths_of

_MOST_ENTRIES = 700_000  # Beyond this, the general solver is the quicker.
# A matrix that is not small is given up if its paths take about so many scans for each row.
_MOST_SCANS = 80.0
_CLOSE = 2.0**-46  # A bound is within rounding if it is within this share of the terms' sizes.
_DOUBLE = np.dtype(float)
_NO_PENALTIES = np.empty(0)
# The working space has these rows of doubles after the four of the paths, and then a matrix.
_LAST_ROW, _SHIFT, _PAID, _LEAST, _WHOLE, _ROWS = range(4, 10)


def fits(rows: int, columns: int) -> bool:
    return 0 < rows * columns <= _MOST_ENTRIES


def assign_stack(
    stack: Doubles,
    sign: float,
    halt: Integers = NEVER_HALTED,
    penalties: Doubles = _NO_PENALTIES,
    lowering: bool = True,
) -> tuple[Integers, Doubles, int]:
    """The rows and the columns of each matrix's pairs, the working space, and how many are left.

    A matrix is left, with -1 as its first row, if it has no assignment, an entry that is not valid,
    or costs that are too large or too unlike. `penalties` are those of the smaller side and then of
    the other. With them, the pairs of a matrix may end early, at a column of -1.
    """
    if stack.dtype is not _DOUBLE or not stack.flags.carray:
        stack = np.array(stack, float, order="C")
    count, n, m = stack.shape
    few, width = (n, (m + 16) & ~15) if n < m else (m, (n + 16) & ~15)
    pairs, doubles = np.empty((2, count, few), np.int64), np.empty((_ROWS + few + 1, width))
    integers = np.empty((4, width), np.int64)
    return (
        pairs,
        doubles,
        _assign_each(stack, sign, penalties, lowering, halt, pairs, doubles, integers),
    )


def assign_proved(
    matrix: Doubles, sign: float, penalties: Doubles
) -> tuple[Integers, Integers, Doubles, float, float] | None:
    """The rows and the columns of the pairs, the duals, the total and its bound.

    The duals are in the order of the penalties. It gives None unless the proof is within rounding.
    """
    pairs, doubles, left = assign_stack(matrix[None], sign, NEVER_HALTED, penalties, False)
    if left:
        return None
    duals, terms = np.empty(sum(matrix.shape)), np.zeros(sum(matrix.shape))
    made, size = _read_proof(pairs, doubles, len(matrix), penalties, duals, terms)
    i, j = pairs[0, 0, :made], pairs[1, 0, :made]
    np.multiply(matrix[i, j], sign, out=terms[:made], dtype=float)
    total, bound = math.fsum(terms.data), math.fsum(duals.data)
    return (i, j, duals, total, min(bound, total)) if total - bound <= _CLOSE * size else None


@kernel
def _read_proof(
    pairs: Integers, doubles: Doubles, rows: int, penalties: Doubles, duals: Doubles, terms: Doubles
) -> tuple[int, float]:
    """Write the duals, and from the end of `terms` the penalties that are paid.

    Returns the number of pairs, and the sum of the sizes of their entries and of those penalties.
    """
    n, made, size, exact = pairs.shape[2], 0, 0.0, doubles[_WHOLE, 0] > 0
    for k in range(len(penalties)):
        duals[k] = penalties[k]
    while made < n and pairs[1, 0, made] != FREE:
        i, j = pairs[0, 0, made], pairs[1, 0, made]
        own, other = (i, j) if rows == n else (j, i)
        size += abs(doubles[_PAID, own] + doubles[_SHIFT, own])
        duals[own], duals[n + other], made = 0.0, 0.0, made + 1
    end = len(terms)
    for k in range(len(penalties)):
        if duals[k]:
            terms[end - 1], end, size = duals[k], end - 1, size + duals[k]
    for k in range(len(duals)):
        own, shift = (
            (doubles[_LEAST, k], doubles[_SHIFT, k]) if k < n else (-doubles[0, k - n], 0.0)
        )
        exact &= own == np.rint(own) and shift == np.rint(shift) and abs(own) + abs(shift) < 2.0**49
    for k in range(len(duals)):
        own, shift = (
            (doubles[_LEAST, k], doubles[_SHIFT, k]) if k < n else (-doubles[0, k - n], 0.0)
        )
        duals[k] = own + shift - (not exact) * 2.0**-50 * (abs(own) + abs(shift))
    return made, size


@kernel
def _assign_each(
    stack: Doubles,
    sign: float,
    penalties: Doubles,
    lowering: bool,
    halt: Integers,
    pairs: Integers,
    doubles: Doubles,
    integers: Integers,
) -> int:
    count, n, m = stack.shape
    left, mates = 0, integers[int(n > m)]
    for k in range(count):
        if halted(halt) or not _assign(stack[k], sign, penalties, lowering, doubles, integers):
            pairs[0, k, 0], left = -1, left + 1
            continue
        made = 0
        for row in range(n):
            if mates[row] != FREE:
                pairs[0, k, made], pairs[1, k, made], made = row, mates[row], made + 1
        for rest in range(made, pairs.shape[2]):
            pairs[0, k, rest], pairs[1, k, rest] = n, -1
    return left


@inline
def _assign(
    matrix: Doubles,
    sign: float,
    penalties: Doubles,
    lowering: bool,
    doubles: Doubles,
    integers: Integers,
) -> bool:
    """The entries are read in place, unless they must be turned or lowered or are very few."""
    n, m, size = min(matrix.shape), max(matrix.shape), matrix.size
    entries = matrix.reshape(size)
    spare = doubles.reshape(doubles.size)[_ROWS * doubles.shape[1] :]
    copied = len(matrix) > n or m < WIDTH
    if copied:
        _copy(matrix.T if len(matrix) > n else matrix, spare)
        entries = spare[:size]
    greatest = _surveyed(entries, sign, n, doubles, integers[0])
    while has_gate(entries, greatest, n):
        if not lowering:
            return False
        if not copied:
            _copy(matrix, spare)
        entries, copied = spare[:size], True
        lower_in_place(entries, greatest, n)
        greatest = _surveyed(entries, sign, n, doubles, integers[0])
    usable = greatest < 1e300
    for k in range(len(penalties)):
        usable &= penalties[k] <= BLURRING / 1024 * greatest
    entries = spare if copied else entries  # A vector may read past the end of the copy.
    return usable and _assign_rows(entries, n, m, sign, penalties, doubles, integers)


@inline
def _surveyed(entries: Doubles, sign: float, n: int, doubles: Doubles, starts: Integers) -> float:
    """The greatest size of a finite entry, or NaN if one is not valid. It also sets the shifts."""
    for i in range(n + 1):
        starts[i] = i * (len(entries) // n)
    greatest, _, doubles[_WHOLE, 0], valid = survey_rows(entries, starts, sign, doubles[_SHIFT, :n])
    for i in range(n):
        greatest = max(greatest, -doubles[_SHIFT, i])
    return greatest if valid and greatest < math.inf else math.nan


@inline
def _assign_rows(
    entries: Doubles,
    n: int,
    m: int,
    sign: float,
    penalties: Doubles,
    doubles: Doubles,
    integers: Integers,
) -> bool:
    shift, paid = doubles[_SHIFT, :n], doubles[_PAID, :n]
    for j in range(m):
        doubles[0, j] = -penalties[n + j] if len(penalties) else 0.0
        doubles[_LAST_ROW, j] = entries[(n - 1) * m + j]
    for i in range(n):
        limit = penalties[i] if len(penalties) else math.inf
        least = min(shift[i], limit)
        if least == math.inf:
            return False
        shift[i], paid[i] = least, limit - least
    costs = CostRows(entries, m, doubles[_LAST_ROW], sign, shift, True)
    paths, most = paths_of(costs, doubles, integers), _MOST_SCANS
    if not hungarian(
        paths, n, m, paid, doubles[_LEAST], most if n * m > SMALL_MATRIX else math.inf
    ):
        return False
    sizes = paths.reached[:n]
    for i in range(n):
        if paths.mate[i] == FREE and not len(penalties):
            return False
        sizes[i] = abs(paid[i] + shift[i]) if paths.mate[i] != FREE else penalties[i]
    return not blurs(sizes, BLURRING)


@inline
def _copy(matrix: Doubles, flat: Doubles) -> None:
    n, m = matrix.shape
    for first in range(0, m, 4 * WIDTH):  # A turned matrix is then read while it is in the cache.
        for i in range(n):
            for j in range(first, min(first + 4 * WIDTH, m)):
                flat[i * m + j] = matrix[i, j]
