"""The bottleneck of two small diagrams, in one call."""

import math

import numpy as np

from ..._core.answer import Answer
from ..._core.geometry.metric import CHEBYSHEV, Ball
from ..._core.layout import FREE, Array, Doubles, Integers
from ..._jit import lanes
from ..._jit.compiler import inline, kernel
from .budgets import budget_for
from .dense import GAVE_UP, match_rows
from .points import list_rows
from .workspace import Workspace, allocate, clear, opened


def bottleneck(a: Doubles, b: Doubles) -> Answer | None:
    """The bottleneck matching, or None if the trees would be quicker."""
    n, m = len(a), len(b)
    if not (budget := budget_for(n, m, 2, True)):
        return None
    lists, work = np.empty((3, n + m + 1), np.int64), allocate(max(n, m), 2)
    distance, pairs, longest, side, rows, radii = _solve(a, b, budget, lists, *work)
    if distance == GAVE_UP:
        return None
    i, j, proof = lists[0, :pairs], lists[1, :pairs], ("ab"[side], lists[2, :rows])
    pair = (i.item(longest), j.item(longest)) if pairs else None
    return Answer(
        i, j, None, distance, distance, 0.0, *proof, longest_pair=pair, method="dense", probes=radii
    )


@kernel
def _solve(
    a: Doubles, b: Doubles, budget: int, lists: Integers, *arrays: Array
) -> tuple[float, int, int, int, int, int]:
    """Match the bars, and list the pairs and the witness.

    Returns the distance, the number of pairs, the position of the longest, the witness's side, its
    size, and the number of radii tried.
    """
    a_index, b_index, witness = lists[0], lists[1], lists[2]
    work, pairs, longest = opened(*arrays), 0, FREE
    state, points = work.state[0], work.points
    state.budget = budget
    distance = match_bars(work, a, b)
    for k in range(len(a) + len(b)):  # Each bar of a comes first, and then the unpaired bars of b.
        i, j = (k, points[0, k].mate) if k < len(a) else (FREE, k - len(a))
        if i != FREE or points[1, j].mate == FREE:
            if longest == FREE and distance == _length(work, a, i, b, j):
                longest = pairs
            a_index[pairs], b_index[pairs], pairs = i, j, pairs + 1
    rows = list_rows(work, len(b) if state.witness_side else len(a), True, witness)
    return distance, pairs, longest, state.witness_side, rows, state.radii


@inline
def match_bars(work: Workspace, a: Doubles, b: Doubles) -> float:
    """Match the bars of a that are too far from the diagonal, then those of b.

    The second turn keeps matched all that the first has. Returns the distance, or `GAVE_UP`.
    """
    clear(work, lanes.maximum(len(a), len(b)), 0)
    radius = 0.0
    for side in range(2):
        rows, columns = (b, a) if side else (a, b)
        for i in range(len(rows)):
            work.points[side, i].escape = _escape(rows[i, 0], rows[i, 1])
        if radius != GAVE_UP:
            radius = match_rows(work, Ball(CHEBYSHEV, 1.0, radius), side, rows, columns, True)
    return radius


@inline
def _length(work: Workspace, a: Doubles, i: int, b: Doubles, j: int) -> float:
    if i == FREE or j == FREE:
        return work.points[1, j].escape if i == FREE else work.points[0, i].escape
    return lanes.maximum(_gap(a[i, 0], b[j, 0]), _gap(a[i, 1], b[j, 1]))


@inline
def _escape(birth: float, death: float) -> float:
    life = _gap(birth, death)
    # The difference of two finite ends may overflow.
    return life / 2 if life < math.inf else _gap(birth / 2, death / 2)


@inline
def _gap(x: float, y: float) -> float:
    return 0.0 if x == y else abs(x - y)  # Equal infinities are no distance apart.
