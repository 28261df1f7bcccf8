"""The bottleneck of two small point sets, or their most pairs within a radius, in one call."""

import numpy as np

from ..._core.answer import Answer
from ..._core.geometry.metric import Ball, key_length, safe_scale
from ..._core.layout import FREE, Array, Doubles, Integers
from ..._jit.compiler import inline, kernel
from .budgets import NO_LIMIT, budget_for
from .dense import GAVE_UP, match_rows
from .workspace import Workspace, allocate, clear, opened


def bottleneck(norm: int, a: Doubles, b: Doubles, sure: bool = False) -> Answer | None:
    """The bottleneck matching. Unless it must be `sure`, it is None if trees would be quicker."""
    (n, dimension), m = a.shape, len(b)
    if not (budget := NO_LIMIT if sure else budget_for(n, m, dimension, False)):
        return None
    lists, work = np.empty((4, n + m + 1), np.int64), allocate(max(n, m), dimension)
    distance, pairs, rows, _, radii = _solve(norm, 1.0, 0.0, True, a, b, budget, lists, *work)
    if distance == GAVE_UP:
        return None
    i, j, side, witness = lists[0, :pairs], lists[1, :pairs], "ab"[n > m], lists[2, :rows]
    return Answer(i, j, None, distance, distance, 0.0, side, witness, method="dense", probes=radii)


def most_pairs(ball: Ball, a: Doubles, b: Doubles) -> Answer | None:
    """The most pairs within a ball, or None if the trees would be quicker."""
    (n, dimension), m = a.shape, len(b)
    if not (budget := budget_for(n, m, dimension, False)):
        return None
    lists, work = np.empty((4, n + m + 1), np.int64), allocate(max(n, m), dimension)
    radius, pairs, rows, columns, _ = _solve(*ball, False, a, b, budget, lists, *work)
    if radius == GAVE_UP:
        return None
    i, j, covers = lists[0, :pairs], lists[1, :pairs], (lists[2, :rows], lists[3, :columns])
    return Answer(i, j, cover_a=covers[n > m], cover_b=covers[n <= m], method="dense", probes=1)


@kernel
def _solve(
    norm: int,
    scale: float,
    limit: float,
    rising: bool,
    a: Doubles,
    b: Doubles,
    budget: int,
    lists: Integers,
    *arrays: Array,
) -> tuple[float, int, int, int, int]:
    """Match the points, and list the pairs and their proof.

    Returns the distance, the numbers of pairs, rows and columns that are listed, and the number of
    radii tried. If the radius is `rising`, the rows are the witness. Otherwise the rows and columns
    are König's cover: the rows that no free row reaches, and the columns that one does.
    """
    a_index, b_index, rows, columns = lists[0], lists[1], lists[2], lists[3]
    work, pairs = opened(*arrays), 0
    work.state[0].budget = budget
    distance = match_points(work, Ball(norm, scale, limit), a, b, rising)
    for i in range(len(a)):
        a_index[pairs], b_index[pairs] = i, work.points[0, i].mate
        pairs += b_index[pairs] != FREE
    few, many = (len(b), len(a)) if len(a) > len(b) else (len(a), len(b))
    listed = list_rows(work, few, rising, rows)
    dead = _list_dead_columns(work, 0 if rising else many, columns)
    return distance, pairs, listed, dead, work.state[0].radii


@inline
def match_points(work: Workspace, ball: Ball, a: Doubles, b: Doubles, rising: bool) -> float:
    """Match the smaller set, or if they are equal, a. Returns the distance, or `GAVE_UP`."""
    side, (norm, scale, limit) = 1 if len(a) > len(b) else 0, ball
    rows, columns = (b, a) if side else (a, b)
    while True:
        clear(work, len(columns), side)
        # Until the radius first rises, any one row proves a bound of 0.
        work.state[0].witness_size, work.witness[0] = rising and len(rows) > 0, 0
        key = match_rows(work, Ball(norm, scale, limit), side, rows, columns, rising)
        if key == GAVE_UP:
            return key
        if not rising or scale != 1.0 or safe_scale(norm, key) == 1.0:
            return key_length(norm, scale, key)
        scale = safe_scale(norm, key)  # The squares left the range of doubles, so start again.


@inline
def list_rows(work: Workspace, size: int, in_witness: bool, rows: Integers) -> int:
    """List in order the rows that are in the witness, or else those that are not; count them."""
    for row in range(size):
        rows[row] = not in_witness
    for k in range(work.state[0].witness_size):
        rows[work.witness[k]] = in_witness
    return _list_flagged(rows, size)


@inline
def _list_dead_columns(work: Workspace, size: int, columns: Integers) -> int:
    for slot in range(size):
        live = work.tiles.blocks[slot >> 4].live >> (slot & 15) & 1
        columns[work.tiles.order[slot]] = not live
    return _list_flagged(columns, size)


@inline
def _list_flagged(flags: Integers, size: int) -> int:
    """Overwrite flags with the indices of those that are set, and count them."""
    count = 0
    for k in range(size):
        chosen, flags[count] = flags[k], k
        count += chosen
    return count
