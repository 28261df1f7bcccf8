"""The least sum when a point of b takes several points of a, each through a copy of it.

There are only O(n + m) copies at a time. A point that has a copy to spare would gain nothing by
more. So the answer stands once that holds of every point with fewer copies than its capacity.
"""

import math
from collections.abc import Callable

import numpy as np

from .._core.geometry.metric import closed_ball
from .._core.geometry.scaling import scaled
from .._core.layout import FREE, Array
from .._core.statement import Statement
from .._core.threads.run import Run
from .._engines.copies import copy_counts
from .._sums.costs import ROUNDING, CostRule
from .._sums.parts import Solved
from .._sums.starts import nearest_objects
from .flows import capacities

LeastSum = Callable[[list[Array]], tuple[Solved, list[Array]]]  # of two sets, with its cover


def through_copies(
    statement: Statement, least_sum: LeastSum, run: Run
) -> tuple[Solved, list[Array]]:
    (a, b), capacity = statement.sets, capacities(statement)
    [usable] = capacity.nonzero()
    found, covers = _shared(statement, a, b[usable], capacity[usable], least_sum, run)
    dual_b = np.full(len(b), -max(float(found.dual_a.max(initial=0.0)), 0.0))
    dual_b[usable] = found.dual_b  # a point with no capacity needs only a dual that holds
    found = found._replace(mate_a=np.append(usable, FREE)[found.mate_a], dual_b=dual_b)
    return found, [covers[0], np.union1d(usable[covers[1]], np.flatnonzero(capacity == 0))]


def _shared(
    statement: Statement, a: Array, b: Array, capacity: Array, least_sum: LeastSum, run: Run
) -> tuple[Solved, list[Array]]:
    """The least sum and its vertex cover, for capacities of which none is 0."""
    counts, best = capacity, (0, -math.inf)
    if capacity.sum() > 2 * len(a):  # with so much to spare, many will have their nearest
        problem = scaled([a, b], statement.radius, lambda: 1.0)  # if it is scaled, only a guess
        a_scaled, b_scaled = problem.sets
        rule = CostRule(closed_ball(statement.norm, problem.radius), statement.power)
        mate, paid, least, prices = nearest_objects(rule, a_scaled, b_scaled, run)
        loads, total = np.bincount(mate, minlength=len(b)), math.fsum(paid.tolist())
        if not problem.exponent and total < math.inf and (loads <= capacity).all():
            covers = [np.arange(len(a)), np.arange(0)]
            return Solved(mate, total, least * (1 - ROUNDING / 2), prices), covers
        counts = copy_counts(capacity, loads, len(a))
    while True:
        owners = np.repeat(np.arange(len(b)), counts)
        found, covers = least_sum([a, b[owners]])
        mate = np.append(owners, FREE)[found.mate_a]
        loads = np.bincount(mate[mate != FREE], minlength=len(b))
        if not (full := (loads == counts) & (counts < capacity)).any():
            break
        wanted = copy_counts(capacity, np.where(full, 4, 2) * loads, len(a))
        # Copies are taken back only after a gain, so that the rounds cannot go in a circle.
        gained = (score := (int(loads.sum()), -found.total)) > best
        counts, best = (wanted, score) if gained else (np.maximum(wanted, counts), best)
    dual_b = np.full(len(b), -math.inf)
    np.maximum.at(dual_b, owners, found.dual_b)  # each copy's holds for every point of a
    return Solved(mate, found.total, found.dual_a, dual_b), [covers[0], owners[covers[1]]]
