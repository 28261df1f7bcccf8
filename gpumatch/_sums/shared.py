"""Pairs the points that both sets have with themselves, when the power is 1.

By the triangle inequality, some best matching does that. It removes the many ties between lattices,
on which an auction is slowest.
"""

from collections.abc import Callable

import numpy as np

from .._core.layout import Array
from .._core.threads.run import Run
from .._cpu.pairs import CpuPairs
from .._cpu.trees.order import spatial_orders
from .costs.tree import TreeCosts
from .prices import PricedAssignment

# Both are shares of the largest coordinate. Points are compared by cells of the first size, and
# count as equal if they differ by no more than the second.
_CELL, _ROUNDING = 2.0**-36, 2.0**-50

Solve = Callable[[TreeCosts, float], PricedAssignment]  # Its arguments are the costs and an eps.


def assign_unshared(
    costs: TreeCosts, eps: float, solve: Solve, run: Run
) -> PricedAssignment | None:
    """Pair the shared points with themselves and solve for the rest.

    Returns None if there are no shared points, or if the method does not apply.
    """
    if costs.rule.power != 1 or costs.forbids:
        return None
    widest = max(float(abs(points).max()) for points in costs.points) or 1.0
    i, j = _in_one_cell([np.rint(x / widest / _CELL) for x in costs.points])
    lengths = costs.of_pairs(i, j)
    # If the sum consists of little but those tiny differences, only exactly equal points can be
    # kept.
    for most in (_ROUNDING * widest, 0.0):
        if not (near := lengths <= most).any():
            break
        found = _assign_the_rest(costs, (i[near], j[near]), eps / 2, solve, run)
        found.paid[i[near]] = lengths[near]
        if 8 * lengths[near].sum() <= min(eps, 1.0) * found.paid.sum():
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


def _assign_the_rest(
    costs: TreeCosts, pairs: tuple[Array, Array], eps: float, solve: Solve, run: Run
) -> PricedAssignment:
    """Keep the given pairs and assign the other points.

    The dual of a kept point is the least value that it would find among the other objects.
    """
    (i, j), (bidders, objects) = pairs, costs.points
    mate, (paid, least) = np.empty(len(bidders), np.int64), np.zeros((2, len(bidders)))
    mate[i], prices = j, np.zeros(len(objects))
    rows, columns = np.delete(np.arange(len(mate)), i), np.delete(np.arange(len(prices)), j)
    if len(rows):
        rest = solve(costs.part(rows, columns), eps)
        mate[rows], paid[rows], least[rows], prices[columns] = columns[rest.mate], *rest[1:]
        [order] = spatial_orders([objects[columns]], run)
        market = costs.part(rows, columns[order]).market(rest.prices[order], run)
        market.follow(CpuPairs(run).invert(rest.mate, len(order))[order])
        for duals, points, index in ((least, bidders, i), (prices, objects, j)):
            values = market.for_bidders(points[index]).find_least()
            duals[index] = np.minimum(values, max(rest.least.max(), 0.0))
    return PricedAssignment(mate, paid, least, prices)
