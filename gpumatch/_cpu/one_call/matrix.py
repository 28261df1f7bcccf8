"""The distances between many small sets or diagrams, in one call."""

import math

import numpy as np

from ..._core.geometry.metric import Ball
from ..._core.layout import Array, Doubles, Integers
from ..._core.threads.run import halted
from ..._jit.compiler import kernel
from .bars import match_bars
from .budgets import LONGEST, budget_for
from .dense import GAVE_UP
from .points import match_points
from .workspace import allocate, opened


def distances(
    rows: list[Doubles], columns: list[Doubles], norm: int, bars: bool, upper: bool, halt: Integers
) -> Doubles:
    """All of them, or if `upper` those above the diagonal. NaN is left where the trees must do."""
    matrix, dimension = np.full((len(rows), len(columns)), math.nan), rows[0].shape[1]
    if budget_for(min(map(len, rows)), min(map(len, columns)), dimension, bars):
        a, b = ((np.concatenate(side), np.cumsum([0, *map(len, side)])) for side in (rows, columns))
        work = allocate(min(max(map(len, rows + columns)), LONGEST), dimension)
        _fill(matrix, *a, *b, norm, bars, upper, halt, *work)
    return matrix


@kernel
def _fill(
    matrix: Doubles,
    a: Doubles,
    a_start: Integers,
    b: Doubles,
    b_start: Integers,
    norm: int,
    bars: bool,
    upper: bool,
    halt: Integers,
    *arrays: Array,
) -> None:
    work = opened(*arrays)
    for i in range(matrix.shape[0]):
        for j in range(i + 1 if upper else 0, matrix.shape[1]):
            own, other = a[a_start[i] : a_start[i + 1]], b[b_start[j] : b_start[j + 1]]
            work.state[0].budget = budget_for(len(own), len(other), a.shape[1], bars)
            if halted(halt) or not work.state[0].budget:
                continue
            if bars:
                distance = match_bars(work, own, other)
            else:  # an overflow is left for the single call to report
                distance = match_points(work, Ball(norm, 1.0, 0.0), own, other, True)
                distance = distance if distance < math.inf else GAVE_UP
            matrix[i, j] = math.nan if distance == GAVE_UP else distance
