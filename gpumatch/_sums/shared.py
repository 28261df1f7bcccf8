"""For power 1, a point that both sets have may as well stay put, by the triangle inequality.

That removes the ties of lattices and of repeated points, on which an auction is slowest.
"""

import math

import numpy as np

from .._core.layout import Array
from .._core.run import Run
from .._cpu.pairs import CpuPairs
from .._cpu.trees.tree import build_trees
from .auction import Auction
from .costs import Assignment, Tariff, measure_costs
from .dense import is_small
from .market import drop_anchors, new_market
from .scaling import assign

_CELL, _ROUNDING = 2.0**-36, 2.0**-50  # of the largest coordinate


def assign_unshared(
    tariff: Tariff, bidders: Array, objects: Array, eps: float, run: Run
) -> Assignment:
    unlimited = tariff.ball.limit == math.inf
    if tariff.power == 1 and unlimited and not is_small(len(bidders), len(objects)):
        widest = max(float(abs(points).max()) for points in (bidders, objects)) or 1.0
        i, j = _in_one_cell([np.rint(x / widest / _CELL) for x in (bidders, objects)])
        measure_costs(tariff, bidders[i], objects[j], lengths := np.empty(len(i)))
        for most in (_ROUNDING * widest, 0.0):  # rounding may be all that the sum is made of
            if not (near := lengths <= most).any():
                break
            found = _beside(tariff, bidders, objects, (i[near], j[near]), eps / 2, run)
            found.paid[i[near]] = lengths[near]
            if 8 * lengths[near].sum() <= min(eps, 1.0) * found.paid.sum():
                return found
    return assign(tariff, bidders, objects, eps, run)


def _in_one_cell(cells: list[Array]) -> tuple[Array, Array]:
    """As many pairs as there can be whose ends are equal."""
    both, size = np.concatenate(cells), len(cells[0])
    order = np.lexsort(both.T)
    cell = np.r_[0, np.cumsum((both[order[1:]] != both[order[:-1]]).any(axis=1))]
    own, other = cell[order < size], cell[order >= size]
    places = other.searchsorted(own) + np.arange(size) - own.searchsorted(own)
    paired = places < other.searchsorted(own, "right")
    return order[order < size][paired], order[order >= size][places[paired]] - size


def _beside(
    tariff: Tariff, bidders: Array, objects: Array, pairs: tuple[Array, Array], eps: float, run: Run
) -> Assignment:
    """Assign the rest. A shared point's dual is the least that it could have one of those for."""
    i, j = pairs
    mate, (paid, least) = np.empty(len(bidders), np.int64), np.zeros((2, len(bidders)))
    mate[i], prices = j, np.zeros(len(objects))
    rows, columns = np.delete(np.arange(len(mate)), i), np.delete(np.arange(len(prices)), j)
    if len(rows):
        rest = assign(tariff, bidders[rows], objects[columns], eps, run)
        mate[rows], paid[rows], least[rows], prices[columns] = columns[rest.mate], *rest[1:]
        [(tree, order)] = build_trees([objects[columns]], run)
        market = new_market(tariff, bidders[rows], tree, rest.prices[order])
        drop_anchors(market, CpuPairs(run).invert(rest.mate, len(order))[order])
        for duals, points, index in ((least, bidders, i), (prices, objects, j)):
            auction = Auction(market._replace(bidders=points[index]), run)
            duals[index] = np.minimum(auction.survey(), max(rest.least.max(), 0.0))
    return Assignment(mate, paid, least, prices)
