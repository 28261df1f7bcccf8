"""Inputs on which the time of the trees would be mostly Python's. Each is one compiled call.

That call is quick while few pairs are within the radius. So it has a budget, which is a share of
what the trees would take, and gives up when that is spent.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core.geometry.metric import CHEBYSHEV, Ball, key_length, safe_scale
from ..._core.layout import FREE, Array
from ..._core.threads.run import halted
from ..._jit import lanes
from ..._jit.compiler import inline, kernel
from .dense import GAVE_UP, ORDER, WITNESS, Workspace, clear, match_rows, new_workspace

DIAGRAM = -1  # in place of a norm
# Up to so many pairs it never gives up. Short bars need no partner, so bars cost less.
_SURE_PAIRS, _SURE_BAR_PAIRS = 140_000, 2_500_000
_MOST_WORK = 5_000_000  # of those pairs times their axes, since nothing can interrupt the call
_MOST_POINTS = 2400  # of a side, beyond which the trees are quicker even on even points
_LONGEST = 10_000  # of a side that has few pairs
_BUDGET, _BUDGET_A_POINT = 100_000, 160  # in blocks measured: about the time of the trees
_TINY = 1000  # bars in all, which are always within the sure number of pairs
_NO_LIMIT = 1 << 50


class Found(NamedTuple):
    """The answer of one call. With a radius, `rows` and `columns` are the two sides' covers."""

    distance: float
    a_index: Array
    b_index: Array
    side: int  # of the rows, which are the smaller set or the side of the witness
    rows: Array  # the witness
    columns: Array
    radii: int  # how many were tried


@inline
def budget_for(norm: int, n: int, m: int, dimension: int) -> int:
    """The blocks that a search may measure, or 0 if it should not begin."""
    pairs, most = (n + 16) * (m + 16), _SURE_BAR_PAIRS if norm == DIAGRAM else _SURE_PAIRS
    if n + m <= _LONGEST and pairs <= most and pairs * dimension <= _MOST_WORK:
        return _NO_LIMIT
    hopeful = dimension <= 3 and n <= _MOST_POINTS and m <= _MOST_POINTS
    return _BUDGET + _BUDGET_A_POINT * (n + m) // 2 if hopeful else 0


@inline
def _match_points(work: Workspace, ball: Ball, a: Array, b: Array, rising: bool) -> float:
    side, state = 1 if len(a) > len(b) else 0, work.state[0]
    rows, columns = (b, a) if side else (a, b)
    norm, scale, limit = ball
    while True:
        clear(state, work.points, len(columns), side)
        state.witness_size, work.lists[WITNESS, 0] = rising and len(rows) > 0, 0
        key = match_rows(work, Ball(norm, scale, limit), side, rows, columns, rising)
        if key == GAVE_UP:
            return key
        if not rising or scale != 1.0 or safe_scale(norm, key) == 1.0:
            return key_length(norm, scale, key)
        scale = safe_scale(norm, key)


def match_points(ball: Ball, a: Array, b: Array, sure: bool = False) -> Found | None:
    """The most pairs within the ball, or if its limit is negative, the bottleneck matching."""
    (n, dimension), m = a.shape, len(b)
    if not (budget := _NO_LIMIT if sure else budget_for(ball.norm, n, m, dimension)):
        return None
    out, work = np.empty((4, n + m + 1), np.int64), new_workspace(max(n, m), dimension)
    return _found(out, *_solve_points(*ball, a, b, budget, out, *work))


def match_bars(a: Array, b: Array) -> Found | None:
    """The bottleneck matching of diagrams. Its `columns` hold the place of the longest pair."""
    n, m = len(a), len(b)
    if not (budget := budget_for(DIAGRAM, n, m, 2)):
        return None
    out = np.empty((4, n + m + 1), np.int64)
    return _found(out, *_solve_bars(a, b, budget, out, *new_workspace(max(n, m), 2)))


def bar_distance(a: Array, b: Array) -> float | None:
    """The distance of `match_bars`, or None if the diagrams are not tiny."""
    n, m = len(a), len(b)
    if n + m > _TINY:
        return None
    out = np.empty((4, n + m + 1), np.int64)
    return _solve_bars(a, b, _NO_LIMIT, out, *new_workspace(max(n, m), 2))[0]


def _found(
    out: Array, distance: float, pairs: int, side: int, rows: int, columns: int, radii: int
) -> Found | None:
    if distance == GAVE_UP:
        return None
    ends = out[0, :pairs], out[1, :pairs]
    return Found(distance, *ends, side, out[2, :rows], out[3, :columns], radii)


