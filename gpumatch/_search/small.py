"""Small inputs, on which the time of the trees would be all Python's. Each is one compiled call."""

import math

import numpy as np

from .._core.layout import FREE, Array
from .._core.metric import CHEBYSHEV, Ball, key_length, safe_scale
from .._jit import lanes
from .._jit.compiler import inline, kernel
from .dense import (
    ESCAPE,
    LIVE,
    ORDER,
    RADII,
    SIDE,
    SIZE,
    TALLY,
    WITNESS,
    Room,
    clear,
    cover,
    new_room,
)

DIAGRAM = -1  # in place of a norm
# Pairs, beyond which the trees are quicker. Short bars need no partner, so bars cost less.
_MOST_PAIRS, _MOST_BAR_PAIRS = 140_000, 2_500_000
_MOST_WORK = 5_000_000  # pairs times axes, since nothing can interrupt the call
_LONGEST = 10_000


@inline
def fits(norm: int, n: int, m: int, dimension: int) -> bool:
    pairs, most = (n + 16) * (m + 16), _MOST_BAR_PAIRS if norm == DIAGRAM else _MOST_PAIRS
    return n + m <= _LONGEST and pairs <= most and pairs * dimension <= _MOST_WORK


@inline
def _match_points(room: Room, ball: Ball, a: Array, b: Array, rising: bool) -> float:
    side = 1 if len(a) > len(b) else 0
    rows, columns = (b, a) if side else (a, b)
    norm, scale, limit = ball
    while True:
        clear(room, len(columns))
        room.marks[TALLY, SIDE], room.marks[WITNESS, 0] = side, 0
        room.marks[TALLY, SIZE] = rising and len(rows) > 0
        key = cover(room, Ball(norm, scale, limit), side, rows, columns, rising)
        if not rising or scale != 1.0 or safe_scale(norm, key) == 1.0:
            return key_length(norm, scale, key)
        scale = safe_scale(norm, key)


@kernel
def match_points(
    norm: int,
    a: Array,
    b: Array,
    scale: float,
    limit: float,
    columns: Array,
    marks: Array,
    reals: Array,
    out: Array,
) -> tuple[float, int, int, int, int]:
    """The bottleneck matching, or given a ball whose limit is not negative, the most pairs in it.

    The rows of `out` become the pairs' ends, and the witness or each side's cover. Returns the
    distance, the number of pairs, the sizes of those last two rows, and the smaller side.
    """
    rising = limit < 0
    ball = Ball(norm, scale, 0.0 if rising else limit)
    distance = _match_points(Room(columns, marks, reals), ball, a, b, rising)
    side, pairs = marks[TALLY, SIDE], 0
    for i in range(len(a)):
        out[0, pairs], out[1, pairs] = i, marks[0, i]
        pairs += marks[0, i] != FREE
    own = _list_witness(marks, len(b) if side else len(a), rising, out)
    columns = 0 if rising else len(a) if side else len(b)
    for place in range(columns):
        out[3, marks[ORDER, place]] = not marks[LIVE, place >> 4] >> (place & 15) & 1
    other = _list_flagged(out, 3, columns)
    return distance, pairs, own, other, side


@inline
def _list_witness(marks: Array, rows: int, inside: bool, out: Array) -> int:
    """In ascending order, the rows that are in the witness, or else those that are not."""
    for row in range(rows):
        out[2, row] = not inside
    for k in range(marks[TALLY, SIZE]):
        out[2, marks[WITNESS, k]] = inside
    return _list_flagged(out, 2, rows)


@inline
def _list_flagged(out: Array, row: int, size: int) -> int:
    count = 0
    for k in range(size):
        chosen, out[row, count] = out[row, k], k
        count += chosen
    return count


@inline
def _gap(x: float, y: float) -> float:
    return 0.0 if x == y else abs(x - y)  # equal infinities are no distance apart


@inline
def _apart(a: Array, i: int, b: Array, j: int) -> float:
    return lanes.maximum(_gap(a[i, 0], b[j, 0]), _gap(a[i, 1], b[j, 1]))


@inline
def _match_bars(room: Room, a: Array, b: Array) -> float:
    clear(room, len(a) if len(a) > len(b) else len(b))
    radius = 0.0
    for side in range(2):
        rows, columns = (b, a) if side else (a, b)
        for i in range(len(rows)):
            life = _gap(rows[i, 0], rows[i, 1])
            escape = life / 2 if life < math.inf else _gap(rows[i, 0] / 2, rows[i, 1] / 2)
            room.reals[ESCAPE + side, i] = escape
        radius = cover(room, Ball(CHEBYSHEV, 1.0, radius), side, rows, columns, True)
    return radius


@kernel
def match_bars(
    a: Array, b: Array, columns: Array, marks: Array, reals: Array, out: Array
) -> tuple[float, int, int, int, int]:
    """As `match_points`, but returns the place of the longest pair for the second size."""
    distance = _match_bars(Room(columns, marks, reals), a, b)
    side, pairs, longest = marks[TALLY, SIDE], 0, -1
    for k in range(len(a) + len(b)):
        i, j = (k, marks[0, k]) if k < len(a) else (FREE, k - len(a))
        if i != FREE or marks[1, j] == FREE:
            alone = reals[ESCAPE + 1, j] if i == FREE else reals[ESCAPE, i]
            if longest < 0 and distance == (alone if i < 0 or j < 0 else _apart(a, i, b, j)):
                longest = pairs
            out[0, pairs], out[1, pairs], pairs = i, j, pairs + 1
    return (
        distance,
        pairs,
        _list_witness(marks, len(b) if side else len(a), True, out),
        longest,
        side,
    )


def room_for(norm: int, a: Array, b: Array) -> tuple[Array, Array, Array, Array] | None:
    """The last arguments of those two kernels, or None if the input is too large."""
    (n, dimension), m = a.shape, len(b)
    if not fits(norm, n, m, dimension):
        return None
    return *new_room(max(n, m), dimension), np.empty((4, n + m + 1), np.int64)


def probes(room: tuple[Array, ...]) -> int:
    return int(room[1][TALLY, RADII])


def distances(norm: int, rows: list[Array], columns: list[Array], upper: bool) -> Array:
    """Between all small pairs, or those above the diagonal, and NaN for the rest."""
    matrix = np.full((len(rows), len(columns)), math.nan)
    dimension = rows[0].shape[1]
    if fits(norm, min(map(len, rows)), min(map(len, columns)), dimension):
        packed = [np.concatenate(side) for side in (rows, columns)]
        starts = [np.cumsum([0, *map(len, side)]) for side in (rows, columns)]
        room = Room(*new_room(min(max(map(len, rows + columns)), _LONGEST), dimension))
        _fill(norm, packed[0], starts[0], packed[1], starts[1], upper, room, matrix)
    return matrix


@kernel
def _fill(
    norm: int,
    a: Array,
    a_start: Array,
    b: Array,
    b_start: Array,
    upper: bool,
    room: Room,
    matrix: Array,
) -> None:
    for i in range(matrix.shape[0]):
        for j in range(i + 1 if upper else 0, matrix.shape[1]):
            own, other = a[a_start[i] : a_start[i + 1]], b[b_start[j] : b_start[j + 1]]
            if not fits(norm, len(own), len(other), a.shape[1]):
                continue
            if norm == DIAGRAM:
                matrix[i, j] = _match_bars(room, own, other)
            else:  # an overflow is left for the single call to report
                distance = _match_points(room, Ball(norm, 1.0, 0.0), own, other, True)
                matrix[i, j] = distance if distance < math.inf else math.nan
