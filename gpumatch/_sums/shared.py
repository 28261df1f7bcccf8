"""For power 1, a point that both sets have may as well stay put, by the triangle inequality.

That removes the ties of lattices, on which an auction is slowest. Sets with many repeats go
to the simplex instead.
"""

import math

import numpy as np

from .._core.layout import Array
from .._core.threads.run import Run
from .._cpu.pairs import CpuPairs
from .._cpu.trees.tree import build_trees
from .auction import Auction
from .costs import CostRule, PricedAssignment, measure_costs
from .dense import is_small
from .epsilon_scaling import assign
from .market import drop_anchors, new_market
from .simplex.places import assign_repeats

_CELL, _ROUNDING = 2.0**-36, 2.0**-50  # of the largest coordinate


def assign_unshared(
    rule: CostRule, bidders: Array, objects: Array, eps: float, run: Run
) -> PricedAssignment:
    large = not is_small(len(bidders), len(objects))
    if large and (merged := assign_repeats(rule, bidders, objects, eps, run)):
        return merged
    if large and rule.power == 1 and rule.ball.limit == math.inf:
        widest = max(float(abs(points).max()) for points in (bidders, objects)) or 1.0
        i, j = _in_one_cell([np.rint(x / widest / _CELL) for x in (bidders, objects)])
        measure_costs(rule, bidders[i], objects[j], lengths := np.empty(len(i)))
        for most in (_ROUNDING * widest, 0.0):  # rounding may be all that the sum is made of
            if not (near := lengths <= most).any():
                break
            found = _assign_the_rest(rule, bidders, objects, (i[near], j[near]), eps / 2, run)
            found.paid[i[near]] = lengths[near]
            if 8 * lengths[near].sum() <= min(eps, 1.0) * found.paid.sum():
                return found
    return assign(rule, bidders, objects, eps, run)


def _in_one_cell(cells: list[Array]) -> tuple[Array, Array]:
    """The most pairs of a bidder and an object that are in the same cell, as two lists."""
    both, size = np.concatenate(cells), len(cells[0])
    order = np.lexsort(both.T)
    cell = np.r_[0, np.cumsum((both[order[1:]] != both[order[:-1]]).any(axis=1))]
    own, other = cell[order < size], cell[order >= size]
    places = other.searchsorted(own) + np.arange(size) - own.searchsorted(own)
    paired = places < other.searchsorted(own, "right")
    return order[order < size][paired], order[order >= size][places[paired]] - size


def _assign_the_rest(
    rule: CostRule, bidders: Array, objects: Array, pairs: tuple[Array, Array], eps: float, run: Run
) -> PricedAssignment:
    """Keep the given pairs and assign the rest. A kept point's dual is its least value in those."""
    i, j = pairs
    mate, (paid, least) = np.empty(len(bidders), np.int64), np.zeros((2, len(bidders)))
    mate[i], prices = j, np.zeros(len(objects))
    rows, columns = np.delete(np.arange(len(mate)), i), np.delete(np.arange(len(prices)), j)
    if len(rows):
        rest = assign(rule, bidders[rows], objects[columns], eps, run)
        mate[rows], paid[rows], least[rows], prices[columns] = columns[rest.mate], *rest[1:]
        [(tree, order)] = build_trees([objects[columns]], run)
        market = new_market(rule, bidders[rows], tree, rest.prices[order])
        drop_anchors(market, CpuPairs(run).invert(rest.mate, len(order))[order])
        for duals, points, index in ((least, bidders, i), (prices, objects, j)):
            auction = Auction(market._replace(bidders=points[index]), run)
            duals[index] = np.minimum(auction.find_least(), max(rest.least.max(), 0.0))
    return PricedAssignment(mate, paid, least, prices)