@kernel
def _solve_points(
    norm: int,
    scale: float,
    limit: float,
    a: Array,
    b: Array,
    budget: int,
    out: Array,
    *arrays: Array,
) -> tuple[float, int, int, int, int, int]:
    """Fills `out` with the arrays of a `Found`. Returns its other fields and the arrays' sizes."""
    work, rising = Workspace(*arrays), limit < 0
    state, pairs = work.state[0], 0
    state.budget = budget
    distance = _match_points(work, Ball(norm, scale, 0.0 if rising else limit), a, b, rising)
    for i in range(len(a)):
        out[0, pairs], out[1, pairs] = i, work.points[0, i].mate
        pairs += out[1, pairs] != FREE
    side = state.witness_side
    rows = _list_witness(work.lists, state.witness_size, len(b) if side else len(a), rising, out)
    columns = 0 if rising else len(a) if side else len(b)
    for place in range(columns):
        out[3, work.lists[ORDER, place]] = not work.blocks[place >> 4].live >> (place & 15) & 1
    return distance, pairs, side, rows, _list_flagged(out[3], columns), state.radii


@inline
def _list_witness(lists: Array, size: int, rows: int, inside: bool, out: Array) -> int:
    """List in order the rows that are in the witness, or else those that are not; count them."""
    for row in range(rows):
        out[2, row] = not inside
    for k in range(size):
        out[2, lists[WITNESS, k]] = inside
    return _list_flagged(out[2], rows)


@inline
def _list_flagged(flags: Array, size: int) -> int:
    """Overwrite flags with the places of those that are set, and count them."""
    count = 0
    for k in range(size):
        chosen, flags[count] = flags[k], k
        count += chosen
    return count


@inline
def _gap(x: float, y: float) -> float:
    return 0.0 if x == y else abs(x - y)  # equal infinities are no distance apart


@inline
def _apart(a: Array, i: int, b: Array, j: int) -> float:
    return lanes.maximum(_gap(a[i, 0], b[j, 0]), _gap(a[i, 1], b[j, 1]))


@inline
def _match_bars(work: Workspace, a: Array, b: Array) -> float:
    clear(work.state[0], work.points, lanes.maximum(len(a), len(b)), 0)
    radius = 0.0
    for side in range(2):
        rows, columns = (b, a) if side else (a, b)
        for i in range(len(rows)):
            life = _gap(rows[i, 0], rows[i, 1])
            escape = life / 2 if life < math.inf else _gap(rows[i, 0] / 2, rows[i, 1] / 2)
            work.points[side, i].escape = escape
        if radius != GAVE_UP:
            radius = match_rows(work, Ball(CHEBYSHEV, 1.0, radius), side, rows, columns, True)
    return radius


@kernel
def _solve_bars(
    a: Array, b: Array, budget: int, out: Array, *arrays: Array
) -> tuple[float, int, int, int, int, int]:
    """Fills `out` with the arrays of a `Found`. Returns its other fields and the arrays' sizes."""
    work = Workspace(*arrays)
    state, points, pairs, longest = work.state[0], work.points, 0, 0
    state.budget = budget
    distance = _match_bars(work, a, b)
    for k in range(len(a) + len(b)):
        i, j = (k, points[0, k].mate) if k < len(a) else (FREE, k - len(a))
        if i != FREE or points[1, j].mate == FREE:
            alone = points[1, j].escape if i == FREE else points[0, i].escape
            if not longest and distance == (alone if i < 0 or j < 0 else _apart(a, i, b, j)):
                out[3, 0], longest = pairs, 1
            out[0, pairs], out[1, pairs], pairs = i, j, pairs + 1
    side = state.witness_side
    rows = _list_witness(work.lists, state.witness_size, len(b) if side else len(a), True, out)
    return distance, pairs, side, rows, longest, state.radii


def distances(
    norm: int, rows: list[Array], columns: list[Array], upper: bool, halt: Array
) -> Array:
    """The distances between sets, or only those above the diagonal; NaN where the trees must do."""
    matrix = np.full((len(rows), len(columns)), math.nan)
    dimension = rows[0].shape[1]
    if budget_for(norm, min(map(len, rows)), min(map(len, columns)), dimension):
        a, b = ((np.concatenate(side), np.cumsum([0, *map(len, side)])) for side in (rows, columns))
        work = new_workspace(min(max(map(len, rows + columns)), _LONGEST), dimension)
        _fill(norm, *a, *b, upper, halt, matrix, *work)
    return matrix


@kernel
def _fill(
    norm: int,
    a: Array,
    a_start: Array,
    b: Array,
    b_start: Array,
    upper: bool,
    halt: Array,
    matrix: Array,
    *arrays: Array,
) -> None:
    work = Workspace(*arrays)
    for i in range(matrix.shape[0]):
        for j in range(i + 1 if upper else 0, matrix.shape[1]):
            own, other = a[a_start[i] : a_start[i + 1]], b[b_start[j] : b_start[j + 1]]
            work.state[0].budget = budget_for(norm, len(own), len(other), a.shape[1])
            if halted(halt) or not work.state[0].budget:
                continue
            if norm == DIAGRAM:
                distance = _match_bars(work, own, other)
            else:  # an overflow is left for the single call to report
                distance = _match_points(work, Ball(norm, 1.0, 0.0), own, other, True)
                distance = distance if distance < math.inf else GAVE_UP
            matrix[i, j] = math.nan if distance == GAVE_UP else distance
