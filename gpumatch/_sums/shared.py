"""Leaves in place what both sets have at one position, when the power is 1.

By the triangle inequality, some best solution does that. It removes the many ties between lattices
and between images, on which the solvers are slowest.
"""

import numpy as np

from .._core.layout import FREE, Array
from .._core.threads.run import Run
from .._cpu.trees.order import spatial_orders
from .costs.tree import TreeCosts
from .simplex.basis import Entries, Transported, new_entries
from .task import Solve, Task

# Both are shares of the largest coordinate. Points are compared by cells of the first size, and
# count as equal if they differ by no more than the second.
_CELL, _ROUNDING = 2.0**-36, 2.0**-50


def without_shared(task: Task, costs: TreeCosts, solve: Solve, run: Run) -> Transported | None:
    """The cheapest plan for a task whose whole supply moves, or None if no position is shared."""
    widest = max(float(abs(points).max()) for points in costs.points) or 1.0
    i, j = _in_one_cell([np.rint(x / widest / _CELL) for x in costs.points])
    amounts = np.minimum(task.amounts[0][i], task.amounts[1][j])
    pairs = Entries(i.astype(np.int32), j.astype(np.int32), amounts, costs.of_pairs(i, j))
    # If the sum consists of little but those tiny differences, only equal points can be kept.
    for most in (_ROUNDING * widest * (90 if costs.rule.arcs else 1), 0.0):
        if not len((kept := pairs.at(pairs.cost <= most)).cost):
            break
        found = _with_the_rest(task, costs, kept, solve, run)
        totals = [(x.cost * x.amount).sum() for x in (kept, found.entries)]
        if 8 * totals[0] <= min(task.eps, 1.0) * totals[1]:
            return found
    return None


def _in_one_cell(cells: list[Array]) -> tuple[Array, Array]:
    """The most pairs of a bidder and an object that are in the same cell, as two lists."""
    both, size = np.concatenate(cells), len(cells[0])
    order = np.lexsort(both.T)
    cell = np.r_[0, np.cumsum((both[order[1:]] != both[order[:-1]]).any(axis=1))]
    own, other = cell[order < size], cell[order >= size]
    indices = other.searchsorted(own) + np.arange(size) - own.searchsorted(own)
    paired = indices < other.searchsorted(own, "right")
    return order[order < size][paired], order[order >= size][indices[paired]] - size


def _with_the_rest(
    task: Task, costs: TreeCosts, kept: Entries, solve: Solve, run: Run
) -> Transported:
    """Solve for what the kept moves leave.

    A point with nothing left gets its dual from the least value that a bidder there would find.
    """
    left = [side.copy() for side in task.amounts]
    for side, ends in zip(left, kept.ends, strict=True):
        side[ends] -= kept.amount
    rows, columns, quota = np.flatnonzero(left[0]), np.flatnonzero(left[1]), int(left[0].sum())
    moves, (least, prices) = new_entries(0), map(np.zeros, costs.shape)
    if quota:
        rest = task._replace(
            costs=costs.part(rows, columns), amounts=[left[0][rows], left[1][columns]]
        )
        moves, u, v = solve(rest._replace(eps=task.eps / 2, quota=quota, nested=True))
        level = (
            0.0 if task.single else v.max()
        )  # The prices must not be negative, or they could cancel.
        [order] = spatial_orders([costs.points[1][columns]], run)
        market = costs.part(rows, columns[order]).market((level - v)[order], run)
        owner: Array = np.full(len(columns), FREE, np.int32)
        owner[moves.sink] = moves.source
        market.follow(owner[order])
        least[rows], prices[columns] = u + level, level - v
        for k, values in enumerate((least, prices)):
            # Mass that stays put needs its two duals to cancel, even at a point that has more.
            asked = np.flatnonzero(left[k] == 0) if task.single else slice(None)
            found = market.for_bidders(costs.points[k][asked]).find_least()
            values[asked] = np.minimum(found, max(u.max() + level, 0.0))
        moves = moves.renumbered(rows, columns)
    both: list[Array] = list(map(np.append, kept, moves))
    return Transported(Entries(*both), least, -prices)
