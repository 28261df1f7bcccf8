"""The distances between many small sets or diagrams, in one call."""

import math

import numpy as np

from ..._core.geometry.metric import Ball
from ..._core.layout import Array, Doubles, Integers
from ..._core.packed import Packed, set_at
from ..._core.threads.run import halted
from ..._jit.compiler import inline, kernel
from .bars import match_bars
from .budgets import LONGEST, budget_for
from .dense import GAVE_UP
from .points import match_points
from .workspace import Workspace, allocate, opened


def distances(a: Packed, b: Packed, norm: int | None, halt: Integers) -> Doubles:
    """The bottleneck of each pair of sets, or of diagrams if there is no norm.

    NaN is left where the trees must find it.
    """
    found = np.empty(len(a.spans))
    work = allocate(min(max(a.longest, b.longest), LONGEST), a.points.shape[1])
    if norm is None:
        _of_diagrams(tuple(a), tuple(b), halt, found, *work)
    else:
        _of_points(norm, tuple(a), tuple(b), halt, found, *work)
    return found


@kernel
def _of_points(
    norm: int, a: Array, b: Array, halt: Integers, found: Doubles, *arrays: Array
) -> None:
    work = opened(*arrays)
    for k in range(len(found)):
        own, other, distance = set_at(Packed(*a), k)[0], set_at(Packed(*b), k)[0], GAVE_UP
        if _may_begin(work, own, other, False, halt):
            distance = match_points(work, Ball(norm, 1.0, 0.0), own, other, True)
        # An overflow is left for the single call to report.
        found[k] = math.nan if distance in (GAVE_UP, math.inf) else distance


@kernel
def _of_diagrams(a: Array, b: Array, halt: Integers, found: Doubles, *arrays: Array) -> None:
    work = opened(*arrays)
    for k in range(len(found)):
        own, other, distance = set_at(Packed(*a), k)[0], set_at(Packed(*b), k)[0], GAVE_UP
        if _may_begin(work, own, other, True, halt):
            distance = match_bars(work, own, other)
        found[k] = math.nan if distance == GAVE_UP else distance


@inline
def _may_begin(work: Workspace, a: Doubles, b: Doubles, bars: bool, halt: Integers) -> bool:
    work.state[0].budget = budget_for(len(a), len(b), a.shape[1], bars)
    return work.state[0].budget > 0 and not halted(halt)
